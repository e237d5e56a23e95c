"""Train sb3-contrib's stock MaskablePPO, and benchmark it against Rollout.

    python train/stock_maskable_ppo.py [STEPS] [DAYS]

The stock policy is a plain MLP. docs/training.md has one that is made for routing.
"""

import sys

import gymnasium as gym
from sb3_contrib import MaskablePPO

from locker_gym.evaluation import benchmark, summarize

ENV_ID = "locker_gym:LockerGym/City30-v0"
steps = int(sys.argv[1]) if len(sys.argv) > 1 else 50_000
days = int(sys.argv[2]) if len(sys.argv) > 2 else 50

# Training seeds start at 2,000,000, far from the benchmark's, which start at 0.
model = MaskablePPO("MultiInputPolicy", gym.make(ENV_ID), n_steps=1024, gamma=1.0, seed=2_000_000)
model.learn(steps)

episodes = benchmark(ENV_ID, {"rollout": "rollout", "ppo": model}, episodes=days)
print(summarize(episodes).T.to_string())
