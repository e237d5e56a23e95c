"""One observation space and one action space for settings of different sizes and rules."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from gymnasium import spaces

from locker_gym.arrays import Array
from locker_gym.envs.observation import ObservationLayout
from locker_gym.envs.suites.catalog import SUITES
from locker_gym.scenarios.bundled import as_scenario

_NO_WALK = -1  # in the keys walk_radius and walks, where 0 would mean that a customer may walk


class Padding:
    """Stops keep their numbers, and masked ones follow them. Keys of absent rules are zeros.

    The keys that have a value for each pair of stops are large, so they come only on request.

    Attributes:
        observation_space, action_space: those of the suite, and of its held-out counterpart.
    """

    def __init__(self, suite: str, stop_times: bool = False, raises: bool = False) -> None:
        sizes, scenario = SUITES[suite].sizes, as_scenario(SUITES[suite].scenario)
        assert sizes is not None
        is_paper = scenario.orders is None
        layout = ObservationLayout(
            sizes.stops,
            sizes.vehicles,
            later_orders=not is_paper,
            windows=True,
            agent_fills_lockers=is_paper,
            most_jams=sizes.jams,
            walk_rows=sizes.stops * (is_paper and stop_times),
        )
        self.observation_space = layout.space(0, stop_times)
        self.action_space: Any = spaces.Discrete(sizes.stops)
        self._stops, self._raises = sizes.stops, raises

    def blank(self, *rows: int) -> dict[str, Array]:
        """An observation, or some rows of them, with nothing but padding."""
        keys = {
            key: np.zeros((*rows, *(space.shape or ())), space.dtype)
            for key, space in self.observation_space.spaces.items()
        }
        for key in keys.keys() & {"walk_radius", "walks"}:
            keys[key][...] = _NO_WALK
        return keys

    def write(self, padded: dict[str, Array], rows: Any, own: Mapping[str, Array]) -> None:
        """Put a setting's observations in some rows of a blank one."""
        stops = own["action_mask"].shape[-1]
        if "walks" in padded and "walks" not in own:
            own = {**own, "walks": _straight_walks(own)}
        for key in own.keys() & padded.keys():
            values = own[key]
            if key in ("stop_times", "walks"):  # a setting's own walks have only its last rows
                square = padded[key].reshape(*padded[key].shape[:-1], self._stops, self._stops)
                table = values.reshape(*values.shape[:-1], -1, stops)
                square[rows, stops - table.shape[-2] : stops, :stops] = table
            elif key == "vehicle_stop":  # it is a share of the number of stops
                padded[key][rows, : values.shape[-1]] = values * (stops / self._stops)
            else:
                padded[key][rows, : values.shape[-1]] = values

    def observation(self, own: Mapping[str, Array]) -> dict[str, Array]:
        self.write(padded := self.blank(), ..., own)
        return padded

    def mask(self, own: Array) -> Array:
        padded = np.zeros((*own.shape[:-1], self._stops), own.dtype)
        padded[..., : own.shape[-1]] = own
        return padded

    def actions(self, chosen: int | Sequence[int] | Array, masks: Array) -> Any:
        """A stop that is only padding becomes an illegal one of the setting's own, or the depot."""
        actions = np.asarray(chosen)
        if actions.dtype.kind not in "iu" or actions.shape != masks.shape[:-1]:
            return chosen  # the environment says what is wrong with it
        is_padding = (actions >= masks.shape[-1]) & (actions < self._stops)
        if self._raises:  # with no illegal stop to stand in, the environment refuses the number
            is_padding &= ~masks.all(axis=-1)
        return np.where(is_padding, masks.argmin(axis=-1), actions)[()]


def _straight_walks(own: Mapping[str, Array]) -> Array:
    """The key ``walks`` where nobody refuses, so that the positions and the radii imply it."""
    is_locker, radius = own["is_locker"] > 0, own["walk_radius"]
    apart = np.hypot(*(own[key][..., :, None] - own[key][..., None, :] for key in "xy"))
    are_paired = is_locker[..., :, None] & (~is_locker & (radius >= 0))[..., None, :]
    walks = np.where(are_paired & (apart <= radius[..., :, None]), apart, _NO_WALK)
    return walks.reshape(*radius.shape[:-1], -1)


def padding_of(suite: str, options: Mapping[str, Any]) -> Padding | None:
    stop_times = bool(options.get("observe_stop_times"))
    raises = options.get("on_invalid") == "raise"
    return Padding(suite, stop_times, raises) if SUITES[suite].sizes else None
