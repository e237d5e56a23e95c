"""How a dispatch network learns: from the teacher's labels, or by PPO."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from locker_gym.agents.policy.dispatch_network import LOGITS_A_LEG, Outputs, owners
from locker_gym.training.dispatch_days import Choice
from locker_gym.training.learner import Learner
from locker_gym.training.objectives import clipped_gain
from locker_gym.training.recipes import Stage

Days = Sequence[Sequence[Choice]]
_PRICE_STEP = 3.0  # in scores; about the inverse of how much more often a score of 1 sends a parcel
_MOST_SAVING = 2.0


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
        choices = [one for one in choices if one.errors is not None or one.saving is not None]
    else:
        for days in shards:
            _find_advantages(days, stage)
    losses = []
    for _ in range(stage.epochs if choices else 0):
        for rows in np.array_split(
            generator.permutation(len(choices)), -(-len(choices) // stage.batch)
        ):
            batch = [choices[row] for row in rows]
            outputs = learner.network([one.shelf for one in batch])
            outputs = Outputs(*(part.cpu() for part in outputs))
            loss = (
                _imitation(outputs, batch)
                if taught
                else _ppo(outputs, batch, stage, learner.network.decides)
            )
            loss.backward()  # type: ignore[no-untyped-call]
            learner.update(learning_rate)
            losses.append(loss.item())
    return float(np.mean(losses[: len(losses) // stage.epochs] or np.nan))


def _find_advantages(days: Days, stage: Stage) -> None:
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


def _imitation(outputs: Outputs, batch: Sequence[Choice]) -> Tensor:
    """A parcel's price rises where the teacher sends it more often than the noisy prices do.

    That is the gradient of the perturbed Fenchel-Young loss, as in Baty et al. (2024). It is taken
    as a step towards a fixed target, so that several passes cannot run away.
    """
    targets = [
        one.outputs.scores + _PRICE_STEP * (np.nan if one.errors is None else one.errors)
        for one in batch
    ]
    savings = _floats([one.saving for one in batch]).clamp(-_MOST_SAVING, _MOST_SAVING)
    prices = _mean_square(outputs.scores, _floats(np.concatenate(targets)))
    scores = outputs.scores.split([len(one.shelf.rows) for one in batch])  # type: ignore[no-untyped-call]
    for own, one in zip(scores, batch, strict=True):
        if one.loads is not None:
            found, wanted = _floats(one.loads.sent) @ own, _floats(one.loads.savings)
            prices += functional.huber_loss(
                found, wanted, reduction="sum", delta=_MOST_SAVING
            ) / len(batch)
    return prices + _mean_square(outputs.leave / LOGITS_A_LEG, -savings)


def _mean_square(found: Tensor, targets: Tensor) -> Tensor:
    """Of the errors where there is a target."""
    is_known = ~targets.isnan()
    return (found[is_known] - targets[is_known]).square().sum() / is_known.sum().clamp(min=1)


def _ppo(outputs: Outputs, batch: Sequence[Choice], stage: Stage, decides: str) -> Tensor:
    """Leaving, and each parcel, are clipped on their own, or a full shelf would always be.

    Prices stay as they are, since a day's cost says too little about each.
    """
    steps = [
        (one.advantage, one.leaves, one.counts, one.outputs.leave, one.to_come) for one in batch
    ]
    advantages, leaves, counts, before, to_come = _floats(steps).T
    gains = clipped_gain(
        _log_chance(outputs.leave, leaves) - _log_chance(before, leaves), advantages
    )
    gain = (
        counts * (gains - stage.entropy * _log_chance(outputs.leave, outputs.leave.sigmoid()))
    ).sum()
    if decides == "parcels":
        owner = owners([one.shelf for one in batch])
        taken = _floats(np.concatenate([one.taken for one in batch]))
        before = _floats(np.concatenate([one.outputs.scores for one in batch]))
        change = _log_chance(outputs.scores, taken) - _log_chance(before, taken)
        gain += (clipped_gain(change, advantages[owner]) * leaves[owner]).sum()
    return stage.value_weight * functional.mse_loss(outputs.value, to_come) - gain / len(batch)


def _log_chance(logits: Tensor, bits: Tensor) -> Tensor:
    return bits * logits - functional.softplus(logits)
