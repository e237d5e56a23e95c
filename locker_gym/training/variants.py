"""The other days that a recipe's ``[[variant]]`` tables add to training."""

import dataclasses
import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import Delaunay, distance_matrix

from locker_gym.envs.generated_windows import with_windows
from locker_gym.envs.setup import SWITCHES
from locker_gym.errors import InputError
from locker_gym.evaluation.seeds import TRAINING_SEED
from locker_gym.limits import LIMITS, checked_number
from locker_gym.mdp.settings import Orders
from locker_gym.mdp.stops import RandomStops, Stops
from locker_gym.roads.network import Network
from locker_gym.roads.traffic import TrafficModel
from locker_gym.roads.typical import typical_traffic
from locker_gym.scenarios.city import generate_city
from locker_gym.scenarios.generated_waves import generate_waves
from locker_gym.scenarios.locker_instances import generate_locker_instance
from locker_gym.scenarios.scenario import Scenario
from locker_gym.training.recipes import Recipe, Variant

# An option of variants whose days each have a scenario of their own: a function of the day's seed.
SCENARIO_OF = "scenario_of"
_NEW_CITY_NODES = (500, 2000)  # the least and the most; larger cities are slow to generate
_PLANE_M = 10_000  # the side of a plane or a village before map_scale, about that of a city
_PLANE_KMH = 25.0  # an ordinary speed in town
_NODES_PER_STOP = 1.3  # on a plane or in a village; the spare ones let days differ
_WINDOW_KEYS = ("window_min", "window_share")


@dataclass(frozen=True)
class _UnevenStops(RandomStops):
    demands: tuple[int, ...] = ()  # (stops,)
    capacities: tuple[float, ...] = ()  # (stops,)

    def template(self, network: Network) -> Stops:
        stops = super().template(network)
        return dataclasses.replace(stops, demand=self.demands, capacity=self.capacities)


def variants_of(recipe: Recipe, stage: int, number: int) -> list[Variant]:
    """The variants whose turn it is in the round with this number. ``stage`` counts from 0."""
    begun = [one for one in recipe.variant if one.first_stage <= stage + 1]
    queue = [one for one in begun for _ in range(one.turns)]
    count = min(recipe.variants_per_round, len(queue))
    return [queue[(number * count + turn) % len(queue)] for turn in range(count)]


def variant_options(
    options: dict[str, Any], variant: Variant, generator: np.random.Generator
) -> dict[str, Any]:
    """The arguments of one round's environments."""
    settings = variant.settings | {
        name: _draw(least, most, generator) for name, (least, most) in variant.ranges.items()
    }
    switches = {key: settings.pop(key) for key in SWITCHES if key in settings}
    if variant.new_instances:
        return options | switches | {SCENARIO_OF: functools.partial(_instance, settings)}
    windows: dict[str, Any] = {key: settings.pop(key) for key in _WINDOW_KEYS if key in settings}
    map_scale = checked_number("map_scale", settings.pop("map_scale", 1), least=0.001)
    most_demand = checked_number("most_demand", settings.pop("most_demand", 1), whole=True, least=1)
    most_room, loads = settings.pop("most_locker_capacity", None), settings.pop("loads", None)
    scenario = options["scenario"]
    if variant.new_waves:
        scenario = generate_waves(int(generator.integers(TRAINING_SEED, 2**62)))
    elif variant.has_new_map:
        scenario = _with_known_customers(scenario)
        customers = settings.get("customers", scenario.n_customers)
        size = int(1 + customers + settings.get("lockers", scenario.n_lockers))
        scenario = _on_new_map(scenario, variant, size, map_scale, generator)
    scenario = scenario.with_settings(**settings)
    if most_demand > 1 or most_room is not None:
        scenario = _with_uneven_stops(scenario, most_demand, most_room, generator)
    if loads is not None:
        total, largest = _demands(scenario)
        capacity = math.ceil(total / checked_number("loads", loads, least=0.01))
        scenario = scenario.with_settings(capacity=max(capacity, largest, 1))
    if windows:
        switches[SCENARIO_OF] = functools.partial(with_windows, scenario, **windows)
    return options | switches | {"scenario": scenario}


def _instance(settings: dict[str, Any], seed: int) -> Scenario:
    own = {key: value for key, value in settings.items() if key in ("customers", "window")}
    kind = {"several_vans": settings.get("several_vans", False), "windows": "window" in own}
    others = {key: value for key, value in settings.items() if key not in own | kind}
    return generate_locker_instance(seed, **own).scenario(**kind).with_settings(**others)


def usual_customers(scenario: Scenario) -> int:
    """With order slots, as many known customers as would place a usual day's orders."""
    if (model := scenario.order_model) is None:
        return scenario.n_customers
    return min(math.ceil(model.source.expected[-1] / Orders.chance), LIMITS["customers"]) or 1


def _with_known_customers(scenario: Scenario) -> Scenario:
    """Random customers in place of an order model, whose places lie on the old map."""
    if scenario.order_model is None or scenario.orders is None:
        return scenario
    stops = RandomStops(scenario.depot_node, usual_customers(scenario), scenario.n_lockers)
    has_time = scenario.orders.until_s > scenario.fleet.start_range_s[1]
    orders = dataclasses.replace(scenario.orders, early=Orders.early if has_time else 1)
    return dataclasses.replace(scenario, stops=stops, orders=orders, order_model=None)


