"""Draw learning curves: python baselines/curve.py OUT.png LABEL=RUN_FOLDER ...

Each baseline gets a panel of its own, and runs with the same label share a colour. Each run's
validations are also written to a CSV file beside the picture.
"""

import sys
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from locker_gym.files import atomic_path, write_text
from locker_gym.training.run_folder import LOG, RunFolder

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7")
TITLES = {"replan": "Same-day delivery", "rollout": "The paper's problem"}
HIGHEST_SHARE = 1.6


def validations(label: str, folder: str) -> pd.DataFrame:
    log = pd.read_csv(Path(folder) / LOG).dropna(subset="share").query("steps > 0")
    named = log.assign(baseline=RunFolder(folder).baseline(), label=label, run=Path(folder).name)
    return named[["baseline", "label", "run", "steps", "minutes", "share"]]


def draw(curves: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(9, 3.8), dpi=110, layout="constrained")
    baselines, labels = curves["baseline"].unique(), list(curves["label"].unique())
    panels = figure.subplots(1, len(baselines), squeeze=False)[0]
    for axes, baseline in zip(panels, baselines, strict=True):
        own = curves[curves["baseline"] == baseline]
        for (label, _), run in own.groupby(["label", "run"], sort=False):
            colour = COLOURS[labels.index(label) % len(COLOURS)]
            named = None if label in axes.get_legend_handles_labels()[1] else label
            axes.plot(run["steps"], run["share"], ".-", color=colour, label=named)
        axes.axhline(1, color="black", linewidth=1, linestyle="--")
        axes.set(xscale="log", xlabel="Steps of training", ylabel=f"Share of {baseline}'s cost")
        axes.set_ylim(own["share"].min() - 0.03, min(axes.get_ylim()[1], HIGHEST_SHARE))
        axes.set_title(TITLES[baseline], loc="left")
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.3)
        axes.legend(frameon=False)
    return figure


if __name__ == "__main__":
    out = Path(sys.argv[1])
    curves = pd.concat(validations(*argument.split("=", 1)) for argument in sys.argv[2:])
    write_text(out.with_suffix(".csv"), curves.round(4).to_csv(index=False, lineterminator="\n"))
    with atomic_path(out) as scratch:
        draw(curves).savefig(scratch)
