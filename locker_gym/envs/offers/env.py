"""The environment in which the learner offers lockers at the checkout, and the planner drives."""

import dataclasses
import functools
import operator
from collections import Counter
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from locker_gym.arrays import Array
from locker_gym.clock import HOUR_S, INSTANT_S
from locker_gym.drawing.occupancy import LockerLog, OccupancyViewer
from locker_gym.envs._driving.jobs import Work
from locker_gym.envs.observation import LEGS_PER_UNIT
from locker_gym.envs.offers.compartments import RoomForecast, chances_to_stay
from locker_gym.envs.offers.episode import chances_of, draw_episode
from locker_gym.envs.offers.estimates import DISCOUNTS, REDELIVERY
from locker_gym.envs.offers.observation import NAMES, Observer, observation_space
from locker_gym.envs.offers.orders import NO_LOCKER, DayOfOrders, driving_problem
from locker_gym.envs.offers.problem import (
    COST_PARTS,
    N_CHOICES,
    NO_OFFER,
    USUAL_ARRIVAL_S,
    Choice,
    Future,
    OffersProblem,
    OfferState,
    fields_of,
)
from locker_gym.envs.planner_driven import PlannerDrivenEnv
from locker_gym.envs.single import LockerEnv
from locker_gym.errors import InputError, InvalidActionError
from locker_gym.files import PathLike
from locker_gym.mdp.history import History
from locker_gym.mdp.stops import RandomStops
from locker_gym.scenarios.bundled import as_scenario
from locker_gym.scenarios.lockers import LOCKERS_KEYS, Lockers
from locker_gym.scenarios.scenario import Scenario

ITERATIONS = 10  # for each parcel; more would save little, and a learner needs many days
_CHECKOUT_S = 12 * HOUR_S  # before the vans' start, when the day's orders are taken
_SETTLED_SHARE = 0.005  # of the balance, in each step; all at once, it would drown the offers' part
# Agents cannot see the end coming, so costs that just stopped would be a huge surprise to a critic.
# The last step charges this many steps' worth, which is what it expects at the usual gamma of 0.99.
_STEPS_CHARGED_AT_END = 99
_DAY_COUNTS = ("lockers_used", "orders", "late_parcels", "missed_attempts", "brought_back", "trips")
_FIGURES = (
    *("distance_m", *_DAY_COUNTS, "days", "offers", "accepted", "turned_away"),
    *("picked_up", "removed", "walkers", "walk_m", "late_min", "van_hours"),
)
_AMOUNTS = ("distance_m", "walk_m", "late_min", "van_hours")  # the figures that are no counts


class DrivenDay(NamedTuple):
    costs: Array  # (cost parts,)
    arrivals: Array  # (orders,) when a van came with each, in seconds since midnight
    figures: dict[str, float]


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class OffersHistory(History):
    """The latest day that was driven, and the lockers on all the days so far.

    Attributes:
        terms: the episode's problem. ``problem`` is that of the one day.
    """

    log: LockerLog
    terms: OffersProblem

    def __reduce__(self) -> tuple[Any, ...]:
        return functools.partial(OffersHistory, **fields_of(self, OffersHistory)), ()


