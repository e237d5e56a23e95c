"""Reading ``[random_stops]``."""

import dataclasses
from typing import Any

from locker_gym.mdp.stops import RandomStops
from locker_gym.scenarios.folder.manifest import Manifest
from locker_gym.scenarios.folder.network_tables import Streets, unknown_node
from locker_gym.scenarios.folder.stop_table import UNREACHABLE
from locker_gym.scenarios.geography import central_node

_TABLE = "random_stops"


def read_random_stops(manifest: Manifest, streets: Streets) -> RandomStops | None:
    """How stops are drawn; None if that, or the network, has faults."""
    given = manifest.table(_TABLE)
    rule = manifest.settings(_TABLE, RandomStops, depot=0, locker_nodes=())
    names = given.get("locker_nodes", [])
    if not isinstance(names, list):
        manifest.fault(_TABLE, "locker_nodes", 'locker_nodes must be a list, such as ["7", "12"].')
        names = []
    depot = _node(manifest, streets, "depot", given["depot"]) if "depot" in given else None
    lockers = [_node(manifest, streets, "locker_nodes", name) for name in names]
    network = streets.network
    if network is None or -1 in (depot, *lockers):
        return None

    depot = central_node(network) if depot is None else depot
    usable = network.round_trip_nodes(depot)
    if usable.sum() == 1:
        manifest.fault(
            _TABLE,
            "depot",
            f"no road leads from the depot at node '{network.node_ids[depot]}' and back to it. "
            "Move it, or add the missing roads (each direction is a row).",
        )
        return None
    for node in lockers:
        if not usable[node]:
            cause = f"the locker at node '{network.node_ids[node]}' {UNREACHABLE}"
            manifest.fault(_TABLE, "locker_nodes", cause)
    count = len(lockers) if lockers and "lockers" not in given else rule.lockers
    with manifest.faults.caught(f"{manifest.place(_TABLE, 'locker_nodes')}: "):
        return dataclasses.replace(rule, depot=depot, lockers=count, locker_nodes=tuple(lockers))
    return None


def _node(manifest: Manifest, streets: Streets, key: str, name: Any) -> int:
    if streets.nodes is None:
        return -1
    node = streets.nodes.find(str(name))
    if node < 0:
        manifest.fault(_TABLE, key, unknown_node(str(name), streets.nodes))
    return node
