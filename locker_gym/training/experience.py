"""Playing episodes with the learner, and cutting them into batches."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from locker_gym.agents.policy.inference import sample_actions
from locker_gym.agents.policy.network import MASKED, AttentionNetwork
from locker_gym.agents.policy.tokens import Tokens, tokenize
from locker_gym.arrays import Array
from locker_gym.envs.vector import LockerVectorEnv
from locker_gym.training.learner import Learner
from locker_gym.training.teacher import Teacher

# A van decides dozens of times whether to wait, so even a small doubt would send it out too early.
_SAME_DAY_SHARPNESS = 3
_ORDINARY_TOKENS = 20
_PLAYED_A_CHUNK = 7
_TOKENS_A_CHUNK = 2000  # so that a pass through the network stays in the processor's cache


class Decisions(NamedTuple):
    """Decisions with more than one legal action. Actions are given as token positions."""

    tokens: Tokens
    taken: Tensor  # (decisions,)
    log_probabilities: Tensor  # (decisions,) of the action taken, when it was taken
    labels: Tensor  # (decisions, tokens) the teacher's, or zeros without one
    to_come: Tensor  # (decisions,) the sum of the rewards from here on
    advantage: Tensor  # (decisions,) of the episode over others on the same day

    def to(self, device: torch.device) -> "Decisions":
        return Decisions(self.tokens.to(device), *(value.to(device) for value in self[1:]))


class Experience(NamedTuple):
    decisions: Decisions
    costs: Array  # (episodes,)
    steps: int


def as_played(network: AttentionNetwork, logits: Tensor) -> Tensor:
    """The log-probabilities with which training plays."""
    return (logits * _SAME_DAY_SHARPNESS if network.same_day else logits).log_softmax(1)


@torch.no_grad()
def _log_probabilities(learner: Learner, tokens: Tokens) -> Tensor:
    """(batch, tokens). The network is asked only where there is a choice."""
    logits = MASKED * ~tokens.legal
    choices = (tokens.legal.sum(1) > 1).nonzero()[:, 0]
    if len(choices):
        width = logits.shape[1]
        order, chunks = tokens.rows(choices, width).by_length(_PLAYED_A_CHUNK)
        parts = [learner.network.on_tokens(chunk.to(learner.device))[0].cpu() for chunk in chunks]
        scores = torch.cat([_resize(part, width, 1) for part in parts])
        logits[choices[order]] += scores
    return as_played(learner.network, logits)


def gather(
    learner: Learner,
    envs: LockerVectorEnv,
    seeds: Sequence[int],
    generator: np.random.Generator,
    taught: bool,
) -> Experience:
    """Play one episode in each environment, drawing actions from the policy."""
    observation, _ = envs.reset(seed=seeds)
    teacher = Teacher(envs, int(generator.integers(2**62))) if taught else None
    running, rewards, steps = np.arange(envs.num_envs), [], []
    while len(running):
        seen = {key: value[running] for key, value in observation.items()}
        tokens = tokenize(seen)
        log_probabilities = _log_probabilities(learner, tokens)
        taken = torch.from_numpy(sample_actions(log_probabilities.exp().numpy(), generator))
        taken = taken[:, None]
        actions = observation["action_mask"].argmax(axis=1)
        actions[running] = tokens.action.gather(1, taken)[:, 0].numpy()
        labels = torch.zeros_like(log_probabilities)
        if teacher:
            probabilities = torch.zeros(seen["open"].shape).scatter_add(
                1, tokens.action, log_probabilities.exp()
            )
            by_stop, actions[running] = teacher.advise(
                running, seen, probabilities.numpy(), actions[running]
            )
            labels = torch.from_numpy(by_stop).gather(1, tokens.action).where(tokens.legal, 0)
        steps.append(
            (running, tokens, taken[:, 0], log_probabilities.gather(1, taken)[:, 0], labels)
        )
        observation, reward, ended, _, _ = envs.step(actions)
        rewards.append(reward * np.isin(np.arange(envs.num_envs), running))
        running = running[~ended[running]]

    to_come = np.cumsum(rewards[::-1], axis=0)[::-1]
    returns, same_day = to_come[0], np.equal.outer(seeds, seeds)
    advantage = returns - same_day @ returns / same_day.sum(axis=1)
    width = max(step[1].real.shape[1] for step in steps)
    parts = [
        Decisions(
            _resized(tokens, width),
            taken,
            log_probabilities,
            _resize(labels, width, 1),
            torch.tensor(to_come[number, rows], dtype=torch.float32),
            torch.tensor(advantage[rows], dtype=torch.float32),
        )
        for number, (rows, tokens, taken, log_probabilities, labels) in enumerate(steps)
    ]
    tokens = Tokens(*map(torch.cat, zip(*(part.tokens for part in parts), strict=True)))
    joined = Decisions(tokens, *map(torch.cat, zip(*(part[1:] for part in parts), strict=True)))
    is_choice = (tokens.legal.sum(1) > 1) & (tokens.legal & ~joined.labels.isnan()).any(1)
    choices = _rows(joined, is_choice.nonzero()[:, 0], width)
    return Experience(choices, -returns * envs.reward_scale, len(joined.taken))


def batches(
    experiences: Sequence[Experience], size: int, generator: np.random.Generator
) -> Iterator[list[Decisions]]:
    """One shuffled pass, in batches that take the work of ``size`` decisions of ordinary length.

    A batch is an even number of chunks, each of decisions with about as many tokens.
    """
    tokens = size * _ORDINARY_TOKENS
    per_batch = 2 * -(-tokens // (2 * _TOKENS_A_CHUNK))
    chunks = []
    for decisions, _, _ in experiences:
        counts = decisions.tokens.real.sum(1).numpy()
        order = np.argsort(-counts - generator.random(len(counts)), kind="stable")
        while len(order):
            width = int(counts[order[0]])
            rows, order = np.split(order, [max(tokens // per_batch // width, 1)])
            chunks.append((decisions, torch.from_numpy(rows), width))
    shuffled = generator.permutation(len(chunks))
    for first in range(0, len(chunks), per_batch):
        yield [_rows(*chunks[index]) for index in shuffled[first : first + per_batch]]


def _rows(decisions: Decisions, rows: Tensor, width: int) -> Decisions:
    tokens = decisions.tokens.rows(rows, width)
    others = Decisions(tokens, *(value[rows] for value in decisions[1:]))
    return others._replace(labels=_resize(others.labels, width, 1))


def _resized(tokens: Tokens, width: int) -> Tokens:
    pairs = {name: _resize(getattr(tokens, name), width, 2) for name in ("times", "walks")}
    return Tokens(*(_resize(value, width, 1) for value in tokens._replace(**pairs)))


def _resize(values: Tensor, width: int, axis: int) -> Tensor:
    """Cut an axis down to ``width``, or pad it with zeros."""
    if values.shape[axis] >= width:
        return values.narrow(axis, 0, width)
    padding = [0, 0] * (values.ndim - 1 - axis) + [0, width - values.shape[axis]]
    return torch.nn.functional.pad(values, padding)
