"""The attention network's inputs: a *token*, or row of features, for each van and stop."""

import functools
from collections.abc import Container, Mapping
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from locker_gym.agents.policy import paper_tokens, same_day_tokens
from locker_gym.agents.policy.rule_features import rule_features
from locker_gym.agents.policy.token_kernels import Observed, TokenRow
from locker_gym.envs.observation import ObservationLayout
from locker_gym.errors import InputError

_MOST_CHUNKS = 4  # of a batch; each costs a pass through the network
_layout = functools.lru_cache(64)(ObservationLayout)


class Tokens(NamedTuple):
    """Token 0 is the deciding vehicle. Each row's real tokens come before its padding."""

    features: Tensor  # (batch, tokens, features)
    times: Tensor  # (batch, tokens, tokens)
    walks: Tensor  # (batch, tokens, tokens) true between a locker and a customer in its reach
    real: Tensor  # (batch, tokens) false for padding
    action: Tensor  # (batch, tokens) the stop that a token is, or is at
    legal: Tensor  # (batch, tokens) true for the stops that may be chosen

    def to(self, device: Any) -> "Tokens":
        return Tokens(*(value.to(device) for value in self))

    def rows(self, rows: Any, width: int) -> "Tokens":
        """Some rows, cut down to their first ``width`` tokens."""
        cut = self._replace(times=self.times[:, :, :width], walks=self.walks[:, :, :width])
        return Tokens(*(value[:, :width][rows] for value in cut))

    def by_length(self, least_rows: int) -> tuple[Tensor, list["Tokens"]]:
        """The rows' order by length, and the rows in that order, in chunks with little padding."""
        counts, order = self.real.sum(1).sort(stable=True)
        n_chunks = min(max(len(order) // least_rows, 1), _MOST_CHUNKS)
        chunks = zip(order.tensor_split(n_chunks), counts.tensor_split(n_chunks), strict=True)
        return order, [self.rows(rows, int(own[-1])) for rows, own in chunks]


def n_features(same_day: bool) -> int:
    return (same_day_tokens if same_day else paper_tokens).N_FEATURES


def is_same_day(keys: Container[str]) -> bool:
    return "on_shelf" in keys


def has_new_rules(keys: Container[str]) -> bool:
    """Whether an observation is of the paper's problem with chosen parcels, windows or jams."""
    return not is_same_day(keys) and any(key in keys for key in ("filling", "due_in", "in_jam"))


def check_observed(keys: Container[str]) -> None:
    if "stop_times" not in keys:
        raise InputError("The attention policy needs an environment with observe_stop_times=True.")


def tokenize(observation: Mapping[str, Any], reads_rules: bool = False) -> Tokens:
    """``observation`` holds ``stop_times``. It is one or a batch, of arrays or of tensors.

    With ``reads_rules``, the features of chosen parcels, windows and jams follow the others.
    """
    check_observed(observation)
    if isinstance(observation["stop_times"], Tensor):
        observation = {key: value.detach().cpu().numpy() for key, value in observation.items()}
    batch, same_day = _observed(observation), is_same_day(observation)
    kernels: Any = same_day_tokens if same_day else paper_tokens
    size, n_stops = batch.mask.shape
    listed = np.empty((size, n_stops + batch.n_vehicles), np.int64)
    counts = np.empty(size, np.int64)
    kernels.list_tokens(batch, listed, counts)
    width = int(counts.max())
    out = TokenRow(
        features=np.zeros((size, width, kernels.N_FEATURES), np.float32),
        times=np.zeros((size, width, width), np.float32),
        walks=np.zeros((size, width, width), np.bool_),
        action=np.zeros((size, width), np.int64),
        legal=np.zeros((size, width), np.bool_),
        walk_lengths=np.zeros((size, width, width), np.float32),
        scale=np.zeros((size, 1)),
    )
    kernels.write_tokens(batch, listed, counts, out)
    real = np.arange(width) < counts[:, None]
    features = out.features
    if reads_rules:
        features = np.concatenate([features, rule_features(observation, out, real)], 2)
    arrays = features, out.times, out.walks, real, out.action, out.legal
    return Tokens(*map(torch.from_numpy, arrays))


def _observed(observation: Mapping[str, Any]) -> Observed:
    """A batch for the kernels, which check no index."""
    try:
        mask = np.atleast_2d(observation["action_mask"]).astype(np.int8)
        (size, n_stops), n_vehicles = mask.shape, observation["vehicle_load"].shape[-1]
        walk_rows = observation["walks"].shape[-1] // n_stops if "walks" in observation else 0
        rules = is_same_day(observation), "window_rules" in observation
        layout = _layout(n_stops, n_vehicles, *rules, walk_rows=walk_rows)
        values = np.concatenate([observation[key] for key in layout.names], -1, dtype=np.float32)
        values = np.ascontiguousarray(values.reshape(size, layout.width))
        times = np.require(observation["stop_times"], np.float32, ["C", "W"])
        times = times.reshape(size, n_stops, n_stops)
    except (KeyError, ValueError) as error:
        raise InputError(
            f"The attention policy needs every key of locker-gym's own observation ({error})."
        ) from error
    if not (size and n_vehicles and n_stops > 1 and np.isfinite(values).all()):
        raise InputError("The observation is empty, or holds a number that is not finite.")
    return Observed(values, layout.offsets.reshape(1), mask, times, n_vehicles)
