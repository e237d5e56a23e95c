"""The attention policy: its inputs, its network, its saved form and its SB3 face."""

from locker_gym.errors import require

require("torch", "train", "A learned agent")
