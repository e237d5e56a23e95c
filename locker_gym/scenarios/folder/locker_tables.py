"""What ties customers to lockers in a folder: a table of walks, and the stops' booked lockers."""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from locker_gym.arrays import Array
from locker_gym.errors import InputError, did_you_mean
from locker_gym.limits import LIMITS
from locker_gym.mdp.stops import RandomStops, Stops
from locker_gym.scenarios.folder import headings
from locker_gym.scenarios.folder.manifest import Manifest
from locker_gym.scenarios.tables import IdIndex, InputTable, read_table
from locker_gym.scenarios.tables.ids import unformatted


def with_walks(manifest: Manifest, stops: Stops | RandomStops | None) -> Stops | RandomStops | None:
    """The stops with any table of walks. A pair that it leaves out is out of reach."""
    if "walks" not in manifest.table("files") or stops is None:
        return stops
    if not isinstance(stops, Stops) or stops.are_slots:
        cause = "walks need fixed customers. List them in a stops file, or remove this line."
        manifest.fault("files", "walks", cause)
        return stops
    faults, before = manifest.faults, len(manifest.faults)
    with faults.caught():
        path, most = manifest.file("walks"), LIMITS["customers"] * LIMITS["lockers"]
        table = read_table(path, headings.WALKS, faults, manifest.hints("walks"), most_rows=most)
        table.require(*headings.WALKS)
        customers = _positions(table, "customer", "customer", _names(stops, stops.customers))
        lockers = _positions(table, "locker", "locker", _names(stops, stops.lockers))
        metres = table.numbers("walk_m")
        pairs = customers * stops.n_lockers + lockers
        is_repeated = np.ones(len(table), bool)
        is_repeated[np.unique(pairs, return_index=True)[1]] = False
        table.fault(
            is_repeated & (customers >= 0) & (lockers >= 0),
            lambda i: f"this pair is also in row {table.rows[int(np.argmax(pairs == pairs[i]))]}.",
        )
        if len(faults) == before:
            walks_m = np.full((stops.n_customers, stops.n_lockers), np.inf)
            walks_m[customers, lockers] = metres
            stops = replace(stops, walks_m=walks_m)
            for customer in np.flatnonzero(stops.booked_locker):
                if np.isinf(stops.walk_m(customer, stops.booked_locker[customer])):
                    name = stops.names[customer]
                    faults.add(f"{path}: add the walk of '{name}' to the locker that is booked.")
    return stops


def read_bookings(table: InputTable, kind: Array, names: list[str]) -> Array:
    """Each record's booked locker as a stop number, or 0. ``kind`` is 0, 1 or 2 for each."""
    is_booked = table.filled("booked_locker")
    table.fault(is_booked & (kind != 1), lambda _: "only a customer can have a booked_locker.")
    lockers = [names[record] for record in np.flatnonzero(kind == 2)]
    found = _positions(replace(table, needed=is_booked), "booked_locker", "locker", lockers)
    return np.where(is_booked, 1 + (kind == 1).sum() + found, 0)


def _names(stops: Stops, numbers: range) -> list[str]:
    return [stops.names[stop] for stop in numbers]


def _positions(table: InputTable, column: str, what: str, names: list[str]) -> Array:
    """Where each cell of a column stands among some stops' names; -1 if it is not among them."""
    cells, counts = unformatted(table.text(column)), Counter(names)
    found = IdIndex(names).find_all(cells)
    table.fault(
        found < 0, lambda i: f"no {what} is called '{cells[i]}'.{did_you_mean(cells[i], names)}"
    )
    table.fault(
        (at >= 0 and counts[names[at]] > 1 for at in found),
        lambda i: f"several {what}s are called '{cells[i]}'. Give each stop a name of its own.",
    )
    return found


def walk_columns(stops: Stops) -> dict[str, Any]:
    """The table of walks, ready for ``csv_bytes``."""
    customers, lockers = np.nonzero(np.isfinite(stops.walks_m))
    if not len(customers):
        raise InputError("To be saved, walks_m needs at least one finite walk.")
    homes = _unique_names(stops, stops.customers, "customer")
    sites = _unique_names(stops, stops.lockers, "locker")
    return {
        "customer": [homes[at] for at in customers],
        "locker": [sites[at] for at in lockers],
        "walk_m": stops.walks_m[customers, lockers],
    }


def booking_column(stops: Stops) -> list[str]:
    _unique_names(stops, stops.lockers, "locker")
    return [stops.names[locker] if locker else "" for locker in stops.booked_locker]


def _unique_names(stops: Stops, numbers: range, what: str) -> list[str]:
    check_ids(what, names := _names(stops, numbers))
    return names


def check_ids(what: str, ids: Any) -> None:
    for text, count in Counter(text.strip() for text in ids).items():
        if count > 1 or not text:
            raise InputError(f"To be saved, each {what} needs a unique id, which {text!r} is not.")
