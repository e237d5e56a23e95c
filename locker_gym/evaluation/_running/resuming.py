"""Whether the episodes in a folder are those that the present agents would play.

Equal digests settle it. Where they are unequal, or where version 0.1.0 stored none of an agent's
whole state, the agent plays its recorded episodes again and has to take the same actions.
"""

import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from locker_gym.agents.naming import factory_file
from locker_gym.evaluation._running.digests import is_ours
from locker_gym.evaluation._running.player import Outcome, Player
from locker_gym.evaluation._running.spec import Trial

_SAMPLED_EPISODES = 3


def trials_to_confirm(
    saved: dict[str, Any], asked: dict[str, Any], player: Player, recorded: Iterable[Trial]
) -> list[Trial]:
    trials = []
    for name, agent in player.agents.items():
        own, spec = [trial for trial in recorded if trial.agent == name], player.run.agents[name]
        if "agent_states" in saved:
            trials += own if saved["agent_states"].get(name) != asked["agent_states"][name] else []
        elif not factory_file(spec):  # a factory's text and file say all about it
            # The arguments of our agents were known, but their code may have changed since.
            is_known = isinstance(spec, str | Path) or _is_all_ours(agent)
            trials += own[:_SAMPLED_EPISODES] if is_known else own
    return trials


def is_same_episode(recorded: Outcome, played: Mapping[str, Any]) -> bool:
    is_same_route = played.get("actions") == recorded["actions"]
    return is_same_route and math.isclose(played["cost"], recorded["cost"], rel_tol=1e-9)


def _is_all_ours(agent: Any) -> bool:
    base = getattr(agent, "base", None)
    return is_ours(type(agent)) and (base is None or _is_all_ours(base))
