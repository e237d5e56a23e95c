"""Time windows for scenarios of the paper's problem that have none."""

import dataclasses

import numpy as np

from locker_gym.clock import format_clock
from locker_gym.envs.single import LockerEnv
from locker_gym.errors import InputError
from locker_gym.limits import checked_number
from locker_gym.scenarios.scenario import Scenario


def with_windows(
    scenario: Scenario, seed: int, window_min: float = 60, window_share: float = 1
) -> Scenario:
    """One day's stops, of which some have a window at any time of an ordinary working day."""
    if scenario.orders:
        raise InputError("window_min and window_share apply only to the paper's problem.")
    width_s = 60 * checked_number("window_min", window_min)
    env, generator = LockerEnv(scenario), np.random.default_rng(seed)
    env.reset(seed=seed)
    day, size = env.problem, scenario.n_stops
    work_s = day.n_customers * (day.parameters.home_s + day.units.seconds) / day.fleet.vehicles
    ready = day.start + generator.uniform(0, max(1.3 * work_s - width_s / 2, 1), size)
    has_none = generator.random(size) >= checked_number("window_share", window_share, most=1)
    has_none[1] = False  # all days of a round must have the same keys in their observations
    ready[has_none | ~np.isin(np.arange(size), day.stops.customers)] = np.nan
    stops = dataclasses.replace(day.stops, ready=ready, due=ready + width_s)
    return dataclasses.replace(scenario, stops=stops).with_settings(start=format_clock(day.start))
