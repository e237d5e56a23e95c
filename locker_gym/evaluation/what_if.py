"""One agent under every combination of some settings, on the same days."""

import dataclasses
import itertools
import math
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from locker_gym.errors import InputError, TooLargeError
from locker_gym.evaluation._running.runner import RunOptions, start_run
from locker_gym.evaluation._running.schedule import schedule
from locker_gym.evaluation._running.spec import RunSpec
from locker_gym.evaluation.candidates import default_candidates, needs_candidates, with_candidates
from locker_gym.evaluation.defaults import (
    OFFERS_REFERENCE,
    ON_TIME,
    SAME_DAY_ENV,
    SAME_DAY_REFERENCE,
    SWEEP_DAYS,
)
from locker_gym.evaluation.environments.maker import EnvArgument
from locker_gym.evaluation.over_days import DefaultAgent, planners_run_spec, with_discounts
from locker_gym.evaluation.ranking import column_of, ranked
from locker_gym.evaluation.results import SweepResults
from locker_gym.evaluation.seeds import REPORTING_SEED
from locker_gym.evaluation.statistics import summarize
from locker_gym.files import PathLike
from locker_gym.limits import LIMITS, checked_number
from locker_gym.mdp.order_models import LoggedDays
from locker_gym.mdp.stops import RandomStops
from locker_gym.scenarios.replay import NO_VOLUME_IN_REPLAYS

Grid = dict[str, list[Any]]

DEFAULT_AGENT = DefaultAgent(SAME_DAY_REFERENCE)
_MOST_SETTINGS = 1000
_NOT_VARIED = ("scenario", "orders", "render_mode")
_CHANGE_ORDERS = ("customers", "near_locker", "chance", "early", "until", "by_hour")


def sweep(
    env: EnvArgument = SAME_DAY_ENV,
    vary: Mapping[str, Iterable[Any]] | None = None,
    agent: Any = DEFAULT_AGENT,
    episodes: int | None = None,
    seed: int = REPORTING_SEED,
    jobs: int = 1,
    out: PathLike | None = None,
    *,
    replay: bool = False,
    on_time: float = ON_TIME,
    van_cost: float = 0,
    rent: float = 0,
    cluster: str | None = None,
    resume: bool = False,
    overwrite: bool = False,
    progress: bool = True,
    **options: Any,
) -> SweepResults:
    """Play every combination of some settings, and find the cheapest that keeps a service level.

    Args:
        vary: the values to try for each argument of the environment, such as
            ``{"vehicles": [2, 3], "lockers": [0, 4]}``. ``lockers`` opens the first so many, and a
            log that has none gets them where its orders are dense. By default the fleet, the
            promise, the price of lateness and the use of lockers vary around the scenario's own:
            one to six fifths of the vans, and one to three thirds of the promise, unless every
            order has its own due time. Lateness is also tried at ten times ``per_minute``.
        agent: by default ``"replan"``. A scenario with ``[lockers]`` is played over days, by
            default by ``"offer-flat"``, and ``discount`` is then a setting too.
        episodes: 30 by default; with ``replay``, one for each recorded day.
        on_time: the service level, as the share of parcels that must be on time.
        van_cost, rent: what each van and each open locker costs a day, used or not.

    The other arguments are ``benchmark``'s.
    """
    running = RunOptions(jobs, cluster, out, resume, overwrite, progress)
    run = planners_run_spec(env, agent, options, replay=replay)
    return run_sweep(run, vary, episodes, seed, running, replay, on_time, van_cost, rent)


