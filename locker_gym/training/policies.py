"""Which policy a run trains: the attention policy wherever it can read the observation."""

import dataclasses
from pathlib import Path
from typing import Any

import torch

from locker_gym.agents.policy import stock
from locker_gym.agents.policy.dispatch_network import DispatchNetwork
from locker_gym.agents.policy.network import AttentionNetwork
from locker_gym.agents.policy.weights import (
    NAMED,
    STOP_BY_STOP,
    load_network,
    means_shipped,
    save_weights,
    shipped_for,
)
from locker_gym.errors import InputError
from locker_gym.training.job import Job


def first_policy(job: Job) -> Any:
    init = job.recipe.init
    design = _stock_design(job) if job.trains_stock_policy else None
    if init is None:
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(job.seed)
            if job.decides:
                return DispatchNetwork(job.recipe.network, job.decides)
            return (
                stock.new_policy(design)
                if design
                else AttentionNetwork(job.recipe.network, job.is_same_day)
            )
    if means_shipped(init):
        scenario = job.env.scenario
        init = shipped_for(scenario) if job.decides else STOP_BY_STOP[job.is_same_day]
    policy: Any = load_network(init) if init in NAMED else load_policy(Path(init))
    decides = getattr(policy, "decides", None)
    if (decides and job.env.custom) or ((decides or job.decides) and decides != job.decides):
        raise InputError(
            f"Training cannot start from '{init}': those weights choose other actions than "
            f"those of {job.env.label}."
        )
    if _inputs(getattr(policy, "design", None)) != _inputs(design):
        raise InputError(
            f"Training cannot start from '{init}': those weights read another observation than "
            f"that of {job.env.label}."
        )
    if design:
        policy.design = dataclasses.replace(policy.design, source=design.source)
    else:
        policy.check_plays(job.is_same_day)
    if isinstance(policy, AttentionNetwork):
        policy.add_layers(job.recipe.added_layers)
    elif job.recipe.added_layers:
        raise InputError("added_layers works only for the attention policy.")
    return policy


def load_policy(path: Path) -> Any:
    return stock.load_policy(path) if stock.is_saved_at(path) else load_network(path)


def save_policy(policy: Any, path: Path, **about: Any) -> None:
    save = stock.save_policy if hasattr(policy, "design") else save_weights
    save(policy, path, **about)


def hidden_width(policy: Any) -> int:
    return int((policy.design if hasattr(policy, "design") else policy.architecture).width)


def _stock_design(job: Job) -> stock.StockDesign:
    env, network, custom = job.env.make(), job.recipe.network, job.env.custom
    return stock.StockDesign(
        shapes=stock.shapes_of(env.observation_space),
        actions=job.env.scenario.n_stops,
        width=network.width,
        layers=network.layers,
        source=job.env.label if custom and custom.changes_observation else None,
    )


def _inputs(design: stock.StockDesign | None) -> Any:
    return design and (design.shapes, design.actions, design.source is None)
