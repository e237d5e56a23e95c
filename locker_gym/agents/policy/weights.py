"""Saved weights: ``NAME.safetensors``, described by ``NAME.json`` beside it."""

import dataclasses
import json
from pathlib import Path
from typing import Any

import torch
from safetensors import SafetensorError
from safetensors.torch import load_file, save

from locker_gym._version import __version__
from locker_gym.agents.policy.network import Architecture, AttentionNetwork
from locker_gym.errors import InputError
from locker_gym.files import PathLike, atomic_path, bundled, write_text

FORMAT = 1
# The observation that the network's inputs are made from, in the paper's problem and in same-day.
OBSERVATIONS = ("LockerGym-v0", "LockerGym-SameDay-v0")
SHIPPED = "learned"  # stands for the weights below that suit the scenario
NAMED = {
    "learned-paper": "baselines/learned.safetensors",
    "learned-same-day": "baselines/learned-same-day.safetensors",
    "learned-0.1": "baselines/learned-0.1.safetensors",
}
BEST, LATEST = "best.safetensors", "latest.safetensors"


def save_weights(network: AttentionNetwork, path: PathLike, **about: Any) -> None:
    """Write both files, each atomically. ``about`` goes into the description."""
    description = {
        "format": FORMAT,
        "observation": OBSERVATIONS[network.same_day],
        "architecture": dataclasses.asdict(network.architecture),
        "locker_gym": __version__,
        **about,
    }
    write_text(Path(path).with_suffix(".json"), json.dumps(description, indent=2) + "\n")
    with atomic_path(path) as scratch:
        scratch.write_bytes(save(network.state_dict()))


def load_weights(source: PathLike | None = None, same_day: bool = False) -> AttentionNetwork:
    """The network in a weights file, the best of a training run, or a shipped one by its name.

    By default it is the shipped one for the paper's problem, or with ``same_day`` for that.
    """
    if source is None or (source == SHIPPED and not Path(SHIPPED).exists()):
        source = "learned-same-day" if same_day else "learned-paper"
    path = _weights_file(source)
    architecture, same_day = _read_architecture(path.with_suffix(".json"))
    try:
        tensors = load_file(path)
    except SafetensorError as error:
        raise InputError(f"{path}: not a readable safetensors file ({error}).") from error
    with torch.random.fork_rng(devices=[]):  # loading must not move the user's random stream
        network = AttentionNetwork(architecture, same_day)
    expected = {name: value.shape for name, value in network.state_dict().items()}
    for name in expected | tensors:
        if name not in tensors or tensors[name].shape != expected.get(name):
            raise InputError(f"{path}: '{name}' does not fit the described {architecture}.")
        if not tensors[name].isfinite().all():
            raise InputError(f"{path}: '{name}' holds numbers that are not finite.")
    network.load_state_dict(tensors)
    return network.eval()


def _weights_file(source: PathLike) -> Path:
    path = bundled(NAMED[source]) if isinstance(source, str) and source in NAMED else Path(source)
    if path.is_dir():
        if not (path / BEST).is_file():
            raise InputError(f"{path} is not a training run's folder: it has no {BEST}.")
        return path / BEST
    if not path.is_file():
        raise InputError(f"{path}: no such weights or training run.")
    return path


def _read_architecture(path: Path) -> tuple[Architecture, bool]:
    try:
        description = json.loads(path.read_bytes())
        version, observation = description["format"], description.get("observation")
        if version != FORMAT:
            raise InputError(f"it has format {version}, and this release reads {FORMAT}. Upgrade")
        if observation not in OBSERVATIONS:
            raise InputError(
                f"these weights are for the observation '{observation}', "
                f"but the environments here give {' and '.join(OBSERVATIONS)}"
            )
        return Architecture(**description["architecture"]), bool(OBSERVATIONS.index(observation))
    except FileNotFoundError as error:
        raise InputError(
            f"{path} is missing. Weights need their description beside them."
        ) from error
    except InputError as error:
        raise InputError(f"{path}: {str(error).rstrip('.')}.") from error
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path}: not a description of locker-gym weights ({error}).") from error
