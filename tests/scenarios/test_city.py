"""The generated city against central Daejeon's figures, and the bundled copy of it."""

import runpy

import networkx as nx
import numpy as np
import pytest

from locker_gym.errors import InputError
from locker_gym.files import bundled
from locker_gym.scenarios import load_scenario, save_scenario
from locker_gym.scenarios.city import generate_city


def graph_of(network):
    return nx.DiGraph(zip(network.tail.tolist(), network.head.tolist(), strict=True))


@pytest.mark.parametrize(("nodes", "seed"), [(1000, 0), (1000, 1), (1000, 2), (10_000, 0)])
def test_it_has_the_size_and_the_roads_of_central_daejeon(nodes, seed):
    city = generate_city(nodes, seed)
    assert (city.n_nodes, city.n_roads) == (nodes, round(2.384 * nodes))
    extent = np.array([np.ptp(city.x), np.ptp(city.y)]) / np.sqrt(nodes / 1000)
    assert extent == pytest.approx([10_700, 9_400], abs=1)
    assert np.percentile(city.length_m, [10, 50, 90]) == pytest.approx([64, 183, 453], 0.15)
    shares = [np.mean(city.speed_kmh == limit) for limit in (30, 40, 50, 60)]
    assert shares == pytest.approx([0.21, 0.07, 0.60, 0.12], abs=0.015)


@pytest.mark.parametrize("nodes", [100, 137, 400, 1000])
def test_every_city_is_planar_and_strongly_connected(nodes):
    for seed in range(4):
        graph = graph_of(generate_city(nodes, seed))
        assert len(graph) == nodes
        assert nx.is_strongly_connected(graph)
        assert nx.is_planar(graph)


def test_streets_meet_only_at_nodes_and_some_are_one_way():
    city = generate_city(seed=2)
    graph = graph_of(city)
    assert 0.03 < np.mean([not graph.has_edge(head, tail) for tail, head in graph.edges]) < 0.1
    start, end = (city.x + 1j * city.y)[np.array(graph.to_undirected().edges).T]
    side_of_start, side_of_end = (
        ((point[None] - start[:, None]) * np.conj(end - start)[:, None]).imag.round()
        for point in (start, end)
    )
    straddles = side_of_start * side_of_end < 0
    assert not (straddles & straddles.T).any()


def test_three_bridges_are_all_that_join_the_banks():
    city = generate_city(seed=2)
    graph = graph_of(city).to_undirected()
    graph.add_edges_from(("west", node) for node in np.flatnonzero(city.x < 4500).tolist())
    graph.add_edges_from(("east", node) for node in np.flatnonzero(city.x > 7500).tolist())
    assert nx.edge_connectivity(graph, "west", "east") == 3


@pytest.mark.parametrize("arguments", [(99, 0), (10**9, 0), (1000.5, 0), (1000, -1)])
def test_bad_arguments_are_refused(arguments):
    with pytest.raises(InputError):
        generate_city(*arguments)


def test_the_script_reproduces_the_bundled_city(tmp_path):
    save_scenario(runpy.run_path(str(bundled("data/generate.py")))["city"](), tmp_path)
    for name in ("nodes.csv", "roads.csv", "stops.csv", "scenario.toml"):
        assert (tmp_path / name).read_text() == (bundled("data/city") / name).read_text()


def test_eighteen_of_thirty_bundled_customers_can_walk_to_a_locker():
    stops = load_scenario(bundled("data/city")).stops
    place = stops.x + 1j * stops.y
    walks = np.abs(place[stops.customers][:, None] - place[stops.lockers])
    assert walks.shape == (30, 6)
    assert (walks.min(axis=1) <= 800).sum() == 18
