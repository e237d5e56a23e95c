"""Reading, importing and generating scenarios."""

from locker_gym.mdp.stops import RandomStops, Stops
from locker_gym.scenarios.faults import ScenarioWarning
from locker_gym.scenarios.folder import load_scenario, save_scenario
from locker_gym.scenarios.scenario import Scenario

__all__ = [
    "RandomStops",
    "Scenario",
    "ScenarioWarning",
    "Stops",
    "load_scenario",
    "save_scenario",
]
