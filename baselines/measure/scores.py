"""Remake the reference scores.

    python baselines/measure/scores.py [--only NAME,...] [--agents NAME,...]

It writes scores.csv, a row for each environment and agent, and first_days.csv, which a test plays
again. Central Daejeon is included if LOCKER_GYM_REAL_DATA names a folder that has it.
An interrupted run carries on from --work. --agents keeps the other agents' rows.
"""

import argparse
from pathlib import Path

import pandas as pd
from real_data import real_scenario

from locker_gym import Scenario
from locker_gym.evaluation import benchmark, summarize
from locker_gym.files import write_text

HERE = Path(__file__).parent


def paper(days: int, replan: int, search: int) -> dict[str, int]:
    quick = dict.fromkeys(("rollout", "random", "nearest", "learned"), days)
    return quick | {"replan": replan, "learned-search": search}


SAME_DAY = dict.fromkeys(
    ("replan", "replan(wait=False)", "random", "nearest", "learned", "learned-search"), 200
) | {"anticipate": 200, "rollout": 50, "hindsight": 50}
OFFERS = ("offer-flat", "offer-priced", "learned", "offer-none", "offer-hindsight")
# The days that each agent plays. The first agent is the baseline.
DAYS = {
    "Tiny": paper(500, 500, 500) | {"exact": 500},
    "City": paper(200, 100, 40),
    "City30": paper(500, 500, 40),
    "City100": paper(200, 40, 10),
    "Choose30": paper(200, 200, 40),
    "Jams30": paper(200, 200, 40) | {"foresight": 40},
    "Daejeon": paper(200, 100, 40),
    "SameDay": SAME_DAY,
    "Daejeon with orders": SAME_DAY,
    "Offers": dict.fromkeys(OFFERS, 200),
}
FIRST_DAYS = 3
COLUMNS = [
    "episodes",
    "cost",
    "share",
    "share_low",
    "share_high",
    "win_rate",
    "distance_m",
    "lockers_used",
    "decision_ms",
]


def environment(name: str, work: Path) -> str | Scenario | None:
    return real_scenario(name, work) if name.startswith("Daejeon") else f"LockerGym/{name}-v0"


def play(
    name: str, env: str | Scenario, work: Path, agents: list[str] | None, jobs: int
) -> pd.DataFrame:
    days = DAYS[name]
    baseline = next(iter(days))
    days = {one: count for one, count in days.items() if not agents or one in (baseline, *agents)}
    return pd.concat(
        benchmark(env, [agent], count, jobs=jobs, out=work / name / agent, resume=True)
        for agent, count in days.items()
    )


def merge(path: Path, rows: pd.DataFrame, name: str) -> None:
    """Replace the rows of one environment's agents in a file."""
    stored = pd.read_csv(path) if path.exists() else pd.DataFrame(columns=["env", "agent"])
    kept = stored[(stored["env"] != name) | ~stored["agent"].isin(rows["agent"])]
    table = pd.concat([kept, rows.assign(env=name)[["env", *rows]]])
    table = table.sort_values("env", key=lambda envs: envs.map(list(DAYS).index), kind="stable")
    write_text(path, table.to_csv(index=False, float_format="%.10g", lineterminator="\n"))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=HERE.parent)
    parser.add_argument("--work", type=Path, default=HERE.parents[1] / "runs" / "scores")
    parser.add_argument("--only", default=",".join(DAYS))
    parser.add_argument("--agents", type=lambda names: names.split(","))
    parser.add_argument("--jobs", type=int, default=-1)
    asked = parser.parse_args()
    asked.out.mkdir(parents=True, exist_ok=True)
    for name in asked.only.split(","):
        if (env := environment(name, asked.work)) is None:
            print(f"{name}: skipped, since the real data is not there")
            continue
        episodes = play(name, env, asked.work, asked.agents, asked.jobs)
        scores = summarize(episodes, next(iter(DAYS[name]))).reindex(columns=COLUMNS).round(4)
        print(f"\n{name}\n{scores.to_string()}", flush=True)
        merge(asked.out / "scores.csv", scores.reset_index(), name)
        if isinstance(env, str):
            first = episodes.loc[episodes["seed"] < FIRST_DAYS, ["agent", "seed", "cost"]]
            merge(asked.out / "first_days.csv", first, name)
