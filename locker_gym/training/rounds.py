"""One round of training. It depends only on the learner, the run's seed and the round's number."""

from typing import NamedTuple

import numpy as np

from locker_gym.agents.policy.dispatch_network import DispatchNetwork
from locker_gym.envs.vector import LockerVectorEnv
from locker_gym.evaluation.seeds import TRAINING_SEED
from locker_gym.training.dispatch_days import Choice, play_days
from locker_gym.training.dispatch_objectives import learn_dispatch
from locker_gym.training.experience import Experience, gather
from locker_gym.training.job import Job
from locker_gym.training.learner import Learner
from locker_gym.training.objectives import learn
from locker_gym.training.parallel import workers
from locker_gym.training.ppo import ppo_round
from locker_gym.training.recipes import Stage, Variant
from locker_gym.training.variants import variant_options, variants_of

_SHARD, _DISPATCH_SHARD = 64, 16  # episodes that one thread plays side by side
_SAME_DAY_LENGTH = 4  # a same-day episode has about as many decisions as this many others


class RoundResult(NamedTuple):
    steps: int
    cost: float  # the mean, on the environment's own days
    loss: float


def play_round(learner: Learner, job: Job, number: int, steps: int) -> RoundResult:
    """``steps`` have been trained so far."""
    recipe, generator = job.recipe, np.random.default_rng([job.seed, number])
    index, done = recipe.stage_at(steps)
    stage = recipe.stage[index]
    rate = stage.learning_rate + done * (stage.final_learning_rate - stage.learning_rate)
    others = variants_of(recipe, index, number)
    if isinstance(learner.network, DispatchNetwork):
        return _dispatch_round(learner, job, stage, rate, others, generator)
    options = job.options | {"observe_stop_times": True}
    taught = stage.method == "imitation"
    repeats = 1 if taught else stage.repeats

    def play(variant: Variant, own: np.random.Generator) -> Experience:
        episodes = variant.episodes // _SAME_DAY_LENGTH if job.is_same_day else variant.episodes
        days = own.integers(TRAINING_SEED, 2**62, max(episodes // repeats, 1))
        seeds = np.repeat(days, repeats).tolist()
        envs = LockerVectorEnv(len(seeds), threads=1, **variant_options(options, variant, own))
        return gather(learner, envs, seeds, own, taught)

    with workers() as pool:
        if stage.method == "ppo":
            return RoundResult(*ppo_round(learner, job, stage, rate, generator))
        count = -(-recipe.episodes // _SHARD)
        shards = others + [Variant(recipe.episodes // count)] * count
        experiences = list(pool.map(play, shards, generator.spawn(len(shards))))
        loss = learn(learner, experiences, stage, rate, generator, pool)
    cost = np.mean([one.costs for one in experiences[len(others) :]])
    return RoundResult(sum(one.steps for one in experiences), float(cost), loss)


def _dispatch_round(
    learner: Learner,
    job: Job,
    stage: Stage,
    rate: float,
    others: list[Variant],
    generator: np.random.Generator,
) -> RoundResult:
    options = job.options | (job.env.dispatch or {})
    repeats = stage.repeats if stage.method == "gradient" else 1

    def play(variant: Variant, own: np.random.Generator) -> tuple[list[list[Choice]], list[float]]:
        days = own.integers(TRAINING_SEED, 2**62, max(variant.episodes // repeats, 1))
        seeds, arguments = np.repeat(days, repeats).tolist(), variant_options(options, variant, own)
        return play_days(learner.network, arguments, seeds, own)

    episodes = job.recipe.episodes
    count = min(max(-(-episodes // _DISPATCH_SHARD), 2), episodes)
    shards = others + [Variant(episodes // count)] * count
    with workers() as pool:
        played = list(pool.map(play, shards, generator.spawn(len(shards))))
        loss = learn_dispatch(learner, [days for days, _ in played], stage, rate, generator)
    cost = np.mean([costs for _, costs in played[len(others) :]])
    return RoundResult(sum(len(day) for days, _ in played for day in days), float(cost), loss)
