"""Playing sets of lockers over days, each with the compartments that it needs."""

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from locker_gym.agents.offers.rules import OfferFlat
from locker_gym.arrays import Array
from locker_gym.errors import TooLargeError
from locker_gym.evaluation import defaults
from locker_gym.evaluation._running.runner import Runner
from locker_gym.evaluation._running.spec import Trial
from locker_gym.evaluation.locker_plans.sizing import LockerDemand
from locker_gym.limits import LIMITS, checked_number
from locker_gym.scenarios.scenario import Scenario

_HIGHEST_PEAK = 10  # times the usual orders; more is a typing mistake
_MOST_CO2 = 5  # kg a km; more was meant as grams


class Terms(NamedTuple):
    """What the user asks of a plan, and what it costs. Both rents are for a day."""

    turned_away: float = defaults.TURNED_AWAY
    rent: float = 0
    compartment_rent: float = 0
    peak: float = defaults.PEAK
    van_co2: float = defaults.VAN_CO2
    car_co2: float = defaults.CAR_CO2
    car_share: float = defaults.CAR_SHARE

    def checked(self) -> "Terms":
        return Terms(
            checked_number("turned_away, a share such as 0.02,", self.turned_away, most=1),
            checked_number("rent", self.rent),
            checked_number("compartment_rent", self.compartment_rent),
            checked_number("peak", self.peak, least=1, most=_HIGHEST_PEAK),
            checked_number("van_co2, in kg a km,", self.van_co2, most=_MOST_CO2),
            checked_number("car_co2, in kg a km,", self.car_co2, most=_MOST_CO2),
            checked_number("car_share, a share such as 0.2,", self.car_share, most=1),
        )


class Layout(NamedTuple):
    """Some open lockers, numbered from 0 in the order of their choice, and what is offered.

    Attributes:
        compartments: for each of these lockers, a number for each size.
        discount: None if the agent chooses it.
    """

    lockers: tuple[int, ...] = ()
    compartments: tuple[tuple[int, ...], ...] = ()
    discount: float | None = None

    @property
    def n_compartments(self) -> int:
        return sum(map(sum, self.compartments))


class Case(NamedTuple):
    """A layout, under the scenario's settings but for these (key, value) pairs."""

    layout: Layout
    changes: tuple[tuple[str, Any], ...] = ()


class LayoutPlayer:
    """Every episode has ``days`` days. All cases meet the same ones.

    Attributes:
        discounts: those to choose among; just None for an agent that chooses its own.
    """

    def __init__(self, runner: Runner, terms: Terms, days: int, sizing_seed: int) -> None:
        self.runner, self.terms, self._days = runner, terms, days
        self.scenario: Scenario = runner.player.run.env.scenario
        assert self.scenario.lockers is not None
        self.lockers = self.scenario.lockers
        ((self._name, agent),) = runner.player.agents.items()
        # For an agent that chooses its discounts, the highest gives a safe size.
        own = getattr(agent, "discount", None)
        self.agents_discount: float = self.lockers.discounts[-1] if own is None else own
        self.discounts: Sequence[float | None] = (None,)
        if isinstance(agent, OfferFlat):
            self.discounts = self.lockers.discounts if own is None else (own,)
        self._at_volume = functools.cache(lambda volume: self.scenario.with_settings(volume=volume))
        self.demand = functools.cache(
            lambda volume: LockerDemand(self._at_volume(volume), sizing_seed)
        )
        self._own = runner.player.check(Trial(self._name, sizing_seed)).stops.capacity
        self.layout = functools.cache(self._layout)

    def _layout(self, lockers: tuple[int, ...], discount: float | None, peak: float = 1) -> Layout:
        """A locker that has a capacity of its own keeps it, in compartments that fit any parcel."""
        offered = self.agents_discount if discount is None else discount
        demand = self.demand(peak * self.scenario.volume)
        counts = demand.compartments(lockers, offered, self.terms.turned_away)
        own = self._own[1 + self.scenario.n_customers + np.array(lockers)]
        counts[np.isfinite(own)] = 0
        counts[np.isfinite(own), -1] = own[np.isfinite(own)]
        return Layout(lockers, tuple(map(tuple, counts.tolist())), discount)

    def trials(self, case: Case, seeds: range) -> list[Trial]:
        layout, options = case.layout, dict(case.changes) | {"days": self._days}
        # More orders need more slots, which moves the lockers' stop numbers.
        first = 1 + self._at_volume(options.get("volume", self.scenario.volume)).n_customers
        options["open_lockers"] = tuple(sorted(first + locker for locker in layout.lockers))
        if layout.lockers:
            counts, closed = dict(zip(*layout[:2], strict=True)), (0,) * len(layout.compartments[0])
            every = range(self.scenario.n_lockers)
            options["compartments"] = tuple(counts.get(locker, closed) for locker in every)
        if layout.discount is not None:  # the week that fills the lockers then has this one too
            options["discounts"] = (layout.discount,)
        return [Trial(self._name, seed, tuple(options.items())) for seed in seeds]

    def play(self, cases: Sequence[Case], seeds: range, activity: str) -> list[pd.DataFrame]:
        """For each case, a row for each episode, whose ``cost`` includes the rent."""
        trials = [self.trials(case, seeds) for case in cases]
        self.runner.play_all(list(dict.fromkeys(one for own in trials for one in own)), activity)
        frames = [self.runner.table(own) for own in trials]
        for frame, case in zip(frames, cases, strict=True):
            frame["rent"] = frame["days"] * self.rent(case.layout)
            frame["cost"] += frame["rent"]
        return frames

    def rent(self, layout: Layout) -> float:
        terms = self.terms
        return terms.rent * len(layout.lockers) + terms.compartment_rent * layout.n_compartments


def check_busiest_day(scenario: Scenario) -> None:
    """Asked beforehand, since a run would otherwise fail only when it draws that day."""
    if scenario.order_model and (most := scenario.order_model.most_orders) > LIMITS["customers"]:
        raise TooLargeError(
            f"The busiest day has {most:,} orders, and a plan for lockers takes at most "
            f"{LIMITS['customers']:,}. Import a part of the area, with --where or --bbox."
        )


def per_day(frame: pd.DataFrame, column: str = "cost") -> Array:
    """(episodes,)"""
    return np.asarray(frame[column] / frame["days"], float)
