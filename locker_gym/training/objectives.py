"""Learning from experience: by the teacher's regrets, or by the policy gradient."""

from collections.abc import Sequence
from concurrent.futures import Executor

import numpy as np
import torch
from torch import Tensor

from locker_gym.agents.legacy.loss import split_labels
from locker_gym.agents.policy.network import MASKED
from locker_gym.training.experience import Decisions, Experience, as_played, batches
from locker_gym.training.learner import Learner
from locker_gym.training.recipes import Stage

_VALUE_WEIGHT = 0.01  # nothing here needs the value, but PPO may carry on from these weights
_WORST_REGRET = 4.0  # the teacher looks at bad actions too briefly to tell how bad they are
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
            stops, answers = split_labels(logits, chunk.tokens, chunk.labels)
            routing = _imitation(
                logits.masked_fill(~stops, MASKED), chunk.labels.nan_to_num(), stops, stage
            )
            return routing * stops.any(1) + answers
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


def _policy_gradient(log_probabilities: Tensor, chunk: Decisions, stage: Stage) -> Tensor:
    """PPO's clipped objective, with other runs of the same day in place of a critic."""
    change = log_probabilities.gather(1, chunk.taken[:, None])[:, 0] - chunk.log_probabilities
    gain = clipped_gain(change, chunk.advantage)
    return stage.entropy * (log_probabilities.exp() * log_probabilities).sum(1) - gain


def clipped_gain(change: Tensor, advantage: Tensor) -> Tensor:
    """PPO's, given the change in the log-probability of what was done."""
    ratio = change.exp()
    return torch.minimum(ratio * advantage, ratio.clamp(1 - _CLIP, 1 + _CLIP) * advantage)
