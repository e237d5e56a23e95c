"""The shipped policy on settings and maps that it never trained on: python baselines/unseen.py

It prints a table of shares of Rollout's cost. The rows on real data need LOCKER_GYM_REAL_DATA.
An interrupted run carries on from --work.
"""

import argparse
from pathlib import Path

from real_data import real_scenario

from locker_gym.evaluation import benchmark, summarize

# Each row's scenario, its settings and its days. Training drew no day of these.
BUNDLED = [
    ("Tiny", {}, 500),
    ("City30", {"capacity": 4}, 100),
    ("City30", {"vehicles": 1}, 100),
    ("City30", {"shift_min": 75, "overtime_per_minute": 1000}, 100),
    ("City30", {"walk_radius_m": 2500}, 100),
    ("City30", {"per_km": 1000, "locker_fee": 0, "home_min": 2}, 100),
    ("City30", {"customers": 60, "vehicles": 2, "capacity": 7}, 40),
    ("SameDay", {"customers": 50, "vehicles": 1, "promise_min": 90, "out_chance": 0.4}, 40),
]
REAL = [("Seoul", {}, 100), ("West Oakland", {}, 100), ("Daejeon", {"capacity": 6}, 100)]
REAL += [(name, {}, 1) for name in ("E-n13-k4", "P-n16-k8", "A-n32-k5", "A-n45-k7", "A-n80-k10")]


def cell(row: dict[str, float], days: int) -> str:
    return f"{row['share']:.3f}" + (f" ± {row['share_high'] - row['share']:.3f}" * (days > 1))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--work", type=Path, default=Path(__file__).parents[1] / "runs" / "unseen")
    parser.add_argument("--seed", type=int, default=0)
    asked = parser.parse_args()
    print("| Scenario | Settings | Days | Shipped weights | Those of 0.1 |\n|---|---|--:|--:|--:|")
    for number, (name, settings, days) in enumerate([*BUNDLED, *REAL]):
        env = f"LockerGym/{name}-v0" if number < len(BUNDLED) else real_scenario(name, asked.work)
        if env is None:
            continue
        agents = ["rollout", "learned", *(["learned-0.1"] if name != "SameDay" else [])]
        running = {"jobs": -1, "out": asked.work / str(number), "resume": True, "progress": False}
        played = benchmark(env, agents, days, asked.seed, **running, **settings)
        shares = [cell(row, days) for _, row in summarize(played, "rollout")[1:].iterrows()]
        words = ", ".join(f"`{key}={value}`" for key, value in settings.items())
        print(f"| {name} | {words} | {days} | {' | '.join([*shares, ''][:2])} |", flush=True)
