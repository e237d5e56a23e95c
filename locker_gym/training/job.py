"""What a training run is asked to do, checked before any work and kept for resuming."""

import dataclasses
import json
import os
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch

from locker_gym.agents.policy.network import AttentionNetwork
from locker_gym.agents.policy.stock import StockArchitecture
from locker_gym.agents.policy.weights import load_policy, means_shipped
from locker_gym.envs.registration import DISPATCH, OFFERS, PLANNER_DRIVEN
from locker_gym.envs.setup import make_setup
from locker_gym.errors import InputError, UnsupportedError
from locker_gym.evaluation.digests import scenario_digest
from locker_gym.evaluation.environments.maker import EnvArgument, EnvMaker, env_maker
from locker_gym.files import PathLike, json_text
from locker_gym.limits import checked_number
from locker_gym.training.recipes import Recipe, load_recipe, recipe_from
from locker_gym.training.tasks import make_task, task_name
from locker_gym.training.tasks.base import Task
from locker_gym.training.variants import SCENARIO_OF, variant_options

DEFAULT_ENV = "LockerGym/City30-v0"
_SPACES = ("observation_space", "action_space")  # only a stock policy has them


@dataclass(frozen=True)
class Job:
    env: EnvMaker
    is_named: bool  # whether its label and options make the environment again
    recipe: Recipe
    task: Task
    seed: int
    minutes: float | None
    steps: int | None

    def first_policy(self) -> Any:
        """A new one, or that of the recipe's ``init`` if it reads and chooses the same things."""
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(self.seed)
            new, init = self.task.new_policy(), self.recipe.init
        if init is None:
            return new
        init = self.task.shipped_weights if means_shipped(init) else init
        policy, differences = load_policy(init), []
        if getattr(policy, "decides", None) != getattr(new, "decides", None):
            differences.append("choose other actions")
        if any(getattr(policy, name, None) != getattr(new, name, None) for name in _SPACES):
            differences.append("read another observation")
        if differences:
            raise InputError(
                f"Training cannot start from '{init}': those weights {' and '.join(differences)} "
                f"than in {self.env.label}."
            )
        if isinstance(policy, AttentionNetwork):
            policy.check_plays(new.same_day)
            with torch.random.fork_rng(devices=[]):
                torch.manual_seed(self.seed)
                if new.reads_rules:
                    policy.add_rule_layers()
            policy.add_layers(self.recipe.added_layers)
        elif self.recipe.added_layers:
            raise InputError("added_layers works only for the attention policy.")
        if isinstance(policy.architecture, StockArchitecture):
            policy.architecture = dataclasses.replace(policy.architecture, source=self.env.label)
        return policy

    def description(self) -> dict[str, Any]:
        described = {
            "env": self.env.label if self.is_named else None,
            "settings": self.env.options,
            "scenario": scenario_digest(self.env.scenario),
            **({"environment": {"digest": self.env.custom.digest}} if self.env.custom else {}),
            "recipe": dataclasses.asdict(self.recipe),
            "seed": self.seed,
            "minutes": self.minutes,
            "steps": self.steps,
        }
        env_id = OFFERS if self.env.is_offers else DISPATCH if self.env.dispatch else None
        if env_id and not self.env.custom and self.is_named and self.env.label != env_id:
            own = {"scenario": self.env.label}
            described |= {"env": env_id, "settings": self.env.options | own}
        plain: dict[str, Any] = json.loads(json_text(described, default=_plain))
        return plain

    def share_done(self, steps: int, seconds: float) -> float:
        """The share of the budget that is spent. With no limit, the budget is the recipe."""
        shares = [] if self.minutes is None else [seconds / (60 * self.minutes)]
        if self.steps is not None or not shares:
            shares.append(steps / (self.steps or self.recipe.steps))
        return min(max(shares), 1.0)


