"""The shipped weights on settings and maps that training never drew.

    python baselines/measure/unseen.py [--paper] [--seed N]

It measures shares of replan's cost in same-day delivery, or of Rollout's in the paper's problem,
and replaces those rows of baselines/unseen.csv. Seoul and West Oakland are small maps from
OpenStreetMap contributors. An instance with no chance in it is played once.
The rows on real data need LOCKER_GYM_REAL_DATA. An interrupted run carries on from --work.
"""

import argparse
from pathlib import Path

import pandas as pd
from real_data import real_scenario

from locker_gym.evaluation import benchmark, summarize
from locker_gym.files import write_text

# Each row's scenario, its settings and its days.
PAPER = [
    ("City30", {"capacity": 4}, 30),
    ("City30", {"vehicles": 1}, 30),
    ("City30", {"shift_min": 75, "overtime_per_minute": 1000}, 30),
    ("City30", {"walk_radius_m": 2500}, 30),
    ("City30", {"per_km": 1000, "locker_fee": 0, "home_min": 2}, 30),
    ("City30", {"customers": 60, "vehicles": 2, "capacity": 7}, 10),
    ("Choose30", {"locker_capacity": 1}, 20),
    ("Choose30", {"locker_capacity": 30, "walk_radius_m": 6000}, 20),
    ("Choose30", {"walk_per_km": 0, "locker_fee": 0}, 20),
    ("Choose30", {"walk_per_km": 12_000}, 20),
    ("Choose30", {"accept": 0.1}, 20),
    ("Choose30", {"customers": 8, "vehicles": 1}, 100),
    ("Choose30", {"lockers": 20, "locker_capacity": 2}, 20),
    ("Jams30", {"jams_at_once": 12}, 20),
    ("Jams30", {"jam_speed": 0.05}, 20),
    ("Jams30", {"jam_radius_m": 4500}, 20),
    ("Jams30", {"jam_min": 8}, 20),
    ("Jams30", {"jam_min": 400}, 20),
    ("Jams30", {"correlated": True}, 20),
    ("Jams30", {"customers": 8, "vehicles": 1}, 100),
    ("Seoul", {}, 100),
    ("West Oakland", {}, 100),
    ("Daejeon", {"capacity": 6}, 30),
    ("Daejeon", {"locker_choice": "agent", "locker_capacity": 3, "jams_at_once": 3}, 20),
    *((name, {}, 1) for name in ("E-n13-k4", "P-n16-k8", "A-n32-k5", "A-n45-k7", "A-n80-k10")),
]
EXTREMES = {
    "chance": (0.1, 1),
    "early": (0, 1),
    "until": ("10:00", "21:00"),
    "promise_min": (45, 900),
    "wait_min": (1, 90),
    "out_chance": (0.8,),
    "out_min": (5,),
    "by_hour": ((0, 0, 0, 0, 0, 0, 1),),
    "late_per_minute": (0, 20_000),
    "vehicles": (1, 15),
    "capacity": (3, 60),
}
SAME_DAY = [
    *(("SameDay", {key: value}, 20) for key, values in EXTREMES.items() for value in values),
    ("Seoul", {"orders": True}, 20),
    ("R201", {}, 1),
    ("RC201R0.75", {}, 1),
]
BUNDLED = ("City30", "Choose30", "Jams30", "SameDay")
STORED = Path(__file__).parents[1] / "unseen.csv"


def store(path: Path, rows: pd.DataFrame) -> None:
    """Replace the rows that have the same scenario, settings and agent."""
    stored = pd.read_csv(path, keep_default_na=False, dtype=str) if path.exists() else None
    table = pd.concat([stored, rows])
    table = table.drop_duplicates(["baseline", "scenario", "settings", "agent"], keep="last")
    write_text(path, table.to_csv(index=False, lineterminator="\n"))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--paper", action="store_true")
    parser.add_argument("--agents", nargs="+", help="in place of the learned ones")
    parser.add_argument("--work", type=Path, default=Path(__file__).parents[2] / "runs" / "unseen")
    parser.add_argument("--out", type=Path, default=STORED)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=-1)
    asked = parser.parse_args()
    rows, baseline = (PAPER, "rollout") if asked.paper else (SAME_DAY, "replan")
    agents = asked.agents or ["learned", *["learned-search"] * (not asked.paper)]
    for number, (name, settings, days) in enumerate(rows):
        env = f"LockerGym/{name}-v0" if name in BUNDLED else real_scenario(name, asked.work)
        if env is None:
            continue
        out = asked.work / f"{baseline}-{number}"
        options = {"jobs": asked.jobs, "resume": True, "progress": False, **settings}
        played = pd.concat(
            benchmark(env, [one], days, asked.seed, out=out / one, **options)
            for one in (baseline, *agents)
        )
        own = summarize(played, baseline).loc[agents]
        shares = own[["share"]].assign(margin=own["share_high"] - own["share"]).round(3)
        words = " ".join(f"{key}={value}" for key, value in settings.items())
        about = {"baseline": baseline, "scenario": name, "settings": words, "days": days}
        table = shares.reset_index().assign(**about)[[*about, "agent", *shares]]
        store(asked.out, table)
        print(table.to_string(index=False, header=False), flush=True)
