"""What a training run is asked to do, checked before any work and kept for resuming."""

import dataclasses
import json
from dataclasses import dataclass
from typing import Any

import numpy as np

from locker_gym.envs.setup import make_setup
from locker_gym.errors import InputError
from locker_gym.evaluation._running.digests import scenario_digest
from locker_gym.evaluation._running.spec import EnvArgument, make_run_spec
from locker_gym.files import PathLike
from locker_gym.limits import checked_number
from locker_gym.scenarios.scenario import Scenario
from locker_gym.training.recipes import Recipe, load_recipe, recipe_from
from locker_gym.training.rounds import variant_options

DEFAULT_ENV, DEFAULT_RECIPE = "LockerGym/City30-v0", "quick"


@dataclass(frozen=True)
class Job:
    env: str | None  # an id or a folder; None for a Scenario made in Python
    settings: dict[str, Any]
    options: dict[str, Any]  # for LockerEnv, the scenario included
    recipe: Recipe
    seed: int
    minutes: float | None
    steps: int | None

    def description(self) -> dict[str, Any]:
        described = {
            "env": self.env,
            "settings": self.settings,
            "scenario": scenario_digest(self.options["scenario"]),
            "recipe": dataclasses.asdict(self.recipe),
            "seed": self.seed,
            "minutes": self.minutes,
            "steps": self.steps,
        }
        plain: dict[str, Any] = json.loads(json.dumps(described, default=_plain))
        return plain

    def share_done(self, steps: int, seconds: float) -> float:
        """Of the budget: the first limit to be reached, or without any the recipe's length."""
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
    if env is None:
        env, settings = saved.get("env") or DEFAULT_ENV, saved.get("settings", {}) | settings
    if recipe is None:
        recipe = recipe_from(saved["recipe"]) if saved else DEFAULT_RECIPE
    chosen = recipe if isinstance(recipe, Recipe) else load_recipe(recipe)
    if init is not None:
        chosen = dataclasses.replace(chosen, init=str(init))
    if minutes is None and steps is None:
        minutes, steps = saved.get("minutes"), saved.get("steps")
    seed = saved.get("seed", 0) if seed is None else seed
    run = make_run_spec(env, ["rollout"], settings)
    job = Job(
        env=None if isinstance(env, Scenario) else run.label,
        settings=settings,
        options={"scenario": run.scenario, **run.switches},
        recipe=chosen,
        seed=checked_number("seed", seed, whole=True),
        minutes=None if minutes is None else checked_number("minutes", minutes, least=1e-6),
        steps=None if steps is None else checked_number("steps", steps, whole=True, least=1),
    )
    for number, variant in enumerate(chosen.variant, 1):
        try:
            make_setup(**variant_options(job.options, variant, np.random.default_rng(0)))
        except InputError as error:
            raise InputError(f"The recipe's [[variant]] number {number}: {error}") from error
    if saved:
        _check_same_run(saved, job.description())
    return job


def _check_same_run(saved: dict[str, Any], asked: dict[str, Any]) -> None:
    for key in ("scenario", "settings", "recipe", "seed"):
        if saved[key] != asked[key]:
            raise InputError(f"The run cannot be resumed with another {key} than it began with.")


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else list(value)
