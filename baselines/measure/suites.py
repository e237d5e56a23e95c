"""Remake the shipped agents' scores on the suites.

    python baselines/measure/suites.py [--only PaperTrain,...] [--agents NAME,...]

It writes suites.csv, with a row for each suite and agent under the setting "all", and one for each
setting. An interrupted run carries on from --work. An agent whose weights have changed since then
is refused, so remove its folders there. --agents keeps the other agents' rows, and also plays the
baseline if --work lacks it.
"""

import argparse
from pathlib import Path

import pandas as pd

from locker_gym import SUITES
from locker_gym.evaluation import benchmark, summarize
from locker_gym.files import write_text

HERE = Path(__file__).parent
# For each problem, the episodes of each setting and the agents. The first is the baseline.
PLAYED = {
    "Paper": (12, ("rollout", "nearest", "replan", "learned")),
    "SameDay": (20, ("replan", "nearest", "learned")),
    "Dispatch": (20, ("replan", "leave-at-once", "leave-when-due", "learned")),
    "Offers": (4, ("offer-flat", "offer-none", "offer-priced", "learned")),
}
NAMES = {suite.split("/")[1].removesuffix("-v0"): suite for suite in SUITES}
COLUMNS = ["episodes", "cost", "share", "share_low", "share_high", "win_rate"]


def scores(name: str, asked: argparse.Namespace) -> pd.DataFrame | None:
    suite = NAMES[name]
    each, agents = PLAYED[name.removesuffix("Train").removesuffix("HeldOut")]
    chosen = [one for one in agents if not asked.agents or one in (agents[0], *asked.agents)]
    if asked.agents and not set(asked.agents) & set(agents):
        return None
    count = (asked.episodes or each) * len(SUITES[suite].settings)
    episodes = pd.concat(
        benchmark(suite, [one], count, jobs=asked.jobs, out=asked.work / name / one, resume=True)
        for one in chosen
    )
    if episodes["cost"].isna().any():
        raise SystemExit(f"{name}: some episodes failed, so its scores are not stored.")
    parts = [("all", episodes), *episodes.groupby("suite_setting", sort=False)]
    tables = {(suite, setting): summarize(own, agents[0])[COLUMNS] for setting, own in parts}
    return pd.concat(tables, names=["suite", "setting"]).round(4).reset_index()


def merge(path: Path, rows: pd.DataFrame) -> None:
    """Replace the rows of one suite's agents in the file."""
    stored = pd.read_csv(path) if path.exists() else rows
    is_replaced = stored["suite"].isin(rows["suite"]) & stored["agent"].isin(rows["agent"])
    table = pd.concat([stored[~is_replaced], rows])
    table = table.sort_values("suite", key=lambda ids: ids.map(list(SUITES).index), kind="stable")
    write_text(path, table.to_csv(index=False, float_format="%.10g", lineterminator="\n"))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=HERE.parent / "suites.csv")
    parser.add_argument("--work", type=Path, default=HERE.parents[1] / "runs" / "suites")
    parser.add_argument("--only", type=lambda names: names.split(","), default=list(NAMES))
    parser.add_argument("--agents", type=lambda names: names.split(","))
    parser.add_argument("--episodes", type=int, help="of each setting, in place of the usual ones")
    parser.add_argument("--jobs", type=int, default=-1)
    asked = parser.parse_args()
    played = dict.fromkeys(one for _, agents in PLAYED.values() for one in agents)
    for given, known in ((asked.only, NAMES), (asked.agents or (), played)):
        if unknown := [name for name in given if name not in known]:
            parser.error(f"{unknown[0]} is none of {', '.join(known)}")
    for name in asked.only:
        if (rows := scores(name, asked)) is not None:
            merge(asked.out, rows)
            print(f"\n{rows[rows['setting'] == 'all'].to_string(index=False)}", flush=True)
