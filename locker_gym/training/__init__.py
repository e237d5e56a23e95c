"""Training policies, and the pieces for doing so with Stable-Baselines3."""

from locker_gym.errors import require

for _module in ("torch", "sb3_contrib", "safetensors", "tensorboard"):
    require(_module, "train", "Training")

from locker_gym.agents.policy.maskable import AttentionPolicy  # noqa: E402
from locker_gym.training.trainer import train  # noqa: E402
from locker_gym.training.vec_env import SB3VecEnv  # noqa: E402

__all__ = ["AttentionPolicy", "SB3VecEnv", "train"]