def _demands(scenario: Scenario) -> tuple[float, int]:
    """The parcels of all the customers, or of a usual day in order slots, and the most of one."""
    stops, model = scenario.stops, scenario.order_model
    if model:
        demands = model.orders.demand
        return model.source.expected[-1] * demands.mean(), int(demands.max())
    demands = (stops if isinstance(stops, Stops) else stops.template(scenario.network)).demand
    return demands.sum(), int(demands.max())


def _draw(least: float, most: float, generator: np.random.Generator) -> float:
    """Evenly on a logarithmic scale, unless it starts at 0. Whole ends give a whole number."""
    is_whole = isinstance(least, int) and isinstance(most, int)
    share, end = generator.random(), most + is_whole
    value = least * (end / least) ** share if least else end * share
    return min(int(value), most) if is_whole else value


def _on_new_map(
    scenario: Scenario, variant: Variant, n_stops: int, scale: float, generator: np.random.Generator
) -> Scenario:
    """The same fleet and costs on a newly generated map, with its depot anywhere."""
    if variant.new_city:
        nodes = int(generator.integers(*_NEW_CITY_NODES))
        network = generate_city(nodes, seed=int(generator.integers(TRAINING_SEED, 10**9)))
    else:
        nodes = int(_NODES_PER_STOP * checked_number("stops", n_stops, most=300)) + 1
        network = (_village if variant.new_village else _plane)(nodes, generator)
    if scale != 1:
        lengths = {name: scale * getattr(network, name) for name in ("x", "y", "length_m")}
        network = dataclasses.replace(network, **lengths)
    traffic = typical_traffic(network) if variant.new_city else TrafficModel(network.speed_kmh)
    if variant.new_village:
        traffic = _lasting_jams(network, generator)
    depot = int(generator.integers(network.n_nodes))
    stops = RandomStops(depot, scenario.n_customers, scenario.n_lockers)
    return dataclasses.replace(scenario, network=network, traffic=traffic, stops=stops, folder=None)


def _plane(nodes: int, generator: np.random.Generator) -> Network:
    """Points that are spread evenly or in clusters, with a straight road between every two."""
    points = generator.random((nodes, 2))
    if generator.random() < 0.4:
        centres = points[generator.integers(generator.integers(2, 8), size=nodes) % nodes]
        points = centres + generator.normal(0, generator.uniform(0.04, 0.15), (nodes, 2))
    x, y = _PLANE_M * points.T
    tail, head = np.nonzero(~np.eye(nodes, dtype=bool))
    lengths = np.hypot(x[tail] - x[head], y[tail] - y[head])
    return Network(x, y, tail, head, lengths, np.full(len(lengths), _PLANE_KMH))


def _village(nodes: int, generator: np.random.Generator) -> Network:
    """A few points, joined by some of the two-way roads of their triangulation."""
    points = _PLANE_M * generator.random((max(nodes, 4), 2))
    corners = Delaunay(points).simplices
    joined = np.zeros((len(points), len(points)), bool)
    joined[corners, np.roll(corners, 1, axis=1)] = True
    lengths = distance_matrix(points, points) * generator.uniform(1, 1.4, joined.shape)
    lengths = np.triu(lengths * (joined | joined.T))
    kept = (minimum_spanning_tree(lengths).toarray() > 0) | (generator.random(joined.shape) < 0.45)
    one, other = np.nonzero(lengths * kept)
    speeds = np.tile(generator.choice([20.0, 30.0, 40.0], len(one)), 2)
    x, y = points.T
    return Network(
        x, y, np.r_[one, other], np.r_[other, one], np.tile(lengths[one, other], 2), speeds
    )


def _lasting_jams(network: Network, generator: np.random.Generator) -> TrafficModel:
    """Traffic in which some roads' speeds vary widely, and change slowly."""
    spread = generator.uniform(0.15, 0.5, network.n_roads) * (
        generator.random(network.n_roads) < 0.4
    )
    return TrafficModel(network.speed_kmh, spread * network.speed_kmh, generator.uniform(0.8, 0.95))


def _with_uneven_stops(
    scenario: Scenario, most_demand: int, most_room: Any, generator: np.random.Generator
) -> Scenario:
    if not isinstance(scenario.stops, RandomStops):
        raise InputError("most_demand and most_locker_capacity need random stops, or a new map.")
    size = scenario.n_stops
    demands = generator.integers(1, most_demand + 1, size)
    rooms = np.full(size, np.nan)
    if most_room is not None:
        most_room = checked_number("most_locker_capacity", most_room, whole=True, least=1)
        rooms = generator.integers(1, most_room + 1, size)
    stops = _UnevenStops(
        **dataclasses.asdict(scenario.stops), demands=tuple(demands), capacities=tuple(rooms)
    )
    fleet = dataclasses.replace(scenario.fleet, capacity=max(scenario.fleet.capacity, most_demand))
    return dataclasses.replace(scenario, stops=stops, fleet=fleet)
