"""Learning from experience: by the teacher's regrets, or by the policy gradient."""

from collections.abc import Sequence
from concurrent.futures import Executor

import numpy as np
import torch
from torch import Tensor

from locker_gym.agents.policy.network import MASKED, dispatch_choices
from locker_gym.training.experience import Decisions, Experience, as_played, batches
from locker_gym.training.learner import Learner
from locker_gym.training.recipes import Stage

_VALUE_WEIGHT = 0.01  # nothing here needs the value, but PPO may carry on from these weights
_WORST_REGRET = 4.0  # the teacher looks at bad actions too briefly to tell how bad they are
_WORST_SAVING = 3.0
_LOAD_WEIGHT = 0.3  # a parcel is asked about again after each other one is loaded
_CLIP = 0.2


def learn(
    learner: Learner,
    experiences: Sequence[Experience],
    stage: Stage,
    learning_rate: float,
    generator: np.random.Generator,
    pool: Executor,
) -> float:
    """Take ``stage.epochs`` passes. Returns the mean loss of the first, which saw new decisions."""
    network = learner.network
    parameters = list(network.parameters())

    def objective(logits: Tensor, chunk: Decisions) -> Tensor:
        if stage.method != "imitation":
            return _policy_gradient(as_played(network, logits), chunk, stage)
        if network.same_day:
            return _same_day_imitation(logits, chunk, stage)
        return _imitation(logits, chunk.labels, chunk.tokens.legal, stage)

    def differentiate(chunk: Decisions) -> tuple[float, tuple[Tensor, ...]]:
        chunk = chunk.to(learner.device)
        logits, values = network.on_tokens(chunk.tokens)
        loss = objective(logits, chunk).sum()
        misjudged = torch.nn.functional.huber_loss(values, chunk.to_come, reduction="sum")
        whole = (loss + _VALUE_WEIGHT * misjudged) / stage.batch
        return loss.item(), torch.autograd.grad(whole, parameters)

    total = 0.0
    for epoch in range(stage.epochs):
        for batch in batches(experiences, stage.batch, generator):
            losses, gradients = zip(*pool.map(differentiate, batch), strict=True)
            for parameter, *parts in zip(parameters, *gradients, strict=True):
                parameter.grad = sum(parts[1:], parts[0])
            learner.update(learning_rate)
            total += 0.0 if epoch else sum(losses)
    return total / max(sum(len(one.decisions.taken) for one in experiences), 1)


def _imitation(logits: Tensor, regrets: Tensor, legal: Tensor, stage: Stage) -> Tensor:
    """Cross-entropy with a target that shares its weight among near-ties, plus expected regret."""
    log_probabilities = logits.log_softmax(1)
    target = (-regrets / stage.temperature).masked_fill(~legal, MASKED).softmax(1)
    expected_regret = (log_probabilities.exp() * regrets.clamp(max=_WORST_REGRET)).sum(1)
    return expected_regret - (target * log_probabilities).sum(1)


def _same_day_imitation(logits: Tensor, chunk: Decisions, stage: Stage) -> Tensor:
    """Routing is imitated by its regrets. Loading a parcel, and waiting, are yes-or-no questions.

    The teacher answers these with what a yes saves on a sampled future. An answer is
    weighted by its size, so the best score is positive just where a yes saves on average.
    """
    loads, may_wait = dispatch_choices(chunk.tokens)
    is_known, labels = chunk.tokens.legal & ~chunk.labels.isnan(), chunk.labels.nan_to_num()
    stops = is_known & ~loads & ~may_wait
    routing = _imitation(logits.masked_fill(~stops, MASKED), labels, stops, stage) * stops.any(1)
    best_load = logits.masked_fill(~loads, MASKED).amax(1, keepdim=True)
    scores = logits.where(loads, logits - best_load)
    weights = labels.abs().clamp(max=_WORST_SAVING) * (is_known & ~stops)
    weights = weights.where(~loads, _LOAD_WEIGHT * weights)
    return routing + (weights * torch.nn.functional.softplus(-labels.sign() * scores)).sum(1)


def _policy_gradient(log_probabilities: Tensor, chunk: Decisions, stage: Stage) -> Tensor:
    """PPO's clipped objective, with other runs of the same day in place of a critic."""
    change = log_probabilities.gather(1, chunk.taken[:, None])[:, 0] - chunk.log_probabilities
    gain = clipped_gain(change, chunk.advantage)
    return stage.entropy * (log_probabilities.exp() * log_probabilities).sum(1) - gain


def clipped_gain(change: Tensor, advantage: Tensor) -> Tensor:
    """PPO's, given the change in the log-probability of what was done."""
    ratio = change.exp()
    return torch.minimum(ratio * advantage, ratio.clamp(1 - _CLIP, 1 + _CLIP) * advantage)