def run_sweep(
    run: RunSpec,
    vary: Mapping[str, Iterable[Any]] | None,
    episodes: int | None,
    seed: int,
    running: RunOptions,
    replay: bool,
    on_time: float,
    van_cost: float,
    rent: float,
) -> SweepResults:
    # These change no episode, so a run can be resumed with others.
    terms = {
        "on_time": checked_number("on_time, a share such as 0.95,", on_time, most=1),
        "van_cost": checked_number("van_cost", van_cost),
        "rent": checked_number("rent", rent),
    }
    if run.env.is_offers and run.agents == {SAME_DAY_REFERENCE: SAME_DAY_REFERENCE}:
        run = dataclasses.replace(run, agents={OFFERS_REFERENCE: OFFERS_REFERENCE})
    grid = _checked_grid(vary or _default_grid(run), run)
    if replay and "volume" in grid:
        raise InputError(NO_VOLUME_IN_REPLAYS)
    had_none, run = needs_candidates(run.env.scenario), _with_enough_lockers(run, grid)
    run, days = schedule(run, episodes, seed, replay, SWEEP_DAYS)
    if "promise_min" in grid and not _promised_share(run):
        warnings.warn("promise_min has no effect: every order has its own due time.", stacklevel=3)
    combinations = [dict(zip(grid, one, strict=True)) for one in itertools.product(*grid.values())]
    (agent,), labelled = run.agents, {_label(one): one for one in combinations}
    trials = {label: days.trials(agent, _options(one, run)) for label, one in labelled.items()}
    firsts = {label: own[0] for label, own in trials.items()}
    proposed = had_none and run.env.scenario.n_lockers
    settings = days.settings | {"vary": grid, "proposed": int(proposed)}
    with start_run("sweep", run, settings, list(firsts.values()), running) as runner:
        runner.description |= {"terms": terms, "promised_share": _promised_share(run)}
        if replay and isinstance(model := run.env.scenario.order_model, LoggedDays):
            runner.description["usual_orders"] = float(model.counts.mean())
        frame = days.play(runner, trials, "setting")
        problems = {label: runner.player.check(trial) for label, trial in firsts.items()}
        lockers = pd.Series({label: len(one.open_lockers) for label, one in problems.items()})
        vans = pd.Series({label: one.fleet.vehicles for label, one in problems.items()})
        frame["vans"] = frame["setting"].map(vans * terms["van_cost"])
        frame["rent"] = frame["setting"].map(lockers * terms["rent"])
        if "days" in frame:
            frame[["vans", "rent"]] = frame[["vans", "rent"]].mul(frame["days"], axis=0)
        frame["cost"] += frame["vans"] + frame["rent"]
        sizes = pd.DataFrame({"fleet": vans, "lockers_open": lockers})
        best = ranked(summarize(frame, by="setting").join(sizes), terms["on_time"]).index[0]
        summary = summarize(frame, best, by="setting").join(sizes)
        summary[["vans", "rent"]] = frame.groupby("setting")[["vans", "rent"]].first()
        for place, key in enumerate(grid, 1):
            values = {label: _cell(one[key]) for label, one in labelled.items()}
            frame.insert(place, column_of(key), frame["setting"].map(values))
            summary.insert(place - 1, column_of(key), list(values.values()))
        examples = runner.examples({best: firsts[best]})
        return runner.finish(SweepResults, episodes=frame, summary=summary, examples=examples)


def _default_grid(run: RunSpec) -> Grid:
    scenario, costs = run.env.scenario, run.env.scenario.costs
    if run.env.is_offers and scenario.lockers:
        scaled = np.multiply.outer(np.arange(1, 6) / 3, scenario.lockers.compartments)
        return {"compartments": np.unique(np.ceil(scaled.round(6)), axis=0).tolist()}
    fleets = {math.ceil(scenario.fleet.vehicles * fifths / 5) for fifths in range(1, 7)}
    grid: Grid = {"vehicles": sorted({min(size, LIMITS["vehicles"]) for size in fleets})}
    if scenario.orders and (promise := scenario.orders.promise_min) and _promised_share(run):
        grid["promise_min"] = sorted({round(promise / 3), round(2 * promise / 3), promise})
    # A planner is late wherever that is cheaper, however many vans it has.
    if scenario.rules.windows and costs.late_per_minute < (price := 10 * costs.per_minute):
        grid["late_per_minute"] = [costs.late_per_minute, price]
    if scenario.n_lockers or default_candidates(scenario):
        grid["use_lockers"] = [False, True]
    return {key: values for key, values in grid.items() if key not in run.env.options}


