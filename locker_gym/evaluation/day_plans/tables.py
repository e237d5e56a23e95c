"""A day's plan, and the tables that describe it."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from locker_gym.arrays import Array
from locker_gym.clock import INSTANT_S, format_clock
from locker_gym.evaluation.day_plans.routing import Stop
from locker_gym.mdp.stops import Stops
from locker_gym.scenarios.folder.positions import position_columns
from locker_gym.scenarios.order_logs.lists import DOOR, OrderList, Unrouted
from locker_gym.scenarios.scenario import Scenario
from locker_gym.wording import counted


@dataclass(frozen=True, eq=False, repr=False)
class DayPlan:
    """The routes for one list of orders. Vans are numbered from 1, and times are ``HH:MM``.

    Attributes:
        generated: a sentence on what is generated and not measured, if anything is.
        notes: what was read and assumed, in sentences.
        stop_spread: as ``plan`` was given it.
    """

    scenario: Scenario
    sites: Stops
    listed: OrderList
    routes: list[list[Stop]]
    generated: str
    notes: tuple[str, ...]
    stop_spread: float = 0

    @cached_property
    def visits(self) -> pd.DataFrame:
        """A row for each order, as in ``visits.csv``. Those at one locker share a ``sequence``."""
        table = pd.DataFrame(
            self._visit(van, sequence, stop, order)
            for van, route in enumerate(self.routes, 1)
            for sequence, stop in enumerate((one for one in route if one.orders), 1)
            for order in stop.orders
        )
        x, y = table.pop("x").to_numpy(), table.pop("y").to_numpy()
        positions = position_columns(self.scenario.network, x, y)
        return table.assign(**{name: np.round(one, 6) for name, one in positions.items()})

    @cached_property
    def vans(self) -> pd.DataFrame:
        """A row for each van that is used."""
        lengths_m, demand = self.scenario.network.length_m, self.listed.orders.demand
        return pd.DataFrame(
            {
                "van": van,
                "trips": route[-1].trip,
                "stops": sum(bool(stop.orders) for stop in route),
                "parcels": sum(int(demand[stop.orders].sum()) for stop in route),
                "km": round(sum(float(lengths_m[stop.roads].sum()) for stop in route) / 1000, 1),
                "leaves": format_clock(self.departure),
                "back": format_clock(route[-1].arrival),
                "overtime_min": max(round((route[-1].arrival - self.shift_end) / 60), 0),
            }
            for van, route in enumerate(self.routes, 1)
        )

    @cached_property
    def unrouted(self) -> pd.DataFrame:
        """The ``order``, its ``row`` in the list and the ``cause``, for each that is left out."""
        return pd.DataFrame(self.listed.unrouted, columns=list(Unrouted._fields))

    @property
    def departure(self) -> float:
        """When the vans first leave, in seconds since midnight."""
        return self.scenario.fleet.start_range_s[0] + 60 * self.scenario.service.reload_min

    @property
    def shift_end(self) -> float:
        return self.scenario.fleet.start_range_s[0] + 60 * self.scenario.fleet.shift_min

    @property
    def findings(self) -> list[str]:
        """The plan in a sentence, and then whatever needs attention."""
        visits, vans, fleet = self.visits, self.vans, self.scenario.fleet.vehicles
        in_lockers = sum(len(s.orders) for one in self.routes for s in one if s.locker != DOOR)
        last = format_clock(max(route[-1].arrival for route in self.routes))
        findings = [
            f"{counted(len(visits), 'order')}"
            + f", {in_lockers:,} of them to lockers," * bool(in_lockers)
            + f" {'takes' if len(visits) == 1 else 'take'} {len(vans):,} of "
            f"{counted(fleet, 'van')} and {vans['km'].sum():,.0f} km. The last van is back at "
            f"about {last}."
        ]
        if len(self.unrouted):
            findings.append(f"{counted(len(self.unrouted), 'order')} could not be routed.")
        if late := int(np.count_nonzero(visits["late_min"])):
            findings.append(f"On a usual day, the due time is missed for {counted(late, 'order')}.")
        if overtime := int(np.count_nonzero(vans["overtime_min"])):
            remedy = " To try more vans, pass --set vehicles=N." * (len(vans) == fleet)
            findings.append(
                f"The shift ends at {format_clock(self.shift_end)}, which means overtime for "
                f"{counted(overtime, 'van')}.{remedy}"
            )
        return findings

    def point(self, stop: Stop) -> Array:
        """(2,) in metres, where a stop's parcels are left."""
        if stop.locker != DOOR or not stop.orders:
            site = self.sites.lockers[stop.locker] if stop.orders else 0
            return np.array([self.sites.x[site], self.sites.y[site]])
        orders, order = self.listed.orders, stop.orders[0]
        return np.array([orders.x[order], orders.y[order]])

    def line(self, stops: list[Stop]) -> Array:
        """(nodes, 2) in metres, the way that leads to each of these stops in turn."""
        network, roads = self.scenario.network, np.concatenate([stop.roads for stop in stops])
        nodes = np.append(network.tail[roads[:1]], network.head[roads])
        return np.column_stack([network.x[nodes], network.y[nodes]])

    def _visit(self, van: int, sequence: int, stop: Stop, order: int) -> dict[str, Any]:
        orders, addresses = self.listed.orders, self.listed.addresses
        is_door, (x, y) = stop.locker == DOOR, self.point(stop)
        ready, due = orders.ready[order], orders.due[order]
        has_due = np.isfinite(due) and (is_door or self.scenario.service.window_at_locker)
        late_s = max(stop.arrival - due - INSTANT_S, 0) if has_due else 0
        return {
            "van": van,
            "trip": stop.trip,
            "sequence": sequence,
            "order": orders.ids[order],
            "place": "door" if is_door else self.sites.names[self.sites.lockers[stop.locker]],
            "arrival": format_clock(stop.arrival + 30),  # to the nearest minute
            "arrival_low": format_clock(stop.earliest),
            "arrival_high": format_clock(60 * math.ceil((stop.latest - INSTANT_S) / 60)),
            "parcels": int(orders.demand[order]),
            "ready": format_clock(ready) if is_door and np.isfinite(ready) else "",
            "due": format_clock(due) if has_due else "",
            "late_min": math.ceil(late_s / 60),
            "address": "" if addresses is None else addresses[order],
            "x": x,
            "y": y,
        }

    def __repr__(self) -> str:
        return f"DayPlan({counted(len(self.visits), 'order')}, {counted(len(self.routes), 'van')})"