class OffersEnv(PlannerDrivenEnv):
    """Next-day delivery over many days. A step is an order that has a locker in reach.

    Action space:
        0 offers nothing, and ``1 + k * len(discounts) + d`` offers the k-th nearest locker, from 0,
        at the d-th discount. A masked action offers nothing.

    Observation space:
        One short ``Box`` for every scenario, which docs/envs/offers.md describes.

    Rewards:
        Each order is charged an estimate, and later steps charge the difference from what the days
        really cost. A part of each charge waits for the last step, as the docs explain.
        Times ``reward_scale``, an episode's rewards sum to minus its cost.

    Args:
        scenario: one that has ``[lockers]``. Setting one of its keys, such as ``days``, adds it.
        iterations: the planner's effort, for each parcel.
        **options: as for ``LockerEnv``.
    """

    observation_names = NAMES

    def __init__(
        self,
        scenario: Scenario | PathLike = "bundled:offers",
        render_mode: str | None = None,
        iterations: int = ITERATIONS,
        **options: Any,
    ) -> None:
        scenario = as_scenario(scenario)
        if scenario.lockers is None and options.keys() & {*LOCKERS_KEYS}:
            scenario = dataclasses.replace(scenario, lockers=Lockers())
        self._source = LockerEnv(scenario, **options)  # each of its episodes gives a day's orders
        super().__init__(self._source, iterations)
        if self.scenario.lockers is None:
            raise InputError(
                f"Offers needs a scenario with a [lockers] table, which '{scenario.name}' lacks. "
                "Add one, or set compartments=15 to play it with the defaults."
            )
        self._lockers, self._options = self.scenario.lockers, options
        self._viewer = OccupancyViewer(render_mode, self.metadata["render_fps"])
        self.render_mode, self.cost_parts = render_mode, COST_PARTS
        self.reward_scale = LEGS_PER_UNIT * self._source.reward_scale
        self.observation_space = observation_space()
        self.action_space = gym.spaces.Discrete(1 + N_CHOICES * len(self._lockers.discounts))

    def _begin(self, options: dict[str, Any] | None) -> Work[Array]:
        if options:
            raise InputError(
                f"Offers draws its own days, so it takes no reset option '{next(iter(options))}' "
                "and cannot replay recorded ones."
            )
        for_orders, for_customers = np.random.default_rng(self.np_random.integers(2**63)).spawn(2)
        self.single = source = self._source_of_orders(for_orders)
        self._episode = draw_episode(source, source.problem, self._lockers, for_customers)
        self._observer, self._visits = Observer(self.problem), self._episode.estimates.visits()
        # What the rewards have charged, and what they have yet to charge for the days so far.
        self._paid, self._balance, self._costs = np.zeros((3, len(COST_PARTS)))
        usual_steps = self._lockers.days * len(self.problem.past_orders) / self.problem.past_days
        self._share_charged_now = usual_steps / (usual_steps + _STEPS_CHARGED_AT_END)
        self._figures: Counter[str] = Counter(dict.fromkeys(_FIGURES, 0))
        self._figures.update(dict.fromkeys(_AMOUNTS, 0.0))
        self._walks: list[tuple[int, int, float]] = []
        self._minutes_late: list[float] = []
        self._log = LockerLog.empty(
            self.problem.stops, self.problem.compartments, self._lockers.days
        )
        self._was_invalid, self._now = False, -np.inf
        self._open_checkout(self._episode.days[0])
        self._episode.compartments.picked_up = self._episode.compartments.removed = 0
        return (yield from self._next_order())

    def _source_of_orders(self, generator: np.random.Generator) -> LockerEnv:
        """It has been reset once. Random lockers then stay where that has put them."""
        source, stops = self._source, self.scenario.stops
        source.np_random, source.draw_stops = generator, self.draw_stops  # type: ignore[method-assign]
        source.reset()
        if isinstance(stops, RandomStops) and stops.lockers and not stops.locker_nodes:
            nodes = tuple(source.problem.stops.node[stops.customers + 1 :])
            fixed = dataclasses.replace(stops, locker_nodes=nodes)
            source = LockerEnv(dataclasses.replace(self.scenario, stops=fixed), **self._options)
            source.np_random, source.draw_stops = generator, self.draw_stops  # type: ignore[method-assign]
            source.reset()
        return source

    def _open_checkout(self, day: DayOfOrders) -> None:
        """Take the orders for a day, on the evening before it."""
        problem, compartments, start = self.problem, self._episode.compartments, _start_of(day)
        self._now = max(self._now, start - _CHECKOUT_S)
        compartments.advance(self._now)
        self._day, self._parcels = day, compartments.parcels(self._now)
        ahead_s = max(start + USUAL_ARRIVAL_S - self._now, 0)
        chances = chances_to_stay(self._parcels, problem.still_there, ahead_s)
        self._room = RoomForecast(problem.compartments, self._parcels, chances)
        self._doors, self._booked = self._episode.estimates.doors(day), np.full(len(day), NO_LOCKER)
        self._waiting = np.flatnonzero(day.choices[:, 0] != NO_LOCKER).tolist()[::-1]
        self._estimated, self._discounts = np.zeros(len(COST_PARTS)), np.zeros(problem.n_lockers)
        self._chances = chances_of(problem, day.choices, np.nan_to_num(day.walks_m, posinf=0))

    def _next_order(self) -> Work[Array]:
        """Drive each day whose orders have all been taken. Returns the observation."""
        days, compartments = self._episode.days, self._episode.compartments
        while not self._waiting and self._figures["days"] < len(days):
            yield from self._deliver(self._day)
            if self._figures["days"] < len(days):
                self._open_checkout(days[self._figures["days"]])
        if self._waiting:
            self._state = self._state_of(self._waiting[-1])
        else:
            compartments.advance(self._now)
            parcels = compartments.parcels(self._now)
            self._state = OfferState(-1, 1.0, 0.0, 0.0, 0, 0.0, 0.0, (), parcels, (NO_OFFER,), True)
        self._figures["picked_up"] = compartments.picked_up
        self._figures["removed"] = compartments.removed
        return self._observer(self._state, self._room, self._balance.sum())

    def _state_of(self, order: int) -> OfferState:
        day, room, problem, size = self._day, self._room, self.problem, int(self._day.sizes[order])
        choices, legal, n_discounts = [], [NO_OFFER], len(self._lockers.discounts)
        for rank, locker in enumerate(day.choices[order].tolist()):
            if locker == NO_LOCKER:
                break
            walk_m, chances = day.walks_m.item(order, rank), self._chances[order, rank].tolist()
            forecast = room.risk.item(locker, size), room.free.item(locker, size)
            counts = room.load.item(locker), room.booked.item(locker)
            choices.append(Choice(locker, walk_m, tuple(chances), *forecast, *counts))
            if problem.compartments[locker, size:].any():
                legal += range(problem.action(rank, 0), problem.action(rank, n_discounts))
        x, y, out_chance = (day.columns[name].item(order) for name in ("x", "y", "out_chance"))
        own = day.day_shares.item(order), x, y, size, out_chance, float(self._doors[order].sum())
        return OfferState(day.first + order, *own, tuple(choices), self._parcels, tuple(legal))

    def _checked(self, action: Any) -> int:
        try:
            number = operator.index(action)
        except TypeError:
            number = -1
        last = N_CHOICES * len(self._lockers.discounts)
        if not 0 <= number <= last:
            raise InvalidActionError(f"An action is a number from 0 to {last}, not {action!r}.")
        legal = self._state.legal_actions
        if number not in legal and self._options.get("on_invalid") == "raise":
            raise InvalidActionError(
                f"Action {number} is masked now. The others are {list(legal)}."
            )
        self._was_invalid = number not in legal
        return NO_OFFER if self._was_invalid else number

    def _play(self, action: int) -> Work[tuple[Array, float, bool]]:
        charge = np.zeros(len(COST_PARTS))
        if self._waiting:  # an episode with no order in reach has one step, which decides nothing
            charge = self._answer(self._waiting.pop(), action) + self._episode.overhead
            self._estimated += charge
            settled = _SETTLED_SHARE * self._balance
            charge, self._balance = charge + settled, self._balance - settled
        observation = yield from self._next_order()
        charge *= self._share_charged_now
        paid = self._costs.copy() if self._state.done else self._paid + charge
        cost, self._paid = float((paid - self._paid).sum()), paid
        if self.render_mode == "human":
            self.render()
        return observation, cost, self._state.done

    def _answer(self, order: int, action: int) -> Array:
        """Make an offer, and hear the customer. Returns the order's estimated cost, by part."""
        if action == NO_OFFER:
            return np.asarray(self._doors[order])
        self._figures["offers"] += 1
        rank, step = divmod(action - 1, len(self._lockers.discounts))
        choice, discount = self._state.choices[rank], self._lockers.discounts[step]
        if choice.chances[step] <= self._day.tastes[order]:
            return np.asarray(self._doors[order])
        self._figures["accepted"] += 1
        self._booked[order] = choice.locker
        self._room.book(choice.locker, self._state.size)
        self._discounts[choice.locker] += discount
        self._costs[DISCOUNTS] += discount
        costs = self._visits[choice.locker] * (not choice.booked)
        costs[DISCOUNTS], costs[REDELIVERY] = discount, choice.risk * self.problem.costs.redelivery
        return np.asarray(costs)

    def _deliver(self, day: DayOfOrders) -> Work[None]:
        """Drive a day, fill the lockers, and book what it really cost."""
        compartments, figures, log = self._episode.compartments, self._figures, self._log
        nothing = DrivenDay(np.zeros(len(COST_PARTS)), np.zeros(0), {})
        driven = (yield from self.drive_day(day, self._booked)) if len(day) else nothing
        costs, arrivals, counted = driven
        compartments.advance(max(self._now, _start_of(day)))
        row, (booked,) = figures["days"], np.nonzero(self._booked != NO_LOCKER)
        log.occupancy[row], log.discounts[row] = compartments.occupied, self._discounts
        for order in booked[arrivals[booked].argsort(kind="stable")].tolist():
            locker, number = self._booked.item(order), day.first + order
            self._now = max(self._now, day.midnight_s + arrivals.item(order))
            parcel = day.sizes.item(order), self._now, day.stays_s.item(order)
            log.accepted[row, locker] += 1
            if compartments.store(locker, number, *parcel):
                walk_m = day.walks_m[order][day.choices[order] == locker].item()
                self._walks.append((number, self.problem.stops.lockers[locker], walk_m))
                figures.update(walkers=1, walk_m=walk_m)
                fullest = log.occupancy[row, locker]
                np.maximum(fullest, compartments.occupied[locker], out=fullest)
            else:
                log.turned_away[row, locker] += 1
                costs[REDELIVERY] += self.problem.costs.redelivery
        figures.update(counted, days=1, turned_away=int(log.turned_away[row].sum()))
        self._costs += costs
        costs[DISCOUNTS] = self._estimated[DISCOUNTS]  # these were no estimates
        self._balance += costs - self._estimated

    def drive_day(self, day: DayOfOrders, booked: Array) -> Work[DrivenDay]:
        """Let the planner deliver a day's parcels. ``booked`` has each one's locker, if any."""
        self.single = LockerEnv(driving_problem(self.problem, day, booked))
        self.single.reset(seed=day.seed)
        # Traffic rarely changes the best order, so a van keeps to its trip.
        self._start_driving(sends_all=True, keeps_to_trips=True)
        yield from self._driving.drive()
        state = self.single.state
        summary, orders = self.single.summary(), state.orders.records[1:]  # type: ignore[attr-defined]
        figures = {name: summary[name] for name in ("distance_m", *_DAY_COUNTS)}
        late_s = orders["first_visit"] - orders["due"]
        self._minutes_late += (minutes := (late_s[late_s > INSTANT_S] / 60).tolist())
        figures["late_min"] = sum(minutes)
        figures["van_hours"] = sum(van.arrival - day.start for van in state.fleet) / HOUR_S
        costs = np.array([summary["costs"].get(part, 0.0) for part in COST_PARTS])
        return DrivenDay(costs, orders["first_visit"], figures)

    def has_long_step(self) -> bool:
        return self._running and len(self._waiting) == 1

    def _charged(self) -> Array:
        return self._paid

    def _info(self) -> dict[str, Any]:
        parts = dict(zip(COST_PARTS, self._costs.tolist(), strict=True))
        is_flat = self._options.get("numeric_info") == "flat"
        costs = (
            {f"cost_{part}": one for part, one in parts.items()} if is_flat else {"costs": parts}
        )
        info = {"cost": sum(parts.values()), **costs, **self._figures}
        return info | {"invalid_action": self._was_invalid}

    def summary(self) -> dict[str, Any]:
        """The cash paid so far, its parts and the counts. ``lockers`` has ``log()`` as lists."""
        self._require_episode()
        parts = dict(zip(COST_PARTS, self._costs.tolist(), strict=True))
        log = {name: np.asarray(one).tolist() for name, one in self.log()._asdict().items()}
        return {"cost": sum(parts.values()), "costs": parts, **self._figures, "lockers": log}

    def log(self) -> LockerLog:
        """Each locker's occupancy, parcels and discounts, on the days that have been driven."""
        self._require_episode()
        return self._log.first_days(self._figures["days"])

    def walks(self) -> list[tuple[int, int, float]]:
        """(order, the locker's stop number, metres) for each parcel that was put into a locker."""
        return list(self._walks)

    def minutes_late(self) -> list[float]:
        """Of each parcel that was late."""
        return list(self._minutes_late)

    def action_masks(self) -> Array:
        mask = np.zeros(1 + N_CHOICES * len(self._lockers.discounts), bool)
        mask[list(self._state.legal_actions) if self._running else NO_OFFER] = True
        return mask

    @property
    def problem(self) -> OffersProblem:
        return self._episode.problem

    @property
    def state(self) -> OfferState:
        self._require_episode()
        return self._state

    @property
    def future(self) -> Future:
        """This episode's tastes and stays. They are not for agents."""
        return self._episode.future

    def history(self) -> OffersHistory:
        return OffersHistory(
            **fields_of(self.single.history(), History), log=self.log(), terms=self.problem
        )

    def render(self) -> Any:
        return self._viewer.render(self.log(), self._lockers.days, float(self._costs.sum()))

    def close(self) -> None:
        self._viewer.close()


def _start_of(day: DayOfOrders) -> float:
    return day.midnight_s + day.start
