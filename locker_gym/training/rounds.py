"""One round of training. It depends only on the learner, the run's seed and the round's number."""

import dataclasses
from typing import Any, NamedTuple

import numpy as np
from sb3_contrib import MaskablePPO
from stable_baselines3.common.logger import Logger

from locker_gym.agents.policy.maskable import AttentionPolicy
from locker_gym.envs.vector import LockerVectorEnv
from locker_gym.evaluation.seeds import TRAINING_SEED
from locker_gym.mdp.stops import RandomStops
from locker_gym.roads.typical import typical_traffic
from locker_gym.scenarios.city import generate_city
from locker_gym.scenarios.scenario import Scenario
from locker_gym.training.experience import Experience, gather
from locker_gym.training.learner import Learner
from locker_gym.training.objectives import learn
from locker_gym.training.parallel import workers
from locker_gym.training.recipes import Recipe, Stage, Variant
from locker_gym.training.vec_env import SB3VecEnv

_NEW_CITY_NODES = (500, 2000)
_SHARD = 64  # episodes that one thread plays side by side


class RoundResult(NamedTuple):
    steps: int
    cost: float  # the mean, on the environment's own days
    loss: float


def play_round(
    learner: Learner, recipe: Recipe, options: dict[str, Any], seed: int, number: int, steps: int
) -> RoundResult:
    """``options`` make the environment, and ``steps`` have been trained so far."""
    generator = np.random.default_rng([seed, number])
    index, done = recipe.stage_at(steps)
    stage = recipe.stage[index]
    rate = stage.learning_rate + done * (stage.final_learning_rate - stage.learning_rate)
    options = options | {"observe_stop_times": True}
    taught = stage.method == "imitation"
    repeats = 1 if taught else stage.repeats

    def play(variant: Variant, own: np.random.Generator) -> Experience:
        days = own.integers(TRAINING_SEED, 2**62, max(variant.episodes // repeats, 1))
        seeds = np.repeat(days, repeats).tolist()
        envs = LockerVectorEnv(len(seeds), threads=1, **variant_options(options, variant, own))
        return gather(learner, envs, seeds, own, taught)

    with workers() as pool:
        if stage.method == "ppo":
            return _ppo_round(learner, stage, rate, options, recipe.episodes, generator)
        others, count = _variants_of(recipe, number), -(-recipe.episodes // _SHARD)
        shards = others + [Variant(recipe.episodes // count)] * count
        experiences = list(pool.map(play, shards, generator.spawn(len(shards))))
        loss = learn(learner, experiences, stage, rate, generator, pool)
    cost = np.mean([one.costs for one in experiences[len(others) :]])
    return RoundResult(sum(one.steps for one in experiences), float(cost), loss)


def _variants_of(recipe: Recipe, number: int) -> list[Variant]:
    count = min(recipe.variants_per_round, len(recipe.variant))
    return [recipe.variant[(number * count + turn) % len(recipe.variant)] for turn in range(count)]


def variant_options(
    options: dict[str, Any], variant: Variant, generator: np.random.Generator
) -> dict[str, Any]:
    options = options | variant.settings
    if variant.new_city:
        options["scenario"] = _in_new_city(options["scenario"], generator)
    return options


def _in_new_city(scenario: Scenario, generator: np.random.Generator) -> Scenario:
    """The same fleet and costs in a newly generated city, with its depot anywhere."""
    nodes = int(generator.integers(*_NEW_CITY_NODES))
    network = generate_city(nodes, seed=int(generator.integers(TRAINING_SEED, 10**9)))
    depot = int(generator.integers(network.n_nodes))
    stops = RandomStops(depot, scenario.n_customers, scenario.n_lockers)
    return dataclasses.replace(
        scenario, network=network, traffic=typical_traffic(network), stops=stops, folder=None
    )


def _ppo_round(
    learner: Learner,
    stage: Stage,
    rate: float,
    options: dict[str, Any],
    n_envs: int,
    generator: np.random.Generator,
) -> RoundResult:
    envs = SB3VecEnv("LockerGym/Custom-v0", n_envs, **options)
    n_steps = 2 * envs.vector_env.scenario.n_customers  # no episode is much longer
    model = MaskablePPO(
        AttentionPolicy,
        envs,
        learning_rate=rate,
        n_steps=n_steps,
        batch_size=_even_batch(n_steps * n_envs, stage.batch),
        n_epochs=stage.epochs,
        gamma=1.0,
        ent_coef=stage.entropy,
        vf_coef=0.05,
        seed=int(generator.integers(TRAINING_SEED, 2**31)),
        device="cpu",
    )
    model.set_logger(Logger(None, []))
    assert isinstance(model.policy, AttentionPolicy)
    model.policy.use(learner.network, learner.optimizers[0])
    model.learn(n_steps * n_envs)
    learner.blend(1.0)
    returns = [episode["r"] for episode in model.ep_info_buffer or ()]
    cost = -float(np.mean(returns or np.nan)) * envs.vector_env.reward_scale
    return RoundResult(model.num_timesteps, cost, float(model.logger.name_to_value["train/loss"]))


def _even_batch(total: int, wanted: int) -> int:
    """The divisor of ``total`` nearest to ``wanted``, so that no batch is a remnant."""
    sizes = [size for size in range(2, total + 1) if total % size == 0]
    return min(sizes, key=lambda size: abs(size - wanted))
