"""A log of orders as a scenario with order slots, and its last dates as recorded days."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from locker_gym.arrays import Array
from locker_gym.errors import InputError, TooLargeError
from locker_gym.files import PathLike, bundled
from locker_gym.limits import LIMITS, checked_number
from locker_gym.mdp.order_models import LoggedDays, OrderTable
from locker_gym.mdp.settings import Costs, Service
from locker_gym.mdp.stops import Stops
from locker_gym.roads.typical import typical_traffic
from locker_gym.scenarios.bundled import as_scenario
from locker_gym.scenarios.faults import Faults
from locker_gym.scenarios.folder.summary import counts_text
from locker_gym.scenarios.geography import check_coordinates
from locker_gym.scenarios.importers.destination import Destination, Imported
from locker_gym.scenarios.scenario import Scenario
from locker_gym.scenarios.tables import Hints
from locker_gym.scenarios.units import check_currency

if TYPE_CHECKING:
    from locker_gym.scenarios.order_logs import OrderLog

GENERATED_LOG = "bundled:generated"
_TABLES = ("nodes", "roads", "stops", "orders", "recorded", "stays")
_SPARE_SLOTS = 1.5
# At the usual rate it pays to be late with a tenth of the parcels, however many vans there are.
_LATE_MINUTES = 10  # of a van's time, that a minute late costs
_LOCKERS, _PICKUPS = "lockers.", "pickups."  # how the roles of their columns begin


@dataclass(frozen=True)
class ImportedOrders(Imported):
    """It also has the dates of the order model's days, and those of the recorded days."""

    fitted_dates: tuple[str, ...]
    recorded_dates: tuple[str, ...]


