"""The suites and their ids. A released suite never changes: other settings get a new version."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import gymnasium as gym

from locker_gym.errors import InputError, did_you_mean

NAMESPACE = "LockerSuite"
Settings = Mapping[str, Mapping[str, Any]]


class Sizes(NamedTuple):
    """What observations are padded to. A held-out suite has the sizes of its training suite."""

    stops: int
    vehicles: int
    jams: int


class Suite(NamedTuple):
    """Some settings of one problem.

    Attributes:
        env: the id that plays a setting.
        scenario: the one that the settings change.
        settings: by name, the arguments of ``Scenario.with_settings``. Besides those,
            ``window_min`` gives each customer a time window of that length, and ``city_seed``
            generates another city.
        sizes: None if the spaces are the same in any case.
    """

    env: str
    scenario: str
    settings: Settings
    sizes: Sizes | None = None


_CHOOSE = {"locker_choice": "agent", "walk_radius_m": 2000, "locker_capacity": 4}
_WINDOWS = {"window_min": 60, "start": "09:00"}
_JAMS = {"jams_at_once": 3, "jam_radius_m": 1500, "jam_speed": 0.25, "jam_min": 45}
_PAPER_TRAIN: Settings = {
    "city30": {},
    "small": {"customers": 20, "lockers": 4, "vehicles": 2},
    "large": {"customers": 40, "lockers": 8, "vehicles": 4},
    "choose": _CHOOSE,
    "refusals": _CHOOSE | {"walk_radius_m": 1200, "locker_capacity": 8, "accept": 0.7},
    "windows": _WINDOWS,
    "jams": _JAMS,
    "choose-jams": _CHOOSE | _JAMS | {"jams_at_once": 2},
}
# The held-out settings also lie outside the ranges in train/*/shipped.toml, or have a new map.
_PAPER_HELD_OUT: Settings = {
    "larger": _CHOOSE | {"customers": 64, "lockers": 12, "vehicles": 5},
    "long-walks": _CHOOSE | {"walk_radius_m": 5000, "locker_capacity": 2},
    "more-refusals": _CHOOSE | {"accept": 0.15},
    "narrow-windows": _WINDOWS | {"window_min": 10},
    "more-jams": _JAMS | {"jams_at_once": 10},
    "slower-jams": _JAMS | {"jam_speed": 0.07},
    "all-rules": _CHOOSE | _WINDOWS | _JAMS | {"accept": 0.7},
    "other-city": {"city_seed": 7},
}
_SAME_DAY_TRAIN: Settings = {
    "usual": {},
    "quiet": {"chance": 0.4, "vehicles": 2},
    "busy": {"chance": 0.8, "vehicles": 4},
    "short-promise": {"promise_min": 120},
}
_SAME_DAY_HELD_OUT: Settings = {
    "one-van": {"chance": 0.2, "vehicles": 1},
    "shorter-promise": {"promise_min": 50},
    "often-out": {"out_chance": 0.5},
    "other-city": {"city_seed": 7},
}
_OFFERS_TRAIN: Settings = {
    "usual": {},
    "small-lockers": {"compartments": 8},
    "large-lockers": {"compartments": 25},
    "willing": {"accept": 0.4},
}
_OFFERS_HELD_OUT: Settings = {
    "smaller-lockers": {"compartments": 2},
    "long-walks": {"walk_radius_m": 2000},
    "busy": {"chance": 0.4, "vehicles": 6},
    "dear-redelivery": {"redelivery": 60_000},
}
_CUSTOM = "LockerGym/Custom-v0"
_PROBLEMS = {
    "Paper": (_CUSTOM, "city30", _PAPER_TRAIN, _PAPER_HELD_OUT, Sizes(77, 5, 33)),
    "SameDay": (_CUSTOM, "sameday", _SAME_DAY_TRAIN, _SAME_DAY_HELD_OUT, Sizes(109, 4, 0)),
    "Dispatch": ("LockerGym/Dispatch-v0", "sameday", _SAME_DAY_TRAIN, _SAME_DAY_HELD_OUT, None),
    "Offers": ("LockerGym/Offers-v0", "offers", _OFFERS_TRAIN, _OFFERS_HELD_OUT, None),
}
SUITES = {
    f"{NAMESPACE}/{name}{use}-v0": Suite(env, f"bundled:{scenario}", settings, sizes)
    for name, (env, scenario, train, held_out, sizes) in _PROBLEMS.items()
    for use, settings in (("Train", train), ("HeldOut", held_out))
}


def suite_id(name: Any) -> str | None:
    """The id that ``name`` is, or is short for. None if it is not meant as a suite's."""
    if not isinstance(name, str):
        return None
    name = name.removeprefix("locker_gym:")
    for one in SUITES:
        short = one.removeprefix(f"{NAMESPACE}/").lower()
        if name.lower() in (one.lower(), short, short.removesuffix("-v0")):
            return one
    if name.startswith(f"{NAMESPACE}/"):
        raise InputError(
            f"Unknown suite '{name}'.{did_you_mean(name, SUITES)} "
            f"The suites are {', '.join(SUITES)}."
        )
    return None


def register_suites() -> None:
    for one in SUITES:
        if one not in gym.registry:
            gym.register(
                one,
                entry_point="locker_gym.envs.suites.single:SuiteEnv",
                vector_entry_point="locker_gym.envs.suites.vector:SuiteVectorEnv",
                kwargs={"suite": one},
            )
