"""Playing days trip by trip with a dispatch network that explores."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import expit

from locker_gym.agents.learned_dispatch import action_of
from locker_gym.agents.policy.dispatch_network import DispatchNetwork, Outputs, Shelf
from locker_gym.arrays import Array
from locker_gym.envs.dispatch import DispatchEnv
from locker_gym.envs.pricing_view import PricingView, pricing_view
from locker_gym.planning.dispatcher import Dispatcher
from locker_gym.training.price_teacher import FUTURES, Loads, PriceTeacher

_ITERATIONS, _WAVE_ITERATIONS = 12, 2  # as for Replan
PRICE_NOISE = 0.5  # the standard deviation of a score
_WAITS_JUDGED = 0.3  # one wait is much like the next


@dataclass(slots=True)
class Choice:
    """One step."""

    shelf: Shelf
    outputs: Outputs
    leaves: bool
    taken: Array  # (parcels,) bits, or scores with their noise
    leaving_counts: bool = True  # whether ``leaves`` had any effect
    taken_counts: bool = True
    reward: float = 0.0
    advantage: float = 0.0
    to_come: float = 0.0
    # These are the teacher's, where it has looked.
    saving: float | None = None  # from a wait
    errors: Array | None = None  # (parcels,) positive where one should be sent more often
    loads: Loads | None = None


class _PricingEnv(DispatchEnv):
    view: PricingView

    def make_dispatcher(self, key: int) -> Dispatcher:
        iterations = _WAVE_ITERATIONS if self.problem.has_waves else _ITERATIONS
        return Dispatcher(self.problem, key, iterations, 1 + FUTURES)

    def make_view(self, dispatcher: Dispatcher) -> PricingView:
        return pricing_view(dispatcher)


def play_days(
    network: DispatchNetwork,
    options: dict[str, Any],
    seeds: Sequence[int],
    generator: np.random.Generator,
    taught: bool,
) -> tuple[list[list[Choice]], list[float]]:
    """Play the days side by side. Returns each one's choices, and its cost."""
    kind: Any = _PricingEnv if network.decides == "prices" else DispatchEnv
    actions = "timing" if network.decides == "timing" else "parcels"
    envs = [kind(**options | {"actions": actions}) for _ in seeds]
    seen = {day: env.reset(seed=seeds[day])[0] for day, env in enumerate(envs)}
    teachers = [PriceTeacher(env.view, generator) for env in envs if taught]
    days: list[list[Choice]] = [[] for _ in seeds]
    while seen:
        shelves = [Shelf.of(observation) for observation in seen.values()]
        for day, shelf, outputs in zip(list(seen), shelves, network.answer(shelves), strict=True):
            env, choice = envs[day], _drawn(network.decides, shelf, outputs, generator)
            if network.decides == "prices":
                view = env.view
                is_open = len(shelf.rows) > 0 and view.is_open
                choice.leaving_counts = is_open and view.may_wait()
                choice.taken_counts = is_open and (choice.leaves or not choice.leaving_counts)
                if taught and is_open:
                    _label(choice, view, teachers[day], generator)
            action = action_of(network.decides, env.problem, shelf, choice.leaves, choice.taken)
            seen[day], choice.reward, ended, _, _ = env.step(action)
            days[day].append(choice)
            if ended:
                del seen[day]
    return days, [env.summary()["cost"] for env in envs]


def _drawn(decides: str, shelf: Shelf, outputs: Outputs, generator: np.random.Generator) -> Choice:
    leaves, scores = bool(generator.random() < expit(outputs.leave)), outputs.scores
    if decides == "prices":
        taken = scores + PRICE_NOISE * generator.standard_normal(len(scores), np.float32)
    else:
        taken = (generator.random(len(scores)) < expit(scores)).astype(np.float32)
    return Choice(shelf, outputs, leaves, taken, taken_counts=leaves)


def _label(
    choice: Choice, view: PricingView, teacher: PriceTeacher, generator: np.random.Generator
) -> None:
    if view.problem.has_waves:
        choice.errors = teacher.judge_wave(choice.taken)
    elif choice.taken_counts or generator.random() < _WAITS_JUDGED:
        choice.saving, choice.taken = teacher.judge_wait(), choice.outputs.scores
        choice.loads = teacher.judge_loads(choice.taken) if choice.taken_counts else None