def _checked_grid(vary: Mapping[str, Iterable[Any]], run: RunSpec) -> Grid:
    if not isinstance(vary, Mapping) or not vary:
        raise InputError("Say what to vary, and its values, such as vehicles with 2, 3 and 4.")
    grid: Grid = {}
    for key, values in vary.items():
        if key in _NOT_VARIED:
            raise InputError(f"{key} cannot be varied.")
        if key in run.env.options:
            raise InputError(f"{key} is both set and varied. Leave one of the two out.")
        is_list = isinstance(values, Iterable) and not isinstance(values, str)
        grid[key] = [*map(_plain, itertools.islice(values, _MOST_SETTINGS + 1))] if is_list else []
        if not grid[key]:
            raise InputError(f"{key} needs a list of values to try, not {values!r}.")
        if len({_label({key: value}) for value in grid[key]}) < len(grid[key]):
            raise InputError(f"{key} has the same value twice.")
    if math.prod(map(len, grid.values())) > _MOST_SETTINGS:
        raise TooLargeError(f"A sweep is limited to {_MOST_SETTINGS:,} combinations.")
    if {"lockers", "open_lockers"} <= set(grid):
        raise InputError("Vary lockers or open_lockers, not both.")
    # Known customers order between the start and the close, and a log's at their own times.
    rules = run.env.scenario.rules
    follow_start = rules.later_orders and not rules.order_slots
    for key in grid:
        if key in _CHANGE_ORDERS or (key in ("start", "latest_start") and follow_start):
            warnings.warn(f"{key} changes the orders, so its values meet other ones.", stacklevel=4)
    return grid


def _promised_share(run: RunSpec) -> float:
    """The share of the orders that the promise applies to, since they have no due time."""
    model, stops = run.env.scenario.order_model, run.env.scenario.stops
    if model is not None:
        days: list[Any] = [item.day for item in run.days]
        tables = [day.orders for day in days] or [model.orders]
        return float(np.isnan(np.concatenate([table.due for table in tables])).mean())
    if isinstance(stops, RandomStops):
        return 1.0
    may_order = stops.order_chance[stops.customers] != 0
    return float((np.isnan(stops.due[stops.customers]) & may_order).sum() / max(may_order.sum(), 1))


def _plain(value: Any) -> Any:
    """As it comes back from the journal."""
    value = value.tolist() if isinstance(value, np.generic | np.ndarray) else value
    if isinstance(value, list | tuple | range):
        return tuple(map(_plain, value))
    if not isinstance(value, str | int | float | None):
        raise InputError(f"A varied value is a number, a word or a list of these, not {value!r}.")
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _with_enough_lockers(run: RunSpec, grid: Grid) -> RunSpec:
    """All settings share one set of lockers, since random customers are drawn around them."""
    scenario = run.env.scenario
    counts = [checked_number("lockers", count, whole=True) for count in grid.get("lockers", ())]
    is_wanted = "use_lockers" in grid or run.env.is_offers
    most = max(counts, default=default_candidates(scenario) if is_wanted else 0)
    if most and needs_candidates(scenario):
        return with_candidates(run, most)
    if counts and most > scenario.n_lockers and isinstance(scenario.stops, RandomStops):
        run = dataclasses.replace(
            run, env=run.env.with_scenario(scenario.with_settings(lockers=most))
        )
    if counts and most > len(_lockers(run)):
        raise InputError(f"lockers is varied up to {most}, but there are {len(_lockers(run))}.")
    return run


def _lockers(run: RunSpec) -> tuple[int, ...]:
    scenario, listed = run.env.scenario, run.env.switches.get("open_lockers")
    return tuple(range(scenario.n_customers + 1, scenario.n_stops) if listed is None else listed)


def _options(combination: dict[str, Any], run: RunSpec) -> tuple[tuple[str, Any], ...]:
    options = dict(
        ("open_lockers", _plain(_lockers(run)[:value]))
        if key == "lockers"
        else with_discounts(key, value)
        for key, value in combination.items()
    )
    opened = options.get("open_lockers", run.env.switches.get("open_lockers"))
    if (
        "volume" in options and opened
    ):  # more orders need more slots, which moves the lockers' numbers
        scenario = run.env.scenario
        added = scenario.with_settings(volume=options["volume"]).n_customers - scenario.n_customers
        options["open_lockers"] = tuple(stop + added for stop in opened)
    return tuple(options.items())


def _cell(value: Any) -> Any:
    if isinstance(value, tuple):
        return f"[{' '.join(map(str, value))}]"
    return "none" if value is None else value


def _label(combination: dict[str, Any]) -> str:
    return ", ".join(f"{key}={_cell(value)}" for key, value in combination.items())
