"""The attention network. No weight depends on the number of stops or vehicles."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional

from locker_gym.agents.policy import rule_features
from locker_gym.agents.policy.same_day_tokens import DEPOT_TOKEN, ON_SHELF_FEATURE
from locker_gym.agents.policy.tokens import Tokens, is_same_day, n_features, tokenize
from locker_gym.errors import InputError, UnsupportedError
from locker_gym.limits import check_field

MASKED = -1e4  # a logit or score that gets no weight, yet stays finite
N_PAIR_FEATURES = 4  # of two tokens: their mean time, its asymmetry, its logarithm, and a walk
_N_WINDOW_PAIRS = 3  # more with windows: lateness in either order, and the time between them
_FEWEST_CHUNK_ROWS = 32  # for fewer, another pass costs more than their padding


@dataclass(frozen=True)
class Architecture:
    width: int = 64
    layers: int = 5
    heads: int = 4

    def __post_init__(self) -> None:
        check_field(self, "width", whole=True, least=1, most=1024)
        check_field(self, "layers", whole=True, least=1, most=32)
        check_field(self, "heads", whole=True, least=1, most=32)
        if self.width % self.heads:
            raise InputError(f"width {self.width} is not a multiple of heads {self.heads}.")


class Block(nn.Module):
    """Attention that is biased by travel times, and also passes on their weighted means."""

    def __init__(self, width: int, heads: int) -> None:
        super().__init__()
        self.heads = heads
        self.norm, self.second_norm = nn.LayerNorm(width), nn.LayerNorm(width)
        self.project = nn.Linear(width, 3 * width, bias=False)
        self.pair_bias = nn.Parameter(torch.zeros(heads, N_PAIR_FEATURES))
        self.window_bias: Tensor | None = None  # as ``pair_bias``, in a network that reads windows
        self.merge = nn.Linear(width, width)
        self.distance = nn.Linear(heads, width, bias=False)
        self.expand, self.contract = nn.Linear(width, 2 * width), nn.Linear(2 * width, width)
        with torch.no_grad():  # heads start out looking at different ranges
            self.pair_bias[:, 0] = -torch.linspace(0, 1.5, heads)
            self.pair_bias[:, 2] = -torch.linspace(0, 1.5, heads)
            self.pair_bias[1 % heads, 3] = 2.0

    def forward(self, hidden: Tensor, pairs: Tensor) -> Tensor:
        """``pairs`` is as ``_pair_features`` gives it."""
        batch, count, width = hidden.shape
        parts = self.project(self.norm(hidden)).view(batch, count, 3, self.heads, -1)
        query, key, value = parts.permute(2, 0, 3, 1, 4).flatten(1, 2).unbind(0)
        mixing = functional.pad(self.pair_bias, (0, 1), value=1.0)
        if self.window_bias is not None and pairs.shape[1] > mixing.shape[1]:
            mixing = torch.cat([mixing, self.window_bias], 1)
        bias = torch.bmm(mixing.expand(batch, -1, -1), pairs).view(-1, count, count)
        scores = torch.baddbmm(bias, query, key.transpose(1, 2), alpha=query.shape[2] ** -0.5)
        weights = scores.softmax(2)
        mixed = torch.bmm(weights, value).view(batch, self.heads, count, -1)
        apart = pairs[:, :1].view(batch, 1, count, count)
        mean_distance = (weights.view(batch, self.heads, count, count) * apart).sum(3)
        hidden = hidden + self.merge(mixed.transpose(1, 2).reshape(batch, count, width))
        hidden = hidden + self.distance(mean_distance.transpose(1, 2))
        update: Tensor = self.contract(self.expand(self.second_norm(hidden)).relu())
        return hidden + update


class RuleLayers(nn.Module):
    """What reads ``rule_features``, and scores the parcels while a locker is being filled.

    New layers change no score, and fill a locker nearest first.
    """

    def __init__(self, width: int) -> None:
        super().__init__()
        inputs = rule_features.COUNT
        self.embed = nn.Linear(inputs, 2 * width, bias=False)
        self.shortcut = nn.Linear(inputs, 1, bias=False)
        self.parcel, self.locker = nn.Linear(width + inputs, width), nn.Linear(width, width)
        self.parcel_score = nn.Linear(width + inputs, 1, bias=False)
        with torch.no_grad():
            for layer in (self.embed, self.shortcut, self.parcel_score):
                layer.weight.zero_()
            self.parcel_score.weight[0, width + rule_features.IS_NEAREST] = 0.25

    def scores(self, stop_scores: Tensor, hidden: Tensor, features: Tensor) -> Tensor:
        """(batch, tokens, 1). The locker that is being filled has the score of sending the van."""
        stop_scores = stop_scores + self.shortcut(features)
        is_filled = features[:, :, rule_features.IS_FILLED, None]
        if not is_filled.any():
            return stop_scores
        locker = self.locker((hidden * is_filled).sum(1, keepdim=True))
        joined = (self.parcel(torch.cat([hidden, features], 2)) + locker).relu()
        parcel_scores: Tensor = self.parcel_score(torch.cat([joined, features], 2))
        return parcel_scores.where(is_filled.any(1, keepdim=True), stop_scores)


class AttentionNetwork(nn.Module):
    """Scores every stop, and estimates the return, in one forward pass."""

    def __init__(self, architecture: Architecture, same_day: bool = False) -> None:
        super().__init__()
        self.architecture, self.same_day = architecture, same_day
        width, inputs = architecture.width, n_features(same_day)
        self.embed = nn.Sequential(
            nn.Linear(inputs, 2 * width), nn.ReLU(), nn.Linear(2 * width, width)
        )
        self.blocks = nn.ModuleList(
            Block(width, architecture.heads) for _ in range(architecture.layers)
        )
        self.norm = nn.LayerNorm(width)
        # Saved weights hold these names. A stop is scored together with the deciding van, and
        # the value is minus the sum of each token's ``burden``, its share of the cost to come.
        self.stop, self.decider = nn.Linear(width, width), nn.Linear(width, width, bias=False)
        self.score, self.shortcut = nn.Linear(width, 1), nn.Linear(inputs, 1, bias=False)
        self.burden = nn.Linear(width, 1)
        self.rules: RuleLayers | None = None

    @property
    def reads_rules(self) -> bool:
        """Whether it reads chosen parcels, windows and jams. Weights up to 0.3.0 do not."""
        return self.rules is not None

    def add_rule_layers(self) -> "AttentionNetwork":
        """Let it read those from now on. Its choices stay the same until it is trained."""
        if self.rules is None:
            self.rules = RuleLayers(self.architecture.width)
            for block in self.blocks:
                block.window_bias = nn.Parameter(
                    torch.zeros(self.architecture.heads, _N_WINDOW_PAIRS)
                )
        return self

    def add_layers(self, count: int) -> None:
        """Deepen the network without changing its outputs, by copies that add nothing yet."""
        before = self.architecture.layers
        self.architecture = replace(self.architecture, layers=before + count)
        for index in reversed(range(count)):
            place = (2 * index + 1) * before // (2 * count)
            block: Any = copy.deepcopy(self.blocks[place])
            for output in (block.merge, block.distance, block.contract):
                for parameter in output.parameters():
                    nn.init.zeros_(parameter)
            self.blocks.insert(place + 1, block)

    def check_plays(self, same_day: bool) -> None:
        if same_day != self.same_day:
            kinds = "the paper's problem", "same-day delivery"
            raise UnsupportedError(
                f"These weights were trained for {kinds[self.same_day]}, "
                f"and not for {kinds[same_day]}."
            )

    def on_tokens(self, tokens: Tokens) -> tuple[Tensor, Tensor]:
        """(batch, tokens) logits, MASKED where illegal, and (batch,) values."""
        usual, of_rules = tokens.features.tensor_split([self.shortcut.in_features], 2)
        pairs, hidden = _pair_features(tokens, of_rules), self.embed[0](usual)
        if self.rules:
            hidden = hidden + self.rules.embed(of_rules)
        hidden = self.embed[2](hidden.relu())
        for block in self.blocks:
            hidden = block(hidden, pairs)
        hidden = self.norm(hidden)
        joined = (self.stop(hidden) + self.decider(hidden[:, :1])).relu()
        scores = self.score(joined) + self.shortcut(usual)
        if self.rules:
            scores = self.rules.scores(scores, hidden, of_rules)
        logits = 4 * scores.squeeze(2)
        value = -(self.burden(hidden).squeeze(2) * tokens.real).sum(1)
        if self.same_day:
            logits = _same_day_logits(logits, tokens)
        return logits.masked_fill(~tokens.legal, MASKED), value

    def forward(self, observation: Mapping[str, Any]) -> tuple[Tensor, Tensor]:
        """(batch, stops) logits, MASKED where illegal, and (batch,) values."""
        self.check_plays(is_same_day(observation))
        tokens, n_stops = tokenize(observation, self.reads_rules), observation["open"].shape[-1]
        if len(tokens.real) < 2 * _FEWEST_CHUNK_ROWS:
            return self._by_stop(tokens, n_stops)
        order, chunks = tokens.by_length(_FEWEST_CHUNK_ROWS)
        parts = [self._by_stop(chunk, n_stops) for chunk in chunks]
        logits, values = (torch.cat(part)[order.argsort()] for part in zip(*parts, strict=True))
        return logits, values

    def _by_stop(self, tokens: Tokens, n_stops: int) -> tuple[Tensor, Tensor]:
        tokens = tokens.to(self.score.weight.device)
        logits, value = self.on_tokens(tokens)
        by_stop = logits.new_full((len(logits), n_stops), MASKED)
        return by_stop.scatter_reduce(1, tokens.action, logits, "amax"), value


def _pair_features(tokens: Tokens, of_rules: Tensor) -> Tensor:
    """(batch, features, tokens * tokens): N_PAIR_FEATURES, a fixed bias, and any of windows."""
    there, back = tokens.times, tokens.times.transpose(1, 2)
    both_ways = there + back
    # A token attends neither to padding nor to itself, which is always at distance zero.
    itself = torch.eye(there.shape[1], dtype=torch.bool, device=there.device)
    fixed = MASKED * (~tokens.real[:, None, :] | itself)
    features = [both_ways / 2, there - back, torch.log(both_ways + 0.2), tokens.walks, fixed]
    if of_rules.shape[2] and of_rules[:, 0, rule_features.HAS_WINDOWS].any():
        begins, closes = of_rules[:, :, [rule_features.BEGINS, rule_features.CLOSES]].unbind(2)
        begins, closes = (2 * begins).sinh()[:, :, None], (2 * closes).sinh()[:, :, None]
        late = (begins + there - closes.transpose(1, 2)).relu().log1p()
        apart = (begins - begins.transpose(1, 2)).abs().log1p()
        has_windows = of_rules[:, :1, rule_features.HAS_WINDOWS, None]
        features += [has_windows * one for one in (late, late.transpose(1, 2), apart)]
    return torch.stack(features, 1).flatten(2)


def loads_and_wait(tokens: Tokens) -> tuple[Tensor, Tensor]:
    """(batch, tokens) true for the parcels that can be loaded, and (batch, 1) if 0 is a wait."""
    loads = tokens.legal & (tokens.features[:, :, ON_SHELF_FEATURE] > 0)
    return loads, tokens.legal[:, DEPOT_TOKEN, None] & loads.any(1, keepdim=True)


def _same_day_logits(scores: Tensor, tokens: Tokens) -> Tensor:
    """Logits from scores that are each positive for a yes.

    A parcel's score on the shelf says whether it should ride on this trip, so the best stop to
    drive to gets the logit 0. An empty vehicle's score at the depot says whether it should wait.
    """
    loads, may_wait = loads_and_wait(tokens)
    best_load = scores.masked_fill(~loads, MASKED).amax(1, keepdim=True)
    best_stop = scores.masked_fill(loads | ~tokens.legal, MASKED).amax(1, keepdim=True)
    return scores.where(loads, scores + best_load.where(may_wait, -best_stop))
