"""Speed on City30, beside Jumanji and rl4co in the same run.

    python baselines/speed.py [--peers VENV] [--rounds 3] [--seconds 3]

The peers are installed into VENV, .venv-peers by default, if it does not exist. Each figure is the
median of its rounds, and the contestants take turns, so that a slow minute hurts them all.
"""

import argparse
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np
from peers import rate

from locker_gym.agents import Rollout
from locker_gym.evaluation.episode import play_episode

ENV_ID, BATCH = "LockerGym/City30-v0", 256
PEERS = ("torch==2.13.0", "rl4co", "jumanji", "dm-tree")
HERE = Path(__file__).parent
FIRST_STEP = f"""
import time; started = time.perf_counter()
import gymnasium as gym, locker_gym
env = gym.make("{ENV_ID}"); env.reset(seed=0); env.step(1)
print(time.perf_counter() - started)
"""
MEMORY = f"""
import gymnasium as gym, locker_gym
envs = gym.make_vec("{ENV_ID}", {BATCH}); seen, _ = envs.reset(seed=0)
for _ in range(100): seen, *_ = envs.step(seen["action_mask"].argmax(1))
print(next(line for line in open("/proc/self/status") if "VmHWM" in line).split()[1])
"""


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


def rollout_seconds(env: Any, days: int) -> float:
    agent = Rollout()
    play_episode(env, agent, days)
    started = time.perf_counter()
    for seed in range(days):
        play_episode(env, agent, seed)
    return (time.perf_counter() - started) / days


def printed_number(*command: object) -> float:
    result = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False)
    if result.returncode:
        sys.exit(result.stderr)
    return float(result.stdout.split()[-1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peers", type=Path, default=HERE.parent / ".venv-peers")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--seconds", type=float, default=3)
    asked = parser.parse_args()
    python = asked.peers / "bin" / "python"
    if not python.exists():
        subprocess.run([sys.executable, "-m", "venv", asked.peers], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", *PEERS], check=True)

    rates: dict[tuple[str, int], list[float]] = {}
    for _ in range(asked.rounds):
        ours = {
            1: single_stepper(gym.make(ENV_ID)),
            BATCH: vector_stepper(gym.make_vec(ENV_ID, BATCH)),
        }
        for batch, advance in ours.items():
            rates.setdefault(("locker-gym", batch), []).append(rate(advance, asked.seconds))
            for peer in ("jumanji", "rl4co"):
                measured = printed_number(python, HERE / "peers.py", peer, batch, asked.seconds)
                rates.setdefault((peer, batch), []).append(measured)
    for (name, batch), measured in rates.items():
        median, own = statistics.median(measured), statistics.median(rates["locker-gym", batch])
        print(
            f"{name:>10} x {batch:<3} {median:>9,.0f} steps/s ({min(measured):,.0f} to "
            f"{max(measured):,.0f}); locker-gym is {own / median:.2f} times that"
        )
    print(f"Rollout: {rollout_seconds(gym.make(ENV_ID), 30):.3f} s an episode")
    starts = [printed_number(sys.executable, "-c", FIRST_STEP) for _ in range(asked.rounds)]
    print(f"import, make and first step: {statistics.median(starts):.2f} s")
    if sys.platform == "linux":
        print(f"{BATCH} environments: {printed_number(sys.executable, '-c', MEMORY) / 1024:.0f} MB")


if __name__ == "__main__":
    main()
