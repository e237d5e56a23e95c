"""From a list of orders to tomorrow's routes."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from locker_gym.errors import InputError
from locker_gym.evaluation.day_plans.routing import SIMULATED_DAYS, locker_room, route_orders
from locker_gym.evaluation.day_plans.tables import DayPlan
from locker_gym.evaluation.reports.day_plan import write_plan
from locker_gym.evaluation.reports.wording import generated_note
from locker_gym.files import PathLike, check_empty
from locker_gym.limits import checked_number
from locker_gym.mdp.stops import Stops
from locker_gym.progress import progress_bar
from locker_gym.scenarios.bundled import as_scenario
from locker_gym.scenarios.generated_parts import generated_city_parts
from locker_gym.scenarios.importers.locker_list import read_lockers
from locker_gym.scenarios.order_logs.lists import DOOR, OrderList, read_order_list
from locker_gym.scenarios.order_logs.sites import depot_and_lockers
from locker_gym.scenarios.scenario import Scenario
from locker_gym.scenarios.tables import Hints
from locker_gym.scenarios.tables.time_reader import TimeSettings
from locker_gym.scenarios.tables.writing import format_time_of_day

_WIDEST = 3  # a spread above this was meant as a percentage


def plan(
    orders: PathLike,
    scenario: Scenario | PathLike,
    out: PathLike | None = None,
    *,
    lockers_file: PathLike | None = None,
    stop_spread: float = 0,
    columns: Mapping[str, str] | None = None,
    where: Mapping[str, object] | None = None,
    timezone: str | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    seed: int = 0,
    overwrite: bool = False,
    progress: bool = True,
    **settings: Any,
) -> DayPlan:
    """Route one day's orders, which are all at the depot when the vans start.

    Args:
        orders: a table with a position for each order.
        scenario: it gives the roads, the traffic, the depot, the lockers, the fleet and the costs.
        out: a folder for ``visits.csv``, ``unrouted.csv``, ``report.html`` and, if the map has
            degrees, ``routes.geojson``.
        lockers_file: a list of lockers, such as ``site`` writes, in place of the scenario's.
        stop_spread: the standard deviation of the time at a stop, as a share of its mean. It
            widens the ranges of the arrivals.
        columns, where, timezone, date_order, encoding, decimal: as for ``import_orders``.
        seed: of the search, and of the days that give the ranges of the arrivals.
        **settings: overrides such as ``vehicles=5``; see ``Scenario.with_settings``.
    """
    seed = checked_number("seed", seed, whole=True)
    stop_spread = checked_number("stop_spread, a share such as 0.5,", stop_spread, most=_WIDEST)
    if "volume" in settings:
        raise InputError("volume scales orders that are drawn, and a plan routes those of a list.")
    if out is not None and not overwrite:
        check_empty(Path(out))
    city = _with_fixed_start(as_scenario(scenario).with_settings(**settings))
    placed: list[str] = []
    if lockers_file is None:
        sites = _depot_and_lockers(city)
    else:
        path, hints = Path(lockers_file).expanduser(), Hints(encoding, decimal, table=None)
        lockers = read_lockers(path, city.network, hints, placed)
        sites = depot_and_lockers(city.network, city.depot_node, lockers, None)
        if city.lockers and np.ndim(city.lockers.compartments) > 1:  # those of its own lockers
            city = replace(city, lockers=None)
    hints = Hints(encoding, decimal, table=None, columns=columns or {})
    times = TimeSettings(None, date_order, timezone)
    listed = read_order_list(Path(orders).expanduser(), city, sites, where or {}, hints, times)
    booked = listed.booked
    if booked is None and city.service.accept < 1 and not listed.has_answers:
        booked = np.full(len(listed.orders), DOOR)
    with progress_bar(progress) as bar:
        bar.add_task("Planning the routes", total=None)
        routes = route_orders(city, sites, listed.orders, booked, seed, stop_spread)
    notes = *listed.notes, *placed, *_locker_notes(city, sites, listed)
    notes += (_range_note(city, stop_spread),)
    generated = generated_note(generated_city_parts(city))
    done = DayPlan(city, sites, listed, routes, generated, notes, stop_spread)
    if out is not None:
        write_plan(done, out, overwrite=overwrite)
    return done


def _with_fixed_start(scenario: Scenario) -> Scenario:
    """A plan's vans load after their start, but in the paper's problem they start loaded."""
    fleet, start_s = scenario.fleet, scenario.fleet.start_range_s[0]
    early_s = 0 if scenario.orders else min(round(60 * scenario.service.reload_min), start_s)
    start, shift_min = format_time_of_day(start_s - early_s), fleet.shift_min + early_s / 60
    fleet = replace(fleet, start=start, latest_start=None, shift_min=shift_min)
    return replace(scenario, fleet=fleet)


def _depot_and_lockers(scenario: Scenario) -> Stops:
    """Lockers that are drawn anew each day have no place, so they are left out."""
    stops = scenario.stops
    if isinstance(stops, Stops):
        return stops
    return depot_and_lockers(scenario.network, scenario.depot_node, stops, None)


def _locker_notes(scenario: Scenario, sites: Stops, listed: OrderList) -> list[str]:
    if not sites.n_lockers:
        note = "The scenario has no lockers. For those that site advises, pass --lockers FILE."
        return [note] * bool(scenario.lockers or listed.booked is not None)
    room = locker_room(scenario, sites)
    if (booked := listed.booked) is not None:
        loads = np.bincount(booked + 1, listed.orders.demand, 1 + sites.n_lockers)[1:]
        return [
            f"The list books {loads[full]:,.0f} parcels for {sites.names[sites.lockers[full]]}, "
            f"which holds only {room[full]:,.0f}."
            for full in np.flatnonzero(loads > room).tolist()
        ]
    if scenario.service.accept < 1 and not listed.has_answers:
        return [
            "Every order goes to its door, since the list does not say who accepts a locker. A "
            "column 'locker' can name each order's, or a column 'home_only' can mark who refuses."
        ]
    limit = "to be empty in the morning" if np.isfinite(room).any() else "never to fill up"
    return [
        "The plan sends an order to a locker in walking reach where that is cheaper, unless the "
        f"order is marked 'home_only'. The lockers are assumed {limit}."
    ]


def _range_note(scenario: Scenario, stop_spread: float) -> str:
    stops = (
        f"Each stop's time is assumed to vary on its own, by {stop_spread:.0%} of its mean."
        if stop_spread
        else "The ranges allow for traffic alone. For stops that vary too, pass --stop-spread 0.5."
    )
    return (
        f"The ranges come from driving these routes on {SIMULATED_DAYS} simulated days, by the "
        "fastest way in each day's traffic. Unless an order has its own time, a door takes "
        f"{scenario.service.home_min:g} minutes. {stops}"
    )
