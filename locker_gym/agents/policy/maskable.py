"""The attention network as a policy for sb3-contrib's MaskablePPO."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import torch
from gymnasium import spaces
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor, nn

from locker_gym.agents.policy.network import MASKED, Architecture, AttentionNetwork
from locker_gym.agents.policy.tokens import check_observed, has_new_rules, is_same_day
from locker_gym.agents.policy.weights import load_weights
from locker_gym.arrays import Array
from locker_gym.errors import InputError
from locker_gym.files import PathLike


class AttentionPolicy(MaskableActorCriticPolicy):
    """``MaskablePPO(AttentionPolicy, gym.make(id, observe_stop_times=True))``.

    ``policy_kwargs`` may set ``width``, ``layers`` and ``heads``. A model that keeps their
    defaults takes on the size of any weights that it loads.
    """

    def __init__(
        self,
        observation_space: spaces.Dict,
        action_space: spaces.Discrete,
        lr_schedule: Schedule,
        width: int = Architecture.width,
        layers: int = Architecture.layers,
        heads: int = Architecture.heads,
        **kwargs: Any,
    ) -> None:
        check_observed(observation_space.spaces)
        super().__init__(
            observation_space,
            action_space,
            lr_schedule,
            features_extractor_class=_Scores,
            features_extractor_kwargs={"architecture": Architecture(width, layers, heads)},
            **kwargs,
        )
        self._has_default_size = self.network.architecture == Architecture()

    @property
    def network(self) -> AttentionNetwork:
        assert isinstance(self.features_extractor, _Scores)
        return self.features_extractor.network

    def load_weights(self, source: PathLike | None = None) -> None:
        """Take on saved weights: a training run's, a file's, or by default the shipped ones."""
        saved = load_weights(source, self.network.same_day)
        saved.check_plays(self.network.same_day)
        self._resize(saved.architecture, saved.reads_rules)
        self.network.load_state_dict(saved.state_dict())

    def load_state_dict(self, state_dict: Mapping[str, Any], *args: Any, **kwargs: Any) -> Any:
        """SB3 builds a saved model by its first ``policy_kwargs``, though it may have grown."""
        prefix = "features_extractor.network."
        biases = [
            value
            for name, value in state_dict.items()
            if name.startswith(prefix) and name.endswith(".pair_bias")
        ]
        if biases and f"{prefix}norm.weight" in state_dict:
            saved = Architecture(
                len(state_dict[f"{prefix}norm.weight"]), len(biases), len(biases[0])
            )
            reads_rules = f"{prefix}rules.embed.weight" in state_dict
            self._resize(
                saved if self._has_default_size else self.network.architecture, reads_rules
            )
        return super().load_state_dict(state_dict, *args, **kwargs)

    def _resize(self, architecture: Architecture, reads_rules: bool) -> None:
        is_same_size = architecture == self.network.architecture
        if is_same_size and reads_rules == self.network.reads_rules:
            return
        if not (is_same_size or self._has_default_size):
            needed = dataclasses.asdict(architecture)
            raise InputError(f"These weights need a model made with policy_kwargs={needed}.")
        network = AttentionNetwork(architecture, self.network.same_day)
        network = (network.add_rule_layers() if reads_rules else network).to(self.device)
        options = {"lr": self.optimizer.param_groups[0]["lr"], **self.optimizer_kwargs}
        self.use(network, self.optimizer_class(network.parameters(), **options))

    def most_likely_action(self, observation: dict[str, Array], mask: Array) -> int:
        """Unlike ``predict``, this takes an observation with any number of stops and vehicles."""
        return int(self._best_actions(observation, mask)[0])

    def use(self, network: AttentionNetwork, optimizer: torch.optim.Optimizer) -> None:
        """Train this very network from now on, with an optimizer of its parameters."""
        self.features_extractor.network, self.optimizer = network, optimizer

    def _predict(
        self, observation: Any, deterministic: bool = False, action_masks: Array | None = None
    ) -> Tensor:
        """A deterministic action has the network's highest logit, as in ``learned``."""
        if not (deterministic and self.network.same_day):
            return super()._predict(observation, deterministic, action_masks)
        return self._best_actions(observation, action_masks)

    @torch.no_grad()
    def _best_actions(self, observation: Any, masks: Array | None) -> Tensor:
        logits: Tensor = self.network(observation)[0]
        if masks is not None:
            allowed = torch.tensor(masks, device=logits.device).reshape(logits.shape)
            logits = logits.masked_fill(allowed == 0, -torch.inf)
        return logits.argmax(1)

    def _build(self, lr_schedule: Schedule) -> None:
        self.mlp_extractor = _Split()  # type: ignore[assignment]
        self.action_net = self.value_net = nn.Identity()  # type: ignore[assignment]
        options = {"lr": lr_schedule(1), **self.optimizer_kwargs}
        self.optimizer = self.optimizer_class(self.parameters(), **options)

    def _get_constructor_parameters(self) -> dict[str, Any]:
        kept = ("observation_space", "action_space", "lr_schedule", "optimizer_class")
        given = super()._get_constructor_parameters()
        return {name: given[name] for name in kept} | dataclasses.asdict(self.network.architecture)


class _Scores(BaseFeaturesExtractor):
    """The whole network. Its features are each stop's logit, and then the value."""

    def __init__(self, observation_space: spaces.Dict, architecture: Architecture) -> None:
        n_stops = (observation_space["action_mask"].shape or (0,))[0]
        super().__init__(observation_space, features_dim=n_stops + 1)
        self.network = AttentionNetwork(architecture, is_same_day(observation_space.spaces))
        if has_new_rules(observation_space.spaces):
            self.network.add_rule_layers()

    def forward(self, observation: dict[str, Tensor]) -> Tensor:
        logits, value = self.network(observation)
        if self.network.same_day:
            logits = _balance_loading(logits, observation["on_shelf"] > 0)
        return torch.cat([logits, value[:, None]], 1)


def _balance_loading(logits: Tensor, on_shelf: Tensor) -> Tensor:
    """Logits under which loading, and not loading, are each as likely as their best action.

    Otherwise many unlikely loads add up to a likely one. Training would then send vans that
    the highest logit keeps waiting, and would never learn what that costs.
    """
    for kind in (on_shelf, ~on_shelf):
        own = logits.masked_fill(~kind, MASKED)
        logits = logits - kind * (own.logsumexp(1, keepdim=True) - own.amax(1, keepdim=True))
    return logits


class _Split(nn.Module):
    """Stands in for SB3's perceptron, and only parts the logits from the value."""

    def forward(self, features: Tensor) -> tuple[Tensor, Tensor]:
        return self.forward_actor(features), self.forward_critic(features)

    def forward_actor(self, features: Tensor) -> Tensor:
        return features[:, :-1]

    def forward_critic(self, features: Tensor) -> Tensor:
        return features[:, -1:]
