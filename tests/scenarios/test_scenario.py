"""Scenarios made in Python check themselves, since the kernels check nothing."""

import dataclasses

import numpy as np
import pytest

from locker_gym import (
    InputError,
    Network,
    RandomStops,
    Scenario,
    Stops,
    TrafficModel,
    save_scenario,
)
from tests.worlds import on_street, street


def with_barred(nodes, stops):
    network = dataclasses.replace(street(), through=~np.isin(np.arange(6), nodes))
    return Scenario(network, TrafficModel(network.speed_kmh), stops)


@pytest.mark.parametrize("stops", [Stops([2, 0, 4], 0, 0, 2), RandomStops(2, 3, 0)])
def test_stops_that_only_meet_by_way_of_a_depot_that_cannot_be_passed_are_refused(stops):
    with pytest.raises(InputError, match=r"No way leads from node '[0-5]' to node"):
        with_barred([2], stops)


def test_a_depot_that_cannot_be_passed_is_fine_where_stops_meet_without_it():
    assert with_barred([2], Stops([2, 3, 5], 0, 0, 2)).n_customers == 2


def test_the_check_command_names_such_stops(tmp_path, cli):
    save_scenario(with_barred([5], Stops([2, 0, 4], 0, 0, 2)), tmp_path / "town")
    nodes = tmp_path / "town" / "nodes.csv"
    rows = nodes.read_text().splitlines()
    rows[3] = rows[3].rsplit(",", 1)[0] + ",false"
    nodes.write_text("\n".join(rows))
    status, printed = cli("check", tmp_path / "town")
    assert status == 2
    assert "scenario.toml" in printed
    assert "No way leads from node" in printed


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Network([0, 1], [0, 0], [0], [2], [5], [50]), r"head\[0\] is not a node's number"),
        (lambda: Network([0, 1], [0, 0], [0], [1], [np.nan], [50]), "not a finite number"),
        (lambda: TrafficModel([30, -1]), r"mean_kmh\[0, 1\] is negative"),
        (lambda: Stops([0, 1], 0, 0, 1, demand=[0, 1.5]), "not a whole number"),
        (lambda: Scenario(street(), TrafficModel([30]), RandomStops(0)), "has 1 roads"),
        (lambda: with_barred([], Stops([0, 9], 0, 0, 1)), "node number 9"),
        (lambda: with_barred([1], Stops([0, 3], 0, 0, 1)), "from the depot to node '3'"),
        (lambda: on_street([0, 1], 1, stops={"demand": 13}), "above the vehicles' capacity"),
    ],
)
def test_bad_parts_are_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()
