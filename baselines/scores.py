"""Remake the reference scores: python baselines/scores.py [--out DIR] [--only NAME,...]

It writes scores.csv, a row for each environment and agent, and first_days.csv, which a test plays
again. Central Daejeon is included where LOCKER_GYM_REAL_DATA, by default ../shared/data, has it.
An interrupted run carries on from --work.
"""

import argparse
import os
from pathlib import Path

import pandas as pd

from locker_gym import Scenario
from locker_gym.evaluation import benchmark, summarize
from locker_gym.files import write_text
from locker_gym.scenarios import import_nodelink

HERE = Path(__file__).parent
QUICK = ("rollout", "random", "nearest", "learned")
SLOW = ("replan", "learned-search")
# Days for the quick agents, and for the slow ones.
DAYS = {
    "Tiny": (500, 500),
    "City": (200, 100),
    "City30": (500, 500),
    "City100": (200, 40),
    "Daejeon": (200, 100),
}
CENTRAL_DAEJEON = (127.33, 36.305, 127.45, 36.39)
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
    if name != "Daejeon":
        return f"LockerGym/{name}-v0"
    tables = (
        Path(os.environ.get("LOCKER_GYM_REAL_DATA", HERE.parents[1] / "shared/data")) / "daejeon"
    )
    if not tables.is_dir():
        return None
    links, nodes = tables / "links.csv", tables / "nodes.csv"
    return import_nodelink(
        links, nodes, out=work / "central", bbox=CENTRAL_DAEJEON, min_lanes=2, overwrite=True
    ).scenario


def play(name: str, env: str | Scenario, work: Path) -> pd.DataFrame:
    quick, slow = DAYS[name]
    days = dict.fromkeys(QUICK + ("exact",) * (name == "Tiny"), quick) | dict.fromkeys(SLOW, slow)
    return pd.concat(
        benchmark(env, [agent], count, jobs=-1, out=work / name / agent, resume=True)
        for agent, count in days.items()
    )


def merge(path: Path, rows: pd.DataFrame, name: str) -> None:
    """Replace one environment's rows in a file."""
    kept = pd.read_csv(path).query("env != @name") if path.exists() else None
    table = pd.concat([kept, rows.assign(env=name)[["env", *rows]]])
    table = table.sort_values("env", key=lambda envs: envs.map(list(DAYS).index), kind="stable")
    write_text(path, table.to_csv(index=False, float_format="%.10g", lineterminator="\n"))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=HERE)
    parser.add_argument("--work", type=Path, default=HERE.parent / "runs" / "scores")
    parser.add_argument("--only", default=",".join(DAYS))
    asked = parser.parse_args()
    asked.out.mkdir(parents=True, exist_ok=True)
    for name in asked.only.split(","):
        if (env := environment(name, asked.work)) is None:
            print(f"{name}: skipped, since the real data is not there")
            continue
        episodes = play(name, env, asked.work)
        scores = summarize(episodes)[COLUMNS].round(4)
        print(f"\n{name}\n{scores.to_string()}", flush=True)
        merge(asked.out / "scores.csv", scores.reset_index(), name)
        if isinstance(env, str):
            first = episodes.loc[episodes["seed"] < FIRST_DAYS, ["agent", "seed", "cost"]]
            merge(asked.out / "first_days.csv", first, name)
