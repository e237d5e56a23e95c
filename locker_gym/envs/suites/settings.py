"""The environment's arguments for each setting of a suite."""

import dataclasses
import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

from locker_gym.envs.generated_windows import with_windows
from locker_gym.envs.suites.catalog import SUITES
from locker_gym.errors import InputError
from locker_gym.mdp.stops import RandomStops, Stops
from locker_gym.roads.network import Network
from locker_gym.roads.typical import typical_traffic
from locker_gym.scenarios.bundled import as_scenario
from locker_gym.scenarios.city import generate_city
from locker_gym.scenarios.scenario import Scenario

# These change how an environment is used, and not the problem that it poses.
_OPTIONS = ("on_invalid", "numeric_info", "observe_stop_times", "actions", "render_mode")


@dataclasses.dataclass(frozen=True)
class _StopsWithWindows(RandomStops):
    """Each stop number keeps its window from day to day, while its place is drawn anew."""

    ready: tuple[float, ...] = ()
    due: tuple[float, ...] = ()

    def template(self, network: Network) -> Stops:
        return dataclasses.replace(super().template(network), ready=self.ready, due=self.due)


def setting_arguments(suite: str, options: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """By the setting's name, the arguments of the suite's ``env``."""
    if suite not in SUITES:
        raise InputError(f"Unknown suite {suite!r}. The suites are {', '.join(SUITES)}.")
    for key in options:
        if key not in _OPTIONS:
            raise InputError(
                f"The settings of {suite} are fixed, so it does not take '{key}'. "
                f"It takes {', '.join(_OPTIONS)}."
            )
    return {
        name: {"scenario": _scenario(suite, name), **options} for name in SUITES[suite].settings
    }


@functools.cache
def _scenario(suite: str, name: str) -> Scenario:
    scenario, changes = as_scenario(SUITES[suite].scenario), dict(SUITES[suite].settings[name])
    window_min, city_seed = changes.pop("window_min", None), changes.pop("city_seed", None)
    scenario = scenario.with_settings(**changes)
    stops: Any = scenario.stops
    if city_seed is not None:
        city = generate_city(scenario.network.n_nodes, city_seed)
        centre = np.hypot(city.x - city.x.mean(), city.y - city.y.mean()).argmin()
        stops = dataclasses.replace(stops, depot=int(centre))
        scenario = dataclasses.replace(
            scenario, network=city, traffic=typical_traffic(city), stops=stops
        )
    if window_min is not None:
        day: Any = with_windows(scenario, 0, window_min).stops
        stops = _StopsWithWindows(**vars(stops), ready=tuple(day.ready), due=tuple(day.due))
    return dataclasses.replace(scenario, stops=stops, name=name)
