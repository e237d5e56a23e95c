"""The random stream of whatever decides, apart from that of an environment with the same seed."""

import numpy as np

_AGENT_STREAM = 0xA6E27


def agent_generator(seed: int | None) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=[_AGENT_STREAM]))
