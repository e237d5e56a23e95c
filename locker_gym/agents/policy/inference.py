"""Running the policy without training it."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import numpy as np
import torch

from locker_gym.agents.policy.network import AttentionNetwork
from locker_gym.agents.policy.tokens import as_tensors
from locker_gym.arrays import Array


def action_odds(network: AttentionNetwork, observation: Mapping[str, Array]) -> Array:
    """(batch, stops) the chance of each action, for an observation or a batch of them."""
    with torch.inference_mode(), one_thread():
        odds: Array = network(as_tensors(observation))[0].softmax(1).numpy()
    return odds


def sample_actions(odds: Array, generator: np.random.Generator) -> Array:
    """One index for each row, drawn by its odds; never one whose odds are zero."""
    return np.asarray((odds / generator.exponential(size=odds.shape)).argmax(axis=1))


@contextmanager
def one_thread() -> Iterator[None]:
    # Such small tensors gain nothing from more, and results then do not depend on the core count.
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)
