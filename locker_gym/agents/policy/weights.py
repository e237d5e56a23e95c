"""Saved weights: ``NAME.safetensors``, described by ``NAME.json`` beside it."""

import dataclasses
import json
from pathlib import Path
from typing import Any

import torch
from safetensors import SafetensorError
from safetensors.torch import load_file, save

from locker_gym._version import __version__
from locker_gym.agents.policy.dispatch_network import DispatchNetwork
from locker_gym.agents.policy.network import Architecture, AttentionNetwork
from locker_gym.agents.policy.offer_network import OfferNetwork
from locker_gym.agents.policy.stock import StockArchitecture
from locker_gym.envs.offers.problem import OffersProblem
from locker_gym.errors import InputError
from locker_gym.files import PathLike, atomic_path, bundled, json_text, write_text
from locker_gym.mdp.problem import Problem
from locker_gym.scenarios.scenario import Scenario

FORMAT = 1
# A description names the observation that the network reads.
_PAPER, _SAME_DAY, _DISPATCH = "LockerGym-v0", "LockerGym-SameDay-v0", "LockerGym-Dispatch-v0"
_OFFERS, _WITH_RULES = "LockerGym-Offers-v0", "LockerGym-Rules-v0"
_FIRST_DISPATCH_RELEASE = "0.3.0"
SHIPPED = "learned"  # stands for the weights below that suit the scenario
NAMED = {
    "learned-stops": "baselines/weights/learned-stops.safetensors",
    "learned-paper": "baselines/weights/learned.safetensors",
    "learned-departures": "baselines/weights/learned-departures.safetensors",
    "learned-waves": "baselines/weights/learned-waves.safetensors",
    "learned-offers": "baselines/weights/learned-offers.safetensors",
    "learned-same-day": "baselines/weights/learned-same-day.safetensors",
    "learned-0.1": "baselines/weights/learned-0.1.safetensors",
}
STOP_BY_STOP = ("learned-stops", "learned-same-day")  # without orders, and with them
BEST, LATEST = "best.safetensors", "latest.safetensors"

AnyNetwork = AttentionNetwork | DispatchNetwork | OfferNetwork


def means_shipped(source: object) -> bool:
    """Whether ``source`` asks for the shipped weights. A folder called "learned" comes first."""
    return source is None or (source == SHIPPED and not Path(SHIPPED).exists())


def shipped_for(scenario: Scenario | Problem) -> str:
    if isinstance(scenario, OffersProblem):
        return "learned-offers"
    if scenario.rules.shared_parcels:
        return "learned-stops"
    return "learned-waves" if scenario.has_waves else "learned-departures"


def save_weights(policy: Any, path: PathLike, **about: Any) -> None:
    """Write both files, each atomically. ``about`` goes into the description."""
    size = dataclasses.asdict(policy.architecture)
    if isinstance(policy, DispatchNetwork):
        kind = {"observation": _DISPATCH, "decides": policy.decides, "architecture": size}
    elif isinstance(policy, OfferNetwork):
        kind = {"observation": _OFFERS, "architecture": size}
    elif isinstance(policy, AttentionNetwork):
        read = _SAME_DAY if policy.same_day else _WITH_RULES if policy.reads_rules else _PAPER
        kind = {"observation": read, "architecture": size}
    else:
        kind = {"policy": "stock", "design": size}
    description = {"format": FORMAT, **kind, "locker_gym": __version__, **about}
    write_text(Path(path).with_suffix(".json"), json_text(description, indent=2) + "\n")
    with atomic_path(path) as scratch:
        scratch.write_bytes(save(policy.state_dict()))


def load_weights(source: PathLike | None = None, same_day: bool = False) -> AttentionNetwork:
    """As ``load_policy``, for weights that choose stops. By default they are the shipped ones."""
    if source is None or means_shipped(source):
        source = STOP_BY_STOP[same_day]
    network = load_network(source)
    if not isinstance(network, AttentionNetwork):
        raise InputError(f"{source}: these weights do not choose stops.")
    return network


def load_network(source: PathLike) -> AnyNetwork:
    """As ``load_policy``, for our own networks."""
    if not isinstance(policy := load_policy(source), AnyNetwork):
        raise InputError(f"{source} holds a stock policy. Give that path itself as the agent.")
    return policy


def load_policy(source: PathLike) -> Any:
    """The policy in a weights file, the best of a training run, or a shipped one by its name."""
    path = _weights_file(source)
    with torch.random.fork_rng(devices=[]):  # loading must not move the user's random stream
        policy = _described_policy(path.with_suffix(".json"))
    try:
        tensors = load_file(path)
    except SafetensorError as error:
        raise InputError(f"{path}: not a readable safetensors file ({error}).") from error
    expected = {name: value.shape for name, value in policy.state_dict().items()}
    for name in expected | tensors:
        if name not in tensors or tensors[name].shape != expected.get(name):
            raise InputError(f"{path}: '{name}' does not fit the described {policy.architecture}.")
        if not tensors[name].isfinite().all():
            raise InputError(f"{path}: '{name}' holds numbers that are not finite.")
    policy.load_state_dict(tensors)
    if isinstance(policy, DispatchNetwork) and source not in NAMED:
        release = json.loads(path.with_suffix(".json").read_bytes()).get("locker_gym")
        policy.as_released = release == _FIRST_DISPATCH_RELEASE
    return policy.eval()


def _weights_file(source: PathLike) -> Path:
    path = bundled(NAMED[source]) if isinstance(source, str) and source in NAMED else Path(source)
    moved = path.parent / "weights" / path.name
    if path.parent.name == "baselines" and not path.exists() and moved.is_file():
        return moved  # releases up to 0.3.0 kept the shipped weights in baselines/ itself
    if path.is_dir():
        if not (path / BEST).is_file():
            raise InputError(f"{path} is not a training run's folder: it has no {BEST}.")
        return path / BEST
    if not path.is_file():
        raise InputError(f"{path}: no such weights or training run.")
    return path


def _described_policy(path: Path) -> Any:
    try:
        description = json.loads(path.read_bytes())
        version, observation = description["format"], description.get("observation")
        if version != FORMAT:
            raise InputError(f"it has format {version}, and this release reads {FORMAT}. Upgrade")
        if description.get("policy") == "stock":
            return StockArchitecture(**description["design"]).build()
        architecture = Architecture(**description["architecture"])
        if observation == _DISPATCH:
            return DispatchNetwork(architecture, description["decides"])
        if observation == _OFFERS:
            return OfferNetwork(architecture)
        if observation == _WITH_RULES:
            return AttentionNetwork(architecture).add_rule_layers()
        if observation not in (_PAPER, _SAME_DAY):
            raise InputError(f"these weights are for the observation '{observation}'. Upgrade")
        return AttentionNetwork(architecture, observation == _SAME_DAY)
    except FileNotFoundError as error:
        raise InputError(
            f"{path} is missing. Weights need their description beside them."
        ) from error
    except InputError as error:
        raise InputError(f"{path}: {str(error).rstrip('.')}.") from error
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path}: not a description of locker-gym weights ({error}).") from error