def import_orders(
    log: PathLike,
    out: PathLike,
    *,
    depot: Sequence[float] | None = None,
    map: Scenario | PathLike | None = None,
    lockers: PathLike | None = None,
    max_lockers: int | None = None,
    where: Mapping[str, object] | None = None,
    columns: Mapping[str, str] | None = None,
    year: int | None = None,
    test_days: int | None = None,
    bbox: Sequence[float] | None = None,
    timezone: str | None = None,
    recorded_in: str | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    currency: str | None = None,
    overwrite: bool = False,
    next_day: bool = False,
    cutoff: str | None = None,
    pickups: PathLike | None = None,
    progress: bool = True,
) -> ImportedOrders:
    """Make a scenario folder from a table that has a time and a position for each order.

    What a log does not say is chosen so:

    - Generated roads are finer where the orders are, and have a detour of about 1.3 and typical
      traffic. A van stops at the nearest node, while a walk starts at the order's own position.
    - The fleet copes with a day that is busier than 95% of the fitted ones, and a van holds about
      what it can deliver within the promise.
    - Vans start at least an hour before 95% of the orders are due, and orders close at the whole
      hour after the latest. For next-day orders, vans work for eight hours from 08:00 and parcels
      are due by 20:00, unless the windows need other hours.
    - There are half as many slots again as the busiest day needs.
    - A minute late costs ten minutes of a van.
    - Recorded days affect only the slots, the closing time and the vans' capacity, where they
      would not fit otherwise. Each has drawn traffic that is fixed by its date.

    Args:
        log: the table, or ``"bundled:generated"`` for a small generated one.
        depot: its longitude and latitude, or its x and y if the log is in metres.
        map: the scenario whose roads, traffic, costs and any fixed lockers are used. Without one,
            roads are generated.
        lockers: a list of lockers, of which at most ``max_lockers`` are kept.
        where: only rows with this value, or one of this list, under each heading are read.
        columns: the heading for a role, as in ``{"time": "Ordered", "lockers.name": "Site"}``.
        year: the year in which the log begins, if its dates have none.
        test_days: how many of the last dates are recorded days, and not fitted. By default a fifth.
        bbox: the west, south, east and north of the orders to keep. Without it, orders that are far
            from all the others are left out.
        timezone: the city's, such as ``"Asia/Seoul"``. Times that state a zone are moved to it.
        recorded_in: the zone of the times that state none, if it is not the city's.
        date_order: ``"dmy"``, ``"mdy"`` or ``"ymd"``, if the dates do not show it.
        encoding, decimal: settle the tables' code page, or decimal mark, where it is ambiguous.
        currency: the name of the unit of the costs. It converts nothing.
        next_day: put each order on the shelf at the start of the next working day. A log with
            dates alone is always read so.
        cutoff: next-day orders after this time wait one working day more. By default it is 20:00.
        pickups: for next-day orders, a table of when parcels reached a locker and were picked up,
            as for ``read_stays``. Its columns are named as in ``pickups.delivered``.
    """
    from locker_gym.progress import progress_bar
    from locker_gym.scenarios.order_logs import read_order_log, roads, sites
    from locker_gym.scenarios.order_logs.terms import (
        choose_next_day_terms,
        choose_terms,
        with_lockers_over_days,
    )

    path = bundled("data/orders/generated.csv") if str(log) == GENERATED_LOG else Path(log)
    named = dict(Hints(columns=columns or {}).columns)
    of_pickups = {
        role.removeprefix(_PICKUPS): named.pop(role)
        for role in list(named)
        if role.startswith(_PICKUPS)
    }
    if pickups is None and of_pickups:
        raise InputError("--column names a column of the pick-ups. Give --pickups too.")
    own = {role: text for role, text in named.items() if not role.startswith(_LOCKERS)}
    if lockers is None and len(own) < len(named):
        raise InputError("--column names a column of the lockers. Give --lockers too.")
    to = Destination(
        out, overwrite, [path, *filter(None, [pickups])], lockers=lockers, max_lockers=max_lockers,
        tables=_TABLES, hints=Hints(encoding, decimal, table=None),
        columns={role: text for role, text in named.items() if role not in own},
    )  # fmt: skip
    check_currency("" if currency is None else currency)
    if test_days is not None:
        test_days = checked_number("test_days", test_days, whole=True)
    if depot is not None:
        check_coordinates("depot", depot, 2)
    city = None if map is None else as_scenario(map)
    read = read_order_log(
        path, columns=own, where=where, year=year, bbox=bbox, date_order=date_order,
        near=sites.map_centre(city) or depot, timezone=timezone, encoding=encoding,
        decimal=decimal, recorded_in=recorded_in, next_day=next_day, cutoff=cutoff,
        progress=progress,
    )  # fmt: skip
    notes, stays = list(read.notes), None
    if pickups is not None:
        if not read.is_next_day:
            raise InputError("--pickups applies to next-day orders. Give --next-day too.")
        hints = Hints(encoding, decimal, table=None, columns=of_pickups)
        stays = _read_pickups(pickups, hints, (year, date_order, timezone, recorded_in), notes)
    dates = np.unique(read.dates)
    is_fitted = read.dates <= dates[_fitted_count(path, len(dates), test_days) - 1]

    projection = sites.projection_for(read, is_fitted, city)
    places = sites.in_metres(projection, read.east, read.north)
    at = sites.depot_place(depot, places[is_fitted], projection, city, notes)
    network = city.network if city else roads.generate_roads(places[is_fitted], at, projection)
    traffic = city.traffic if city else typical_traffic(network)
    home = sites.depot_node(network, at)
    nodes, away = sites.nearest_nodes(network, home, places)
    kept = away <= (sites.OFF_MAP_M if city else np.inf)
    if city is None:
        notes.append(
            f"The roads are generated, with {network.n_nodes:,} nodes and typical city traffic. A "
            f"way on them is {roads.detour(network, nodes[is_fitted]):.2f} times as long as the "
            "straight line. For real roads, pass --map."
        )
    notes += _distance_notes(path, read, away, kept, is_fitted)

    fitted, recorded = (
        _by_date(read, nodes, places, kept & one) for one in (is_fitted, ~is_fitted)
    )
    days = OrderTable.joined(fitted.values())
    model = LoggedDays(days, np.array([len(day) for day in fitted.values()]))
    notes += _day_notes(read, fitted, recorded)
    service, costs = (city.service, city.costs) if city else (Service(), Costs())
    if read.is_next_day:
        fleet, orders, note = choose_next_day_terms(model, at, traffic, service)
    else:
        fleet, orders, note = choose_terms(model, at, traffic, service, read.seconds[kept].max())
    notes.append(note)
    if read.demand is not None and (largest := int(read.demand[kept].max())) > fleet.capacity:
        fleet = dataclasses.replace(fleet, capacity=largest)
        notes.append(f"Raised the vans' capacity to {largest:,}, for an order of a recorded day.")
    note = f"The service times and cost rates are the {'map' if city else 'bundled city'}'s"
    if not (city and city.orders):
        late = max(_LATE_MINUTES * costs.per_minute, costs.late_per_minute)
        costs = dataclasses.replace(costs, late_per_minute=late)
        note += f", but a minute late costs {late:,g}, so that agents keep the promise"
    note += f". They are not converted to {currency}" * bool(currency)
    notes.append(f"{note}. Set your own, and the fleet, in scenario.toml.")
    try:
        listed = to.placed_lockers(network, notes)
    except InputError as error:  # a plain --column is the log's
        raise type(error)(str(error).replace("--column ", f"--column {_LOCKERS}")) from error
    others = sites.depot_and_lockers(network, home, listed, city)
    stops = Stops.slots(_slot_count(path, fitted, recorded, notes), others)
    if currency is None:
        currency = city.currency if city else ""
    parts = network, traffic, stops, fleet, service, costs, Path(out).resolve().name
    scenario = Scenario(*parts, None, orders, model, currency)
    if read.is_next_day:
        scenario = with_lockers_over_days(scenario, city.lockers if city else None, stays, notes)
    with progress_bar(progress) as bar:
        bar.add_task("Writing the folder", total=None)
        done = to.write(scenario, notes, recorded=recorded, fitted_dates=list(fitted))
    return ImportedOrders(done.scenario, done.notes, tuple(fitted), tuple(recorded))


