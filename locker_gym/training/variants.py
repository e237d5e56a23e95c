"""The other days that a recipe's ``[[variant]]`` tables add to training."""

import dataclasses
from typing import Any

import numpy as np

from locker_gym.evaluation.seeds import TRAINING_SEED
from locker_gym.mdp.stops import RandomStops
from locker_gym.roads.typical import typical_traffic
from locker_gym.scenarios.city import generate_city
from locker_gym.scenarios.scenario import Scenario
from locker_gym.training.recipes import Recipe, Variant

_NEW_CITY_NODES = (500, 2000)


def variants_of(recipe: Recipe, number: int) -> list[Variant]:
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
