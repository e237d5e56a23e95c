"""Reading the stops, and finding the node that each is served from."""

from pathlib import Path

import numpy as np

from locker_gym.arrays import Array
from locker_gym.errors import InputError, did_you_mean
from locker_gym.limits import LIMITS, check_size
from locker_gym.mdp.stops import LOCKER_TERMS, Stops
from locker_gym.roads.network import Network
from locker_gym.scenarios.faults import Faults
from locker_gym.scenarios.folder import headings
from locker_gym.scenarios.folder.locker_tables import read_bookings
from locker_gym.scenarios.folder.network_tables import PartialNetwork, node_column
from locker_gym.scenarios.folder.positions import SWAPPED, read_positions
from locker_gym.scenarios.folder.same_day import (
    read_same_day_columns,
    warn_of_unread_times,
    without_order_columns,
)
from locker_gym.scenarios.geography import depot_sites, nearest_node
from locker_gym.scenarios.tables import Hints, InputTable, header_key, read_table
from locker_gym.scenarios.tables.ids import unformatted

KINDS = ("depot", "customer", "locker")
FAR_M = 500
_SHORTEST_RADIUS_M = 5
UNREACHABLE = (
    "cannot be reached from the depot, or has no way back. Move it, or add the missing roads."
)
_KIND_NUMBERS = {
    word: number
    for number, words in enumerate(
        [
            ("depot", "warehouse", "hub", "차고지", "물류센터"),
            ("customer", "client", "고객"),
            ("locker", "parcellocker", "보관함", "택배함"),
        ]
    )
    for word in words
}


def read_stops(
    path: Path,
    partial: PartialNetwork,
    capacity: int | None,
    faults: Faults,
    hints: Hints,
    *,
    start_s: float,
    orders: bool,
    windows: bool,
    bookings: bool = True,
    slots: int | None = None,
) -> Stops | None:
    """The stops in a file; None if they, or the network, have faults.

    ``start_s`` is the vans' earliest start. With ``orders``, the columns of same-day delivery are
    read, and with ``windows`` at least the time windows. Older formats have no ``bookings``.
    With ``slots``, that many order slots stand in place of customers.
    """
    before = len(faults)
    most = 1 + LIMITS["customers"] + LIMITS["lockers"]
    known = headings.STOPS | headings.SAME_DAY_STOPS | (headings.BOOKINGS if bookings else {})
    table = read_table(path, known, faults, hints, most_rows=most)
    if "kind" not in table:
        raise InputError(
            f"{path}: it has no column 'kind', to say whether each stop is a depot, a customer or "
            f"a locker. If another column says so, {hints.how_to_name('kind')}. If it lists only "
            "lockers, give it to 'locker-gym import' with --lockers."
        )
    kind = _kinds(table, has_customers=slots is None)
    columns = {
        "demand": table.numbers("demand", 1, whole=True),
        "home_only": table.flags("home_only", False),
        **read_locker_terms(table, kind == 2),
    }
    for name in columns:
        if name in table and not table.filled(name)[kind == 1 + (name in LOCKER_TERMS)].any():
            table.pass_over(name)
    table.fault(
        (kind == 1) & (columns["demand"] > (capacity or np.inf)),
        lambda i: (
            f"demand {columns['demand'][i]:.0f} is above the vehicles' capacity of "
            f"{capacity}. Split it over several rows, or raise capacity under [fleet]."
        ),
    )
    warn_of_unread_times(table)
    table = table if orders else without_order_columns(table, windows)
    columns |= read_same_day_columns(table, kind, start_s)
    names = unformatted(table.names("stop"))
    columns["booked_locker"] = read_bookings(table, kind, names)
    places = _places(table, partial, kind)
    if places is None or len(faults) > before:
        return None
    order = np.argsort(kind, kind="stable")
    if slots:  # the depot stands in for a customer, until the slots replace it
        order = np.insert(order, 0, order[0])
    stops = Stops(
        n_customers=int((kind == 1).sum()) or 1,
        names=tuple(names[record] or str(stop) for stop, record in enumerate(order)),
        are_slots=False,
        **{name: values[order] for name, values in (columns | places).items()},
    )
    return Stops.slots(slots, stops) if slots else stops


def read_locker_terms(table: InputTable, is_locker: Array) -> dict[str, Array]:
    """Each record's own ``LOCKER_TERMS``, with NaN for a blank."""
    terms = {name: table.numbers(name, np.nan, whole=name == "capacity") for name in LOCKER_TERMS}
    table.fault(
        is_locker & (terms["radius_m"] > 0) & (terms["radius_m"] < _SHORTEST_RADIUS_M),
        lambda i: f"the radius is only {terms['radius_m'][i]:g} m. Check that it is in metres.",
        doubt=True,
    )
    return terms


def kind_number(word: str) -> int:
    """The position in ``KINDS`` of what a word means; -1 if it is unknown."""
    return _KIND_NUMBERS.get(header_key(word).removesuffix("s"), -1)


