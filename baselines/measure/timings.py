"""One timing, in a process of its own: python baselines/measure/timings.py KIND SCENARIO

speed.py runs this. It uses only what the releases have too, so that they can be timed.
"""

import itertools
import sys
import time
from collections.abc import Callable
from typing import Any

STARTED = time.perf_counter()

import gymnasium as gym  # noqa: E402
import numpy as np  # noqa: E402
from peers import Stepper, rate, take_turns  # noqa: E402

import locker_gym  # noqa: E402

CUSTOM, BATCH = "LockerGym/Custom-v0", 256
FORTNIGHT = 840  # steps of Offers, on average


def single_stepper(env: Any) -> Stepper:
    rng = np.random.default_rng(0)
    mask = env.reset(seed=0)[1]["action_mask"]

    def draw() -> Any:
        legal = mask.nonzero()[0]
        return legal[int(rng.random() * len(legal))]

    def advance(action: Any) -> int:
        nonlocal mask
        _, _, done, _, info = env.step(action)
        mask = (env.reset()[1] if done else info)["action_mask"]
        return 1

    return draw, advance


def vector_stepper(envs: Any) -> Stepper:
    """In the default autoreset mode. A step that only resets an environment is not counted."""
    rng = np.random.default_rng(0)
    mask, ended = envs.reset(seed=0)[1]["action_mask"], 0

    def draw() -> Any:
        return ((1 + rng.random(mask.shape, np.float32)) * mask).argmax(axis=1)

    def advance(actions: Any) -> int:
        nonlocal mask, ended
        _, _, done, _, info = envs.step(actions)
        steps, mask, ended = len(mask) - ended, info["action_mask"], np.count_nonzero(done)
        return steps

    return draw, advance


def driven_stepper(env_id: str, count: int, threads: int = 2) -> Stepper:
    """Random actions in Dispatch or Offers. Its first step is the reset."""
    is_native = count > 1 and gym.spec(env_id).vector_entry_point
    options = {"threads": threads} if is_native else {}
    envs = gym.make_vec(env_id, count, **options) if count > 1 else gym.make(env_id)
    envs.action_space.seed(0)
    ended = None

    def advance(actions: Any) -> int:
        nonlocal ended
        if ended is None or (count == 1 and ended):
            envs.reset(seed=0 if ended is None else None)
            ended = 0
            return 0
        steps, ended = count - ended, np.count_nonzero(envs.step(actions)[2])
        return steps

    return envs.action_space.sample, advance


def fortnights_rate(env_id: str, count: int) -> float:
    """Over whole episodes with their resets, since a day's driving falls on one step in sixty."""
    rate(driven_stepper(env_id, 1), 1e-9, warm_up=FORTNIGHT)
    (draw, advance), length = driven_stepper(env_id, count), FORTNIGHT * (8 if count == 1 else 1)
    actions = [draw() for _ in range(length)]
    started = time.perf_counter()
    return sum(map(advance, actions)) / (time.perf_counter() - started)


def load_seconds(folder: str) -> float:
    started = time.perf_counter()
    locker_gym.load_scenario(folder)
    return time.perf_counter() - started


def episode_timer(env: Any, agent_name: str) -> Callable[[float], float]:
    """Milliseconds a decision for learned, and otherwise seconds an episode."""
    from locker_gym.agents import make_agent
    from locker_gym.evaluation import play_episode

    is_released = not hasattr(locker_gym, "Orders")
    agent = make_agent(agent_name if is_released or agent_name != "learned" else "learned-0.1")
    seeds = itertools.count()

    def measure(seconds: float) -> float:
        episode = play_episode(env, agent, next(seeds))
        return episode.decision_ms * (1 if agent_name == "learned" else len(episode.actions) / 1000)

    return measure


def timer(kind: str, scenario: str) -> Callable[[float], float]:
    name, _, count = kind.partition("=")
    if name == "load":
        return lambda seconds: load_seconds(scenario)
    if name == "fortnights":
        return lambda seconds: fortnights_rate(scenario, int(count))
    if name in ("driven", "unthreaded"):
        stepper = driven_stepper(scenario, int(count), 2 if name == "driven" else 1)
        rate(stepper, 0.01, warm_up=60)  # so that the days are no longer in step
        return lambda seconds: rate(stepper, 2 * seconds, warm_up=0)
    if name == "threads":
        stepper = vector_stepper(locker_gym.LockerVectorEnv(BATCH, scenario, threads=int(count)))
        rate(stepper, 0.01)  # so that the episodes are no longer in step
        return lambda seconds: rate(stepper, seconds, warm_up=2)
    env = gym.make(CUSTOM, scenario=scenario)
    if kind not in ("single", "first-step"):
        return episode_timer(env, kind)
    stepper = draw, advance = single_stepper(env)
    advance(draw())
    first_step_s = time.perf_counter() - STARTED
    return lambda seconds: rate(stepper, seconds, warm_up=5) if kind == "single" else first_step_s


if __name__ == "__main__":
    take_turns(timer(*sys.argv[1:]))
