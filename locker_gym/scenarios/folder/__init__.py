"""Scenario folders: ``scenario.toml`` and the tables that it names."""

from locker_gym.scenarios.folder.loading import load_scenario
from locker_gym.scenarios.folder.saving import save_scenario
from locker_gym.scenarios.folder.traffic_settings import speed_source

__all__ = ["load_scenario", "save_scenario", "speed_source"]