def _kinds(table: InputTable, has_customers: bool) -> Array:
    """Each record's position in ``KINDS``; -1 where it is faulty."""
    words = table.text("kind")
    kind = np.array([kind_number(word) for word in words])
    table.fault(
        kind < 0,
        lambda i: (
            f"kind is '{words[i]}'."
            + (did_you_mean(words[i].lower(), KINDS) or " Write depot, customer or locker.")
        ),
    )
    table.fault(
        (kind == 1) & (not has_customers),
        lambda _: "it is a customer, but the orders come from [order_model]. Remove the row.",
    )
    for number in range(1 + has_customers):
        if number not in kind:
            name = KINDS[number]
            table.faults.add(f"{table.path}: there is no {name}. Add a row whose kind is {name}.")
    table.fault(
        (kind == 0) & (np.cumsum(kind == 0) > 1),
        lambda i: f"a second depot, after row {table.rows[int(np.argmax(kind == 0))]}. Keep one.",
    )
    for number, what in ((1, "customers"), (2, "lockers")):
        with table.faults.caught(f"{table.path}: "):
            check_size(what, int((kind == number).sum()))
    return kind


def _places(table: InputTable, partial: PartialNetwork, kind: Array) -> dict[str, Array] | None:
    """Each record's ``node``, ``x`` and ``y``; None if there is no network to place it on."""
    network = partial.network
    axes = _coordinate_columns(table, network)
    located = table.filled(axes[0]) | table.filled(axes[1])
    node = np.full(len(table), -1)
    if partial.nodes is not None:
        node = node_column(table, "node", partial.nodes, optional=True)
    named = table.filled("node") | (node >= 0)
    if not (located | named).any():
        raise InputError(
            f"{table.path}: no stop has a position. Add a column node, or lon and lat, or "
            f"{table.layout.hints.how_to_name('lon')}, and likewise lat."
        )
    table.fault(
        ~located & ~named, lambda i: f"it has no position. Give a node, or {' and '.join(axes)}."
    )
    x = y = np.full(len(table), np.nan)
    if located.any():
        x, y = _coordinates(table, network)
    if network is None:
        return None

    placed = ~np.isnan(x + y)
    depot = int(np.argmax(kind == 0))
    usable = depot_sites(network) if node[depot] < 0 or kind[depot] else None
    if usable is not None and kind[depot] == 0 and placed[depot]:
        node[depot] = nearest_node(network, usable, x[depot], y[depot])[0]
    if kind[depot] == 0 and node[depot] >= 0:
        usable = network.round_trip_nodes(int(node[depot]))
        if usable.sum() == 1 and not depot_sites(network)[node[depot]]:
            table.fault(
                np.arange(len(table)) == depot,
                lambda i: (
                    f"no road leads from the depot at node '{network.node_ids[node[i]]}' "
                    "and back to it. Move it, or add the missing roads."
                ),
            )
            return None
        table.fault(
            (node >= 0) & ~usable[node],
            lambda i: f"the stop at node '{network.node_ids[node[i]]}' {UNREACHABLE}",
        )
    assert usable is not None
    for record in np.flatnonzero(placed & (node < 0)):
        node[record] = nearest_node(network, usable, x[record], y[record])[0]
    x, y = np.where(placed, x, network.x[node]), np.where(placed, y, network.y[node])
    _check_distances(table, network, node, x, y)
    return {"node": node, "x": x, "y": y}


def _coordinate_columns(table: InputTable, network: Network | None) -> tuple[str, str]:
    map_in_metres = network is not None and network.projection is None
    in_degrees = ("lon" in table or "lat" in table) and not (map_in_metres and "x" in table)
    return ("lon", "lat") if in_degrees else ("x", "y")


def _coordinates(table: InputTable, network: Network | None) -> tuple[Array, Array]:
    """x and y on the network's map; NaN where a record has none."""
    first, second = _coordinate_columns(table, network)
    east, north, in_degrees = read_positions(table, first == "lon", np.nan)
    table.fault(
        table.filled(first) != table.filled(second),
        lambda i: "it has only one coordinate. Give both.",
    )
    if network is None or (network.projection is None and not in_degrees):
        return east, north
    if network.projection is None:
        raise InputError(f"{table.path}: the nodes are in metres. Give x and y, not lon and lat.")
    # On a map of longitudes and latitudes, x and y can only be other names for them.
    if (np.abs(east) > 180).any() or (np.abs(north) > 180).any():
        raise InputError(f"{table.path}: the nodes are in degrees. Give lon and lat, not x and y.")
    return network.projection.to_metres(east, north)


def _check_distances(table: InputTable, network: Network, node: Array, x: Array, y: Array) -> None:
    distance = np.hypot(x - network.x[node], y - network.y[node])
    far, swapped = distance > FAR_M, np.zeros(len(table), bool)
    if network.projection is not None:
        lon, lat = network.projection.to_degrees(x, y)
        other_x, other_y = network.projection.to_metres(lat, lon)
        everywhere = np.ones(network.n_nodes, bool)
        for record in np.flatnonzero(far):
            other = nearest_node(network, everywhere, other_x[record], other_y[record])[1]
            swapped[record] = distance[record] > 20 * max(other, FAR_M)
    table.fault(swapped, lambda i: f"it is {distance[i] / 1000:,.0f} km away, so {SWAPPED}")
    table.fault(
        far & ~swapped,
        lambda i: (
            f"the stop is {distance[i]:,.0f} m from node '{network.node_ids[node[i]]}', "
            "which it is served from. Check its coordinates."
        ),
        doubt=True,
    )
