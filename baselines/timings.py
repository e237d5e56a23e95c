"""One timing, in a process of its own: python baselines/timings.py KIND SCENARIO SECONDS

speed.py runs this. It uses only what release 0.1.0 has too, so that both can be timed.
"""

import sys
import time
from collections.abc import Callable
from typing import Any

STARTED = time.perf_counter()

import gymnasium as gym  # noqa: E402
import numpy as np  # noqa: E402
from peers import rate  # noqa: E402

import locker_gym  # noqa: E402

CUSTOM, BATCH = "LockerGym/Custom-v0", 256


def single_stepper(env: Any) -> Callable[[], int]:
    rng = np.random.default_rng(0)
    mask = env.reset(seed=0)[1]["action_mask"]

    def advance() -> int:
        nonlocal mask
        legal = mask.nonzero()[0]
        _, _, done, _, info = env.step(legal[int(rng.random() * len(legal))])
        mask = (env.reset()[1] if done else info)["action_mask"]
        return 1

    return advance


def vector_stepper(envs: Any) -> Callable[[], int]:
    """In the default autoreset mode. A step that only resets an environment is not counted."""
    rng = np.random.default_rng(0)
    mask, ended = envs.reset(seed=0)[1]["action_mask"], 0

    def advance() -> int:
        nonlocal mask, ended
        actions = ((1 + rng.random(mask.shape, np.float32)) * mask).argmax(axis=1)
        _, _, done, _, info = envs.step(actions)
        steps, mask, ended = len(mask) - ended, info["action_mask"], int(done.sum())
        return steps

    return advance


def episodes(scenario: str, agent_name: str, seconds: float) -> list[Any]:
    """Whole episodes for about so long, after a short one that loads the kernels."""
    from locker_gym.agents import make_agent
    from locker_gym.evaluation import play_episode

    agent, env = make_agent(agent_name), gym.make(CUSTOM, scenario=scenario)
    play_episode(gym.make(CUSTOM, scenario=scenario, customers=5), agent, 0)
    played, until = [], time.perf_counter() + seconds
    while time.perf_counter() < until:
        played.append(play_episode(env, agent, len(played)))
    return played


def measure(kind: str, scenario: str, seconds: float) -> float:
    if kind == "first-step":
        env = gym.make(CUSTOM, scenario=scenario)
        env.step(int(env.reset(seed=0)[1]["action_mask"].nonzero()[0][-1]))
        return time.perf_counter() - STARTED
    if kind == "single":
        return rate(single_stepper(gym.make(CUSTOM, scenario=scenario)), seconds)
    if kind.startswith("threads="):
        envs = locker_gym.LockerVectorEnv(BATCH, scenario, threads=int(kind.split("=")[1]))
        return rate(vector_stepper(envs), seconds)
    played = episodes(scenario, kind, seconds)
    if kind == "learned":
        return float(np.mean([one.decision_ms for one in played]))
    return float(np.mean([one.decision_ms * len(one.actions) / 1000 for one in played]))


if __name__ == "__main__":
    print(measure(sys.argv[1], sys.argv[2], float(sys.argv[3])))