def _read_pickups(path: PathLike, hints: Hints, times: tuple[Any, ...], notes: list[str]) -> Any:
    from locker_gym.scenarios.stays import stays_of
    from locker_gym.scenarios.tables.time_reader import TimeSettings

    faults = Faults()
    try:
        stays = stays_of(Path(path).expanduser(), faults, hints, TimeSettings(*times))
        faults.report()
    except InputError as error:  # a plain --column is the log's
        raise type(error)(str(error).replace("--column ", f"--column {_PICKUPS}")) from error
    days = np.mean(stays.picked_up_s - stays.delivered_s) / (24 * 3600)
    notes += [
        *faults.unused_notes(),
        f"Read {len(stays):,} pick-ups, after {days:.1f} days on average.",
    ]
    return stays


def _fitted_count(path: Path, dates: int, test_days: int | None) -> int:
    if test_days is None:
        return dates - max(round(dates / 5), dates > 1)
    if test_days >= dates:
        raise InputError(
            f"{path}: {test_days:,} test days leave none of its {dates:,} dates to fit the model "
            f"to. Pass --test-days {dates - 1} or fewer."
        )
    return dates - test_days


def _distance_notes(
    path: Path, log: "OrderLog", away: Array, kept: Array, is_fitted: Array
) -> list[str]:
    notes = []
    if not kept.all():
        first = int(kept.argmin())
        cause = (
            f"{(~kept).sum():,} of the {len(log):,} orders are off the map, such as that of row "
            f"{log.rows[first]}, which is {away[first] / 1000:,.1f} km from its nearest node."
        )
        if kept[is_fitted].mean() < 0.5:
            raise InputError(f"{path}: {cause} Choose another --map, or an area with --bbox.")
        notes.append(f"{cause} They are left out.")
    notes.append(
        f"A van stops at the node nearest to an order, which is {away[kept].mean():,.0f} m from it "
        f"on average and {away[kept].max():,.0f} m at most. That last stretch takes no time."
    )
    return notes


def _by_date(log: "OrderLog", nodes: Array, places: Array, chosen: Array) -> dict[str, OrderTable]:
    rows = np.flatnonzero(chosen)
    # Places break ties, so that the order of the file's rows does not matter.
    rows = rows[np.lexsort((*places[rows].T, log.seconds[rows], log.dates[rows]))]
    dates, firsts = np.unique(log.dates[rows], return_index=True)
    columns = {"time": log.seconds, "node": nodes, "x": places[:, 0], "y": places[:, 1]}
    for name in ("demand", "ready", "due", "service_min", "size", "home_only"):
        if (values := getattr(log, name)) is not None:
            columns[name] = np.maximum(values, 0)  # a window may have begun the day before
    return {
        str(date): OrderTable(
            **{name: values[own] for name, values in columns.items()},
            ids=() if log.ids is None else tuple(log.ids[own]),
        )
        for date, own in zip(dates, np.split(rows, firsts[1:]), strict=False)
    }


def _day_notes(
    log: "OrderLog", fitted: dict[str, OrderTable], recorded: dict[str, OrderTable]
) -> list[str]:
    notes = [
        f"{verb} {sum(map(len, days.values())):,} orders from {min(days)} to {max(days)}: "
        f"{counts_text([len(day) for day in days.values()])}."
        for verb, days in (("Fitted the model to", fitted), ("Recorded, for replays,", recorded))
        if days
    ]
    span = int(np.ptp(log.dates).astype(int)) + 1
    if empty := span - len(fitted) - len(recorded):
        notes.append(
            f"Dates with no order, of which there are {empty:,}, are taken as days off. They are "
            "neither drawn nor replayed."
        )
    if log.ready is not None and (later := int((log.ready >= 24 * 3600).sum())):
        notes.append(
            f"Windows that begin on a later day, of which there are {later:,}, keep vans at work "
            "until then. To play such orders on the day of their delivery, pass that date with "
            "--column date=HEADING."
        )
    return notes


def _slot_count(
    path: Path, fitted: dict[str, OrderTable], recorded: dict[str, OrderTable], notes: list[str]
) -> int:
    slots, limit = 0, LIMITS["slots"]
    for days in filter(None, (fitted, recorded)):
        count, date = max((len(day), date) for date, day in days.items())
        if count > limit:
            raise TooLargeError(
                f"{path}: {date} has {count:,} orders, which is past the limit of {limit:,} a day. "
                "Choose one depot's with --where or --bbox."
            )
        if count > slots:
            slots = min(10 * math.ceil(_SPARE_SLOTS * count / 10), limit)
            if days is recorded:
                notes.append(f"Raised the order slots to {slots:,}, for the {count:,} of {date}.")
    return slots
