"""How a dispatch network learns: from the teacher's labels, or by PPO."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from locker_gym.agents.policy.dispatch_network import Outputs, owners
from locker_gym.training.dispatch_days import Choice
from locker_gym.training.learner import Learner
from locker_gym.training.objectives import clipped_gain
from locker_gym.training.recipes import Stage

Days = Sequence[Sequence[Choice]]
_PRICE_STEP = 3.0  # in scores; about the inverse of how much more often a score of 1 sends a parcel


def learn_dispatch(
    learner: Learner,
    shards: Sequence[Days],
    stage: Stage,
    learning_rate: float,
    generator: np.random.Generator,
) -> float:
    """Take ``stage.epochs`` passes. Returns the mean loss of the first."""
    taught = stage.method == "imitation"
    choices = [one for days in shards for day in days for one in day]
    if taught:
        choices = [one for one in choices if one.errors is not None]
    else:
        for days in shards:
            find_advantages(days, stage)
    network, losses, n_batches = learner.network, [], -(-len(choices) // stage.batch)
    for _ in range(stage.epochs if choices else 0):
        for rows in np.array_split(generator.permutation(len(choices)), n_batches):
            batch = [choices[row] for row in rows]
            outputs = Outputs(*(part.cpu() for part in network([one.shelf for one in batch])))
            loss = _imitation(outputs.scores, batch) if taught else _ppo(outputs, batch, stage)
            torch.autograd.backward(loss)
            learner.update(learning_rate)
            losses.append(loss.item())
    return float(np.mean(losses[:n_batches] or np.nan))


def find_advantages(days: Days, stage: Stage) -> None:
    """By GAE, or for ``gradient`` from the other plays of the same day, which follow each other."""
    returns = np.array([sum(one.reward for one in day) for day in days])
    for number, day in enumerate(days):
        advantage = next_value = 0.0
        for one in reversed(day):
            advantage = one.reward + next_value - one.outputs.value + stage.gae_lambda * advantage
            next_value = one.outputs.value
            one.advantage, one.to_come = advantage, advantage + next_value
            if stage.method == "gradient":
                first = number - number % stage.repeats
                one.advantage = returns[number] - returns[first : first + stage.repeats].mean()
    # Each kind of day gets the same weight, however dear its mistakes are.
    found = [one.advantage for day in days for one in day]
    mean, spread = np.mean(found), np.std(found) + 1e-8
    for day in days:
        for one in day:
            one.advantage = float((one.advantage - mean) / spread)


def _floats(values: object) -> Tensor:
    return torch.from_numpy(np.asarray(values, np.float32))


def _imitation(scores: Tensor, batch: Sequence[Choice]) -> Tensor:
    """A parcel's price rises where the teacher sends it more often than the noisy prices do.

    That is the gradient of the perturbed Fenchel-Young loss, as in Baty et al. (2024). It is taken
    as a step towards a fixed target, so that several passes cannot run away.
    """
    targets = [one.outputs.scores + _PRICE_STEP * np.asarray(one.errors) for one in batch]
    return functional.mse_loss(scores, _floats(np.concatenate(targets)))


def _ppo(outputs: Outputs, batch: Sequence[Choice], stage: Stage) -> Tensor:
    """Leaving, and each parcel, are clipped on their own, or a full shelf would always be."""
    advantages = _floats([one.advantage for one in batch])
    leaves, before = _floats([(one.leaves, one.outputs.leave) for one in batch]).T
    change = _log_chance(outputs.leave, leaves) - _log_chance(before, leaves)
    entropy = -_log_chance(outputs.leave, outputs.leave.sigmoid())
    gains = clipped_gain(change, advantages) + stage.entropy * entropy
    gain = gains @ _floats([one.leaving_counts for one in batch])
    owner = owners([len(one.taken) for one in batch])
    taken = _floats(np.concatenate([one.taken for one in batch]))
    before = _floats(np.concatenate([one.outputs.scores for one in batch]))
    change = _log_chance(outputs.scores, taken) - _log_chance(before, taken)
    counts = _floats([one.taken_counts for one in batch])
    gain += clipped_gain(change, advantages[owner]) @ counts[owner]
    misjudged = functional.mse_loss(outputs.value, _floats([one.to_come for one in batch]))
    return stage.value_weight * misjudged - gain / len(batch)


def _log_chance(logits: Tensor, bits: Tensor) -> Tensor:
    return bits * logits - functional.softplus(logits)
