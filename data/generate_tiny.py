"""Write the bundled tiny town: ``python data/generate_tiny.py [FOLDER]``.

Two bridges lead from the depot to a loop of four homes, so the bridges' traffic decides which way
round to go. A locker serves the two homes on Market Street, and pays when that street is slow.
"""

import sys
from pathlib import Path

import numpy as np

from locker_gym.mdp.settings import Fleet
from locker_gym.mdp.stops import Stops
from locker_gym.roads.network import Network
from locker_gym.roads.traffic import TrafficModel
from locker_gym.scenarios import Scenario, save_scenario

PLACES = {
    "depot": (0, 0),
    "C1": (-1200, 1400),
    "C2": (-600, 2900),
    "C3": (600, 2900),
    "C4": (1200, 1400),
    "L1": (0, 2400),
}
CUSTOMERS = 4
# Each runs both ways: its ends, metres, km/h, and the deviation of its speed there and back.
STREETS = {
    "West Bridge": ("depot", "C1", 2400, 30, (12, 0)),
    "East Bridge": ("depot", "C4", 2450, 30, (12, 0)),
    "West Hill": ("C1", "C2", 1650, 40, (0, 0)),
    "East Hill": ("C4", "C3", 1700, 40, (0, 0)),
    "Market Street": ("C2", "C3", 1200, 20, (9, 9)),
    "West Lane": ("C1", "L1", 1900, 30, (0, 0)),
    "East Lane": ("C4", "L1", 1950, 30, (0, 0)),
}
CORRELATION = 0.9


def tiny() -> Scenario:
    names = tuple(PLACES)
    x, y = np.array(list(PLACES.values()), float).T
    roads = [
        (names.index(tail), names.index(head), metres, kmh, deviation, street)
        for street, (one, other, metres, kmh, deviations) in STREETS.items()
        for tail, head, deviation in zip((one, other), (other, one), deviations, strict=True)
    ]
    tail, head, metres, kmh, deviation, streets = map(np.array, zip(*roads, strict=True))
    return Scenario(
        Network(x, y, tail, head, metres, kmh, names, streets=tuple(streets)),
        TrafficModel(kmh, deviation, CORRELATION * (deviation > 0), noise=False),
        Stops(np.arange(len(names)), x, y, CUSTOMERS, names=names),
        Fleet(vehicles=1, capacity=CUSTOMERS, tick_s=60),
        name="tiny",
    )


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent / "tiny"
    save_scenario(tiny(), folder, overwrite=True)
