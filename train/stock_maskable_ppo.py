"""Train sb3-contrib's stock MaskablePPO, and benchmark it against Rollout.

    python train/stock_maskable_ppo.py [STEPS] [DAYS] [--env Choose30] [--minutes 10]

The stock policy is a plain MLP. docs/training.md has one that is made for routing.
"""

import argparse
import time

import gymnasium as gym
from sb3_contrib import MaskablePPO

from locker_gym.evaluation import benchmark, summarize

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("steps", type=int, nargs="?", default=50_000)
parser.add_argument("days", type=int, nargs="?", default=50)
parser.add_argument("--env", default="City30")
parser.add_argument("--minutes", type=float, default=0, help="train on until this much CPU time")
asked = parser.parse_args()
env_id = f"locker_gym:LockerGym/{asked.env}-v0"

# Training seeds start at 2,000,000, far from the benchmark's, which start at 0.
model = MaskablePPO("MultiInputPolicy", gym.make(env_id), n_steps=1024, gamma=1.0, seed=2_000_000)
until = time.process_time() + 60 * asked.minutes
model.learn(asked.steps)
while time.process_time() < until:
    model.learn(4096, reset_num_timesteps=False)

episodes = benchmark(env_id, {"rollout": "rollout", "ppo": model}, episodes=asked.days)
print(f"After {model.num_timesteps:,} steps:\n{summarize(episodes).T.to_string()}")
