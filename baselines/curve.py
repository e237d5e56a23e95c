"""Draw learning curves: python baselines/curve.py OUT.png LABEL=RUN_FOLDER ...

Runs with the same label share a colour, so several seeds of one recipe show its spread.
"""

import sys
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from locker_gym.files import atomic_path

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7")

if __name__ == "__main__":
    figure = Figure(figsize=(7.5, 4), dpi=110, layout="constrained")
    axes, colours = figure.subplots(), {}
    for argument in sys.argv[2:]:
        label, folder = argument.split("=", 1)
        log = pd.read_csv(Path(folder) / "progress.csv").dropna(subset="share").query("steps > 0")
        named = None if label in colours else label
        colour = colours.setdefault(label, COLOURS[len(colours) % len(COLOURS)])
        axes.plot(log["minutes"], log["share"], ".-", color=colour, label=named)
    axes.axhline(1, color="black", linewidth=1, linestyle="--", label="Rollout")
    axes.set(xscale="log", xlabel="Minutes of training", ylabel="Share of Rollout's cost")
    axes.set_title("City30, on validation days", loc="left")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.3, which="both")
    axes.legend(frameon=False)
    with atomic_path(sys.argv[1]) as scratch:
        figure.savefig(scratch)
