"""The networks: their inputs, their saved form, and the attention policy for SB3."""

from locker_gym.errors import require

for _module in ("torch", "safetensors"):
    require(_module, "train", "A learned agent")
