"""Write the generated log of orders: ``python data/generate_orders.py [FILE]``."""

import datetime
import sys
from pathlib import Path

import numpy as np

from locker_gym import bundled_scenario

SEED, FIRST_DAY, DAYS = 0, datetime.datetime(2025, 3, 3), 46
USUAL_ORDERS = (44, 36, 34, 34, 40, 22, 0)  # from Monday to Sunday
RUSHES = ((9.0, 0.7), (12.5, 1.0), (15.0, 0.8))  # each one's hour and spread
DISTRICTS, DISTRICT_M, DOORSTEP_M = 5, 900, 40


def log_text() -> str:
    """Orders in the bundled city, with busy and quiet days, rushes, and busy districts."""
    rng, city = np.random.default_rng(SEED), bundled_scenario("city")
    nodes = np.column_stack([city.network.x, city.network.y])
    centres = nodes[city.stops.node[city.stops.lockers[:DISTRICTS]]]
    away = np.linalg.norm(nodes[:, None] - centres, axis=2).min(axis=1)
    weights = 0.05 + np.exp(-((away / DISTRICT_M) ** 2))
    lines = ["ordered_at,x,y,parcels"]
    for day in range(DAYS):
        count = rng.poisson(USUAL_ORDERS[day % 7] * rng.gamma(12, 1 / 12))
        rushes = np.array(RUSHES)[rng.choice(3, count, p=rng.dirichlet([5, 4, 2]))]
        minutes = np.sort(60 * rng.normal(*rushes.T).clip(6, 16.9)).astype(int)
        places = nodes[rng.choice(len(nodes), count, p=weights / weights.sum())]
        places = places + rng.normal(0, DOORSTEP_M, places.shape)
        parcels = rng.choice([1, 2, 3], count, p=[0.8, 0.15, 0.05])
        for minute, (x, y), demand in zip(minutes.tolist(), places, parcels, strict=True):
            time = FIRST_DAY + datetime.timedelta(days=day, minutes=minute)
            lines.append(f"{time:%Y-%m-%d %H:%M},{x:.0f},{y:.0f},{demand}")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    default = Path(__file__).parent / "orders" / "generated.csv"
    (Path(sys.argv[1]) if len(sys.argv) > 1 else default).write_text(log_text(), newline="")
