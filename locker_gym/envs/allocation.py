"""Making room for a batch of environments."""

import numpy as np

from locker_gym.arrays import lazy_zeros
from locker_gym.envs.observation import Layout
from locker_gym.envs.setup import Setup
from locker_gym.envs.world import REST, STREAM, VISIT, Dealer, Endings, Exchange, World
from locker_gym.limits import check_memory
from locker_gym.mdp.records import TALLY, Terms, new_episodes, stop_records
from locker_gym.roads.days import new_days
from locker_gym.roads.dynamics import roads_for
from locker_gym.roads.router import router_for
from locker_gym.roads.workspace import new_searches, search_bytes
from locker_gym.scenarios.random_stops import stop_draw


def new_world(
    setup: Setup, layout: Layout, count: int, lanes: int, desks: int, keep_endings: bool
) -> World:
    scenario, network = setup.scenario, setup.scenario.network
    n_stops, n_vehicles = scenario.n_stops, scenario.fleet.vehicles
    router, groups = router_for(network), -(-count // lanes)
    check_memory(f"{count:,} environments", count * _bytes_each(setup, layout), "Use fewer.")

    terms = Terms.of(scenario.n_customers, scenario.fleet, scenario.service, scenario.costs)
    episodes = new_episodes(terms, count, n_stops, n_vehicles)
    episodes.stops[:] = stop_records(
        setup.template, scenario.service, scenario.costs, setup.open_lockers
    )
    earliest, latest = scenario.fleet.start_range_s if setup.start is None else [setup.start] * 2
    lengths = network.length_m if setup.routing == "shortest" else None
    searches = new_searches(router, groups, lanes, lengths, desks)
    vertices = searches.reach.shape[1]
    most_visits = 2 * scenario.n_customers  # each takes a customer, or returns after one that did
    kept = count * keep_endings
    return World(
        roads=roads_for(network, scenario.traffic),
        router=router,
        units=setup.units,
        dealer=Dealer(stop_draw(scenario), float(earliest), int(latest - earliest) // 60 + 1),
        episodes=episodes,
        days=new_days(count, network.n_roads),
        streams=np.zeros(count, STREAM),
        fleet_paths=lazy_zeros((count, n_vehicles, vertices), np.int32),
        left_at=lazy_zeros((count, n_vehicles, vertices), np.float64),
        visits=np.zeros((count, most_visits), VISIT),
        searches=searches,
        homeward=new_searches(router, desks, 1, lengths, desks),
        scratch=lazy_zeros((desks, 2, vertices), np.int32),
        weighed_slots=np.zeros((desks, lanes), np.int32),
        nearness=np.zeros((count, n_stops), np.float32),
        travel_s=np.zeros((count, n_stops)),
        exchange=Exchange(
            commands=np.full(count, REST),
            rewards=np.zeros(count),
            outcomes=np.zeros(count, np.int8),
            features=np.zeros((count, layout.width), np.float32),
            masks=np.zeros((count, n_stops), np.int8),
            arrivals=np.zeros((count, n_vehicles)),
        ),
        endings=Endings(
            keep=keep_endings,
            features=np.zeros((kept, layout.width), np.float32),
            masks=np.zeros((kept, n_stops), np.int8),
            states=np.zeros((kept, network.n_roads * setup.observes_traffic), np.int8),
            tally=np.zeros(kept, TALLY),
            visits=np.zeros((kept, most_visits), VISIT),
            n_visits=np.zeros(kept, np.int32),
        ),
    )


def _bytes_each(setup: Setup, layout: Layout) -> int:
    scenario = setup.scenario
    page = 4096  # a path takes about one, and so do its times
    return (
        search_bytes(router_for(scenario.network))
        + scenario.network.n_roads * (1 + 4 * setup.observes_traffic)
        + 2 * scenario.n_customers * scenario.n_lockers
        + 8 * scenario.n_stops**2 * setup.observes_stop_times
        + 24 * layout.width
        + 2 * page * scenario.fleet.vehicles
    )
