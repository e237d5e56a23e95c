"""What a user of release 0.2.0 stored: a same-day scenario, a training run and results."""

import dataclasses

import numpy as np

import locker_gym
from locker_gym.evaluation import benchmark
from tests.release.releases import PINS

SCENARIO, RUN, RESULTS = (PINS / "0.2.0" / name for name in ("scenario", "run", "results"))
SMALL_DAY = {"env": "LockerGym/SameDay-v0", "customers": 8, "lockers": 2}
_RECIPE = """
episodes = 4
validation_episodes = 2
network = { width = 4, layers = 1, heads = 1 }
stage = [{ method = "imitation", steps = 40, batch = 8 }]
"""


def with_orders(village):
    """The village, with a value in each column and each setting of same-day delivery."""

    def column(values):
        return [values.get(stop, np.nan) for stop in range(len(village.stops))]

    stops = dataclasses.replace(
        village.stops,
        names=("Yard", "Bäckerei", "=School", "007", "Mill, upper", "서점", "Station", "Pier"),
        order_chance=column({1: 1, 4: 0.5}),
        out_chance=column({2: 0.7, 3: 0}),
        release=column({2: 32_400, 5: 35_107.25}),
        ready=column({1: 36_000, 3: 34_200}),
        due=column({3: 36_900, 5: 36_000}),
        service_min=column({4: 11, 6: 1.5}),
    )
    orders = locker_gym.Orders(0.9, 0.3, "11:30", 25, 7, 0.3, 40, by_hour=(1, 3, 0.5))
    scenario = dataclasses.replace(village, stops=stops, orders=orders, name="village")
    return scenario.with_settings(shift_min=150, late_per_minute=330, redelivery=7000, per_km=80)


def store_run(scratch):
    from locker_gym.training import train

    (scratch / "recipe.toml").write_text(_RECIPE)
    train(recipe=scratch / "recipe.toml", out=RUN, overwrite=True, progress=False, **SMALL_DAY)


def store_results(out, agents=("nearest", "rollout", "hindsight")):
    return benchmark(
        agents=agents, episodes=2, out=out, overwrite=True, progress=False, **SMALL_DAY
    )
