"""The tasks of the dispatch network, which decides what leaves while the planner drives."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from scipy.special import expit
from torch import Tensor
from torch.nn import functional

from locker_gym.agents.learned.departures import DepartureView
from locker_gym.agents.learned.dispatch import LearnedView, action_of
from locker_gym.agents.policy.dispatch_network import DispatchNetwork, Outputs, Shelf, shelf_of_rows
from locker_gym.arrays import Array
from locker_gym.envs.dispatch import DispatchEnv
from locker_gym.envs.dispatch_view import ACTIONS
from locker_gym.envs.driven_group import DrivenGroup
from locker_gym.planning.dispatch.dispatcher import Dispatcher
from locker_gym.training.learner import Learner
from locker_gym.training.recipes import Stage
from locker_gym.training.tasks.base import Played, ThreadedTask, clipped_gain

_GROUP_EPISODES = 16  # that are played side by side


@dataclass(slots=True)
class Step:
    shelf: Shelf
    outputs: Outputs  # the network's, when the step was played
    leaves: bool
    taken: Array  # what was drawn for each of the outputs' scores
    leaving_mattered: bool = True  # false where ``leaves`` had no effect, and so teaches nothing
    taken_mattered: bool = True
    reward: float = 0.0
    advantage: float = 0.0
    target: Any = None  # what the network should have given: the value, or a teacher's scores


class DispatchTask(ThreadedTask):
    """Trains by PPO. Subclasses say what the network decides."""

    methods: tuple[str, ...] = ("ppo", "gradient")
    decides: str

    def new_policy(self) -> DispatchNetwork:
        return DispatchNetwork(self.recipe.network, self.decides)

    def make_env(self, options: dict[str, Any]) -> Any:
        if self.env.custom:
            return self.env.make()
        return DispatchEnv(**options | (self.env.dispatch or {}))

    @property
    def has_own_threads(self) -> bool:
        """A user's code, and the views of ``learned``, need Python between all their searches."""
        return self.decides in ACTIONS and not self.env.custom

    def count_groups(self) -> int:
        return min(max(-(-self.recipe.episodes // _GROUP_EPISODES), 2), self.recipe.episodes)

    def play(
        self,
        learner: Learner,
        options: dict[str, Any],
        seeds: list[int],
        generator: np.random.Generator,
    ) -> Played:
        envs = [self.make_env(options) for _ in seeds]
        group = DrivenGroup(envs) if self.has_own_threads else _OneByOne(envs)
        seen = {day: start[0] for day, start in group.reset(dict(enumerate(seeds))).items()}
        days: list[list[Step]] = [[] for _ in seeds]
        while seen:
            shelves, actions = [Shelf.of(observation) for observation in seen.values()], {}
            answers = learner.network.answer(shelves)
            for day, shelf, outputs in zip(seen, shelves, answers, strict=True):
                core, leaves = envs[day].unwrapped, bool(generator.random() < expit(outputs.leave))
                days[day].append(step := Step(shelf, outputs, leaves, outputs.scores))
                # Dispatch steps more slowly once it has been asked for its view.
                self.explore(step, core.view if isinstance(core, LearnedEnv) else None, generator)
                actions[day] = action_of(self.decides, core.problem, shelf, leaves, step.taken)
            for day, result in group.step(actions).items():
                seen[day], days[day][-1].reward, ended, _, _ = result
                if ended:
                    del seen[day]
        return Played(days, [env.unwrapped.summary()["cost"] for env in envs], sum(map(len, days)))

    def explore(self, step: Step, view: Any, generator: np.random.Generator) -> None:
        """Draw ``step.taken``: here a bit for each score, which is its logit."""
        scores = step.outputs.scores
        step.taken = (generator.random(len(scores)) < expit(scores)).astype(np.float32)
        step.taken_mattered = step.leaves

    def learn(
        self, learner: Learner, groups: list[Any], generator: np.random.Generator, pool: Executor
    ) -> float:
        stage = learner.stage
        for days in groups if stage.method != "imitation" else ():
            find_advantages(days, stage)
        steps = [one for days in groups for day in days for one in day if one.target is not None]
        losses, n_batches = [], -(-len(steps) // stage.batch)
        for _ in range(stage.epochs if steps else 0):
            for rows in np.array_split(generator.permutation(len(steps)), n_batches):
                batch = [steps[row] for row in rows]
                outputs = learner.network([one.shelf for one in batch])
                loss = self.loss(Outputs(*(part.cpu() for part in outputs)), batch, stage)
                torch.autograd.backward(loss)
                learner.update()
                losses.append(loss.item())
        return float(np.mean(losses[:n_batches] or np.nan))

    def loss(self, outputs: Outputs, batch: Sequence[Step], stage: Stage) -> Tensor:
        """PPO's. Each bit is clipped on its own, or a full shelf would always be clipped."""
        advantages = _floats([one.advantage for one in batch])
        leaves, before = _floats([(one.leaves, one.outputs.leave) for one in batch]).T
        change = _log_chance(outputs.leave, leaves) - _log_chance(before, leaves)
        entropy = -_log_chance(outputs.leave, outputs.leave.sigmoid())
        gains = clipped_gain(change, advantages) + stage.entropy * entropy
        gain = gains @ _floats([one.leaving_mattered for one in batch])
        shelves = shelf_of_rows([len(one.taken) for one in batch])
        taken = _floats(np.concatenate([one.taken for one in batch]))
        before = _floats(np.concatenate([one.outputs.scores for one in batch]))
        change = _log_chance(outputs.scores, taken) - _log_chance(before, taken)
        mattered = _floats([one.taken_mattered for one in batch])
        gain += clipped_gain(change, advantages[shelves]) @ mattered[shelves]
        value_loss = functional.mse_loss(outputs.value, _floats([one.target for one in batch]))
        return stage.value_weight * value_loss - gain / len(batch)


class TimingTask(DispatchTask):
    decides = "timing"


class ParcelsTask(DispatchTask):
    decides = "parcels"


class DeparturesTask(DispatchTask):
    """For ``learned``: whether a van waits, leaves alone, or leaves with all the free vans."""

    decides = "departures"

    def make_env(self, options: dict[str, Any]) -> Any:
        return LearnedEnv(DepartureView, **options)

    def explore(self, step: Step, view: Any, generator: np.random.Generator) -> None:
        super().explore(step, view, generator)
        step.leaving_mattered = view.is_open and view.may_wait()
        step.taken_mattered = view.is_open and (step.leaves or not step.leaving_mattered)


class LearnedEnv(DispatchEnv):
    """Dispatch with the actions of one of ``learned``'s networks."""

    def __init__(self, view_type: type[LearnedView], **options: Any) -> None:
        super().__init__(actions="parcels", **options)
        self._view_type = view_type

    def make_view(self, dispatcher: Dispatcher) -> LearnedView:
        return self._view_type(dispatcher)


class _OneByOne:
    """As ``DrivenGroup``, for environments that may have wrappers or steps of their own."""

    def __init__(self, envs: Sequence[Any]) -> None:
        self._envs = envs

    def reset(self, seeds: dict[int, int]) -> dict[int, Any]:
        return {env: self._envs[env].reset(seed=seed) for env, seed in seeds.items()}

    def step(self, actions: dict[int, Any]) -> dict[int, Any]:
        return {env: self._envs[env].step(action) for env, action in actions.items()}


def find_advantages(days: Sequence[Sequence[Step]], stage: Stage) -> None:
    """By GAE, or for ``gradient`` from the other plays of the same day, which follow each other."""
    returns = np.array([sum(one.reward for one in day) for day in days])
    for number, day in enumerate(days):
        advantage = next_value = 0.0
        for one in reversed(day):
            advantage = one.reward + next_value - one.outputs.value + stage.gae_lambda * advantage
            next_value = one.outputs.value
            one.advantage, one.target = advantage, advantage + next_value
            if stage.method == "gradient":
                first = number - number % stage.repeats
                one.advantage = returns[number] - returns[first : first + stage.repeats].mean()
    # They are normalized in each group, so that no kind of day outweighs the others.
    found = [one.advantage for day in days for one in day]
    mean, spread = np.mean(found), np.std(found) + 1e-8
    for day in days:
        for one in day:
            one.advantage = float((one.advantage - mean) / spread)


def _floats(values: object) -> Tensor:
    return torch.from_numpy(np.asarray(values, np.float32))


def _log_chance(logits: Tensor, bits: Tensor) -> Tensor:
    return bits * logits - functional.softplus(logits)
