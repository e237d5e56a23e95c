"""Fitting a traffic model to speed records, and saving one."""

from locker_gym.scenarios.speeds.caching import fit_for_folder
from locker_gym.scenarios.speeds.fitting import TrafficFit, fit_traffic
from locker_gym.scenarios.speeds.options import FitOptions
from locker_gym.scenarios.speeds.saved import load_traffic, save_traffic

__all__ = [
    "FitOptions",
    "TrafficFit",
    "fit_for_folder",
    "fit_traffic",
    "load_traffic",
    "save_traffic",
]
