"""The attention policy: its inputs, its network, its saved form and its SB3 face."""

from locker_gym.errors import require

for _module in ("torch", "safetensors"):
    require(_module, "train", "A learned agent")
