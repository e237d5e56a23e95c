"""Outcomes as the rows of ``episodes.csv``."""

from typing import Any

import numpy as np

from locker_gym.evaluation._running.player import Outcome
from locker_gym.evaluation._running.spec import Trial
from locker_gym.mdp.records import COST_PARTS

_FIGURES = ("cost", "distance_m", "lockers_used", "invalid_actions", "decision_ms")
_WALKS = ("walkers", "walk_m", "longest_walk_m")


def episode_row(trial: Trial, outcome: Outcome) -> dict[str, Any]:
    row = {"agent": trial.agent, "seed": trial.seed}
    if "error" in outcome:
        blanks = dict.fromkeys((*_FIGURES, *COST_PARTS, *_WALKS), np.nan)
        return row | blanks | {"error": outcome["error"]}
    walks = [metres for _, _, metres in outcome["walks"]]
    walking = len(walks), float(sum(walks)), max(walks, default=0.0)
    return {
        **row,
        **{name: outcome[name] for name in _FIGURES},
        **outcome["costs"],
        **dict(zip(_WALKS, walking, strict=True)),
        "error": "",
    }