def make_job(
    saved: dict[str, Any],
    env: EnvArgument | None,
    settings: dict[str, Any],
    recipe: Recipe | PathLike | None,
    init: PathLike | None,
    seed: int | None,
    minutes: float | None,
    steps: int | None,
) -> Job:
    """What is not given comes from the ``saved`` description, if any, or else from the defaults."""
    if saved and "environment" not in saved and saved["env"] not in PLANNER_DRIVEN:
        saved["settings"].pop("scenario", None)  # version 0.1.0 stored it here as well as in "env"
    if env is None:
        if "environment" in saved and saved["env"] is None:
            raise InputError("This run's environment was made in Python, so pass it as env again.")
        env, settings = saved.get("env") or DEFAULT_ENV, saved.get("settings", {}) | settings
    maker = env_maker(env, settings)
    if recipe is None:
        recipe = recipe_from(saved["recipe"]) if saved else _default_recipe(maker)
    if not isinstance(recipe, Recipe):
        # A recipe's name stands for a dispatch one, unless the run has weights that choose stops.
        by_stop = saved["recipe"].get("policy") != "dispatch" if saved else _chooses_stops(init)
        policies = ["attention"] if by_stop else ["dispatch", "attention"]
        recipe = load_recipe(recipe, [task_name(maker, policy) for policy in policies])
    if init is not None:
        recipe = dataclasses.replace(recipe, init=str(init))
    if minutes is None and steps is None:
        minutes, steps = saved.get("minutes"), saved.get("steps")
    seed = saved.get("seed", 0) if seed is None else seed
    sources = env, settings.get("scenario", "")
    job = Job(
        env=maker,
        is_named=all(isinstance(one, str | os.PathLike) for one in sources),
        recipe=recipe,
        task=make_task(maker, recipe),
        seed=checked_number("seed", seed, whole=True),
        minutes=None if minutes is None else checked_number("minutes", minutes, least=1e-6),
        steps=None if steps is None else checked_number("steps", steps, whole=True, least=1),
    )
    _check_recipe(job)
    if saved:
        _check_same_run(saved, job.description())
    return job


def _default_recipe(env: EnvMaker) -> str:
    return "ppo" if env.custom or env.dispatch is not None else "quick"


def _chooses_stops(init: PathLike | None) -> bool:
    if init is None or means_shipped(init):
        return False
    return isinstance(load_policy(init), AttentionNetwork)


def _check_recipe(job: Job) -> None:
    methods = job.task.methods
    for stage in job.recipe.stage:
        if stage.method not in methods:
            raise UnsupportedError(
                f"The method '{stage.method}' cannot train this policy on {job.env.label}, where "
                f"it learns by {' or '.join(map(repr, methods))}. "
                f"Use the recipe '{_default_recipe(job.env)}'."
            )
    if job.recipe.variant and job.env.custom:
        raise UnsupportedError(f"{job.env.label} is your own, so it takes no [[variant]].")
    for number, variant in enumerate(job.recipe.variant, 1):
        try:
            options = variant_options(job.task.options, variant, np.random.default_rng(0))
            if scenario_of := options.pop(SCENARIO_OF, None):
                options["scenario"] = scenario_of(0)
            rules = make_setup(**options).scenario.rules
            if rules.shared_parcels != job.env.scenario.rules.shared_parcels:
                raise InputError("it turns orders on or off, but one network plays only one kind.")
        except InputError as error:
            raise InputError(f"The recipe's [[variant]] number {number}: {error}") from error


def _check_same_run(saved: dict[str, Any], asked: dict[str, Any]) -> None:
    # A recipe that an earlier version saved lacks the keys that were added since.
    saved, asked = (one | {"recipe": recipe_from(one["recipe"])} for one in (saved, asked))
    if isinstance(saved.get("environment"), str) and "environment" in asked:
        saved["environment"] = asked["environment"]  # releases up to 0.2.0 hashed its bytecode
    for key in ("scenario", "settings", "environment", "recipe", "seed"):
        if saved.get(key) != asked.get(key):
            what = "other settings" if key == "settings" else f"another {key}"
            raise InputError(f"The run cannot be resumed with {what} than it began with.")


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return list(value) if isinstance(value, Iterable) else str(value)
