"""What the trainer asks of a task, and the round that most tasks share."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from locker_gym.agents.learned import Learned
from locker_gym.envs.threads import default_threads
from locker_gym.evaluation.environments.adapting import adapt
from locker_gym.evaluation.environments.maker import EnvMaker
from locker_gym.evaluation.episode import play_episode
from locker_gym.evaluation.seeds import TRAINING_SEED, VALIDATION_SEED
from locker_gym.training.learner import Learner
from locker_gym.training.recipes import Recipe, Variant
from locker_gym.training.variants import usual_customers, variant_options

_FEWEST_VALIDATION_DAYS = 4  # below this, the interval of a share says nothing
_PPO_CLIP = 0.2  # the share by which an update may change an action's probability; PPO's usual


class RoundResult(NamedTuple):
    steps: int
    cost: float  # the mean, on the environment's own days
    loss: float


class Task(ABC):
    """All that training needs to know about one kind of policy."""

    # These defaults suit same-day delivery.
    methods: tuple[str, ...] = ("ppo",)  # those that a recipe's stages may name
    decides: str | None = None  # as for a ``DispatchNetwork``, if the policy is one
    shipped_weights = "learned-departures"  # what init = "learned" stands for
    baseline = "replan"  # the agent that validation compares with
    ordinary_customers = 100  # a problem with more is validated on fewer days
    steps_per_customer = 4  # few episodes are longer, with their loading and waiting

    def __init__(self, env: EnvMaker, recipe: Recipe) -> None:
        self.env, self.recipe = env, recipe
        self.options = {"scenario": env.scenario, **env.switches}  # for a plain environment

    @abstractmethod
    def new_policy(self) -> Any:
        """An untrained torch module, which ``save_weights`` can save."""

    @abstractmethod
    def train_round(
        self, learner: Learner, variants: list[Variant], generator: np.random.Generator
    ) -> RoundResult:
        """Play some days, and learn from them. All chance has to come from ``generator``."""

    def validation_days(self) -> int:
        """A large problem gets fewer, since each says more and takes the baseline far longer."""
        asked = self.recipe.validation_episodes
        share = min(self.ordinary_customers / usual_customers(self.env.scenario), 1) ** 2
        return max(round(asked * share), min(asked, _FEWEST_VALIDATION_DAYS))

    def policy_costs(self, policy: Any, days: int) -> list[float]:
        """The true cost of each validation day, when the policy takes its likeliest actions."""
        return list(self.agent_costs(Learned(policy), days))

    def agent_costs(self, agent: Any, days: int) -> Iterator[float]:
        env, agent = adapt(self.env, self.env.make(), agent)
        for day in range(days):
            yield play_episode(env, agent, VALIDATION_SEED + day).cost


class Played(NamedTuple):
    """The days that one thread played side by side."""

    decisions: Any  # in the form that the task learns from
    costs: Sequence[float]  # of each day
    steps: int


class ThreadedTask(Task):
    """A task whose round plays groups of days in threads, and then learns from them all.

    The groups do not depend on the number of cores, and so neither does the result. Each thread
    runs torch on one core, since tensors this small gain nothing from more.
    """

    @property
    def has_own_threads(self) -> bool:
        """Whether ``play`` uses all the cores by itself, so that the groups take turns."""
        return False

    @abstractmethod
    def count_groups(self) -> int:
        """Into how many groups a round's own episodes are split."""

    @abstractmethod
    def play(
        self,
        learner: Learner,
        options: dict[str, Any],
        seeds: list[int],
        generator: np.random.Generator,
    ) -> Played:
        """Play a day for each seed, in environments with these options, and explore."""

    @abstractmethod
    def learn(
        self, learner: Learner, groups: list[Any], generator: np.random.Generator, pool: Executor
    ) -> float:
        """Learn from each group's decisions. Returns the mean loss of the first epoch."""

    def count_episodes(self, asked: int) -> int:
        """How many are played where a recipe asks for some."""
        return asked

    def train_round(
        self, learner: Learner, variants: list[Variant], generator: np.random.Generator
    ) -> RoundResult:
        repeats = learner.stage.repeats if learner.stage.method == "gradient" else 1

        def play_group(group: Variant, own: np.random.Generator) -> Played:
            n_days = max(self.count_episodes(group.episodes) // repeats, 1)
            seeds = np.repeat(own.integers(TRAINING_SEED, 2**62, n_days), repeats).tolist()
            return self.play(learner, variant_options(self.options, group, own), seeds, own)

        count = self.count_groups()
        groups = variants + [Variant(self.recipe.episodes // count)] * count
        with ThreadPoolExecutor(default_threads(), "locker-gym-training") as pool:
            each = groups, generator.spawn(len(groups))
            played = list((map if self.has_own_threads else pool.map)(play_group, *each))
            loss = self.learn(learner, [one.decisions for one in played], generator, pool)
        cost = np.mean([one.costs for one in played[len(variants) :]])
        return RoundResult(sum(one.steps for one in played), float(cost), loss)


def clipped_gain(change: Tensor, advantage: Tensor) -> Tensor:
    """PPO's objective, given the change in the log-probability of the action that was taken."""
    ratio = change.exp()
    return torch.minimum(ratio * advantage, ratio.clamp(1 - _PPO_CLIP, 1 + _PPO_CLIP) * advantage)
