"""Which candidates deserve a locker."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from locker_gym.arrays import Array
from locker_gym.errors import InputError, TooLargeError
from locker_gym.evaluation._running.player import Outcome
from locker_gym.evaluation._running.runner import Runner, RunOptions, seed_range, start_run
from locker_gym.evaluation._running.spec import RunSpec, Trial
from locker_gym.evaluation.candidates import default_candidates, with_candidates
from locker_gym.evaluation.defaults import (
    CAR_CO2,
    CAR_SHARE,
    CHOOSING_DAYS,
    CHOOSING_DAYS_OVER_DAYS,
    FEW_CANDIDATES,
    FIXED_STOPS_ENV,
    PEAK,
    SAME_DAY_REFERENCE,
    SITE_DAYS,
    TURNED_AWAY,
    VAN_CO2,
)
from locker_gym.evaluation.environments.maker import EnvArgument
from locker_gym.evaluation.locker_plans.planning import plan_lockers
from locker_gym.evaluation.locker_plans.playing import Terms
from locker_gym.evaluation.over_days import DefaultAgent, planners_run_spec
from locker_gym.evaluation.results import SiteResults
from locker_gym.evaluation.seeds import REPORTING_SEED, VALIDATION_SEED
from locker_gym.evaluation.statistics import saving_interval, summarize
from locker_gym.evaluation.subset_search import (
    Subset,
    enumerated,
    greedy_with_swaps,
    within_budgets,
)
from locker_gym.files import PathLike
from locker_gym.mdp.problem import Problem
from locker_gym.mdp.stops import RandomStops
from locker_gym.scenarios.generated_parts import generated_parts

_SEARCHES = {"all": enumerated, "greedy": greedy_with_swaps}
_MOST_ENUMERATED = 12
_DAYS_CHECKED = 5
_LOCKER_COLUMNS = "budget stop name x y lon lat days_used customers mean_walk_m"


class _DefaultDays(int):
    """A default that can be told from the same number when it is given."""


DEFAULT_AGENT, DEFAULT_CHOOSING_DAYS = DefaultAgent("rollout"), _DefaultDays(CHOOSING_DAYS)


def site(
    env: EnvArgument = FIXED_STOPS_ENV,
    agent: Any = DEFAULT_AGENT,
    episodes: int = SITE_DAYS,
    seed: int = REPORTING_SEED,
    jobs: int = 1,
    out: PathLike | None = None,
    *,
    rent: float = 0,
    choosing_days: int = DEFAULT_CHOOSING_DAYS,
    search: str = "auto",
    candidates: int | None = None,
    turned_away: float = TURNED_AWAY,
    compartment_rent: float = 0,
    peak: float = PEAK,
    van_co2: float = VAN_CO2,
    car_co2: float = CAR_CO2,
    car_share: float = CAR_SHARE,
    cluster: str | None = None,
    resume: bool = False,
    overwrite: bool = False,
    progress: bool = True,
    **options: Any,
) -> Any:
    """For each budget from no lockers to all, find the set under which ``agent`` costs least.

    The candidates are the scenario's lockers, or those of the option ``open_lockers``. Random
    ones are drawn once and then stay, while the customers change from day to day. Sets are measured
    on other days than those that chose them, so the measured cost may rise with the budget. The
    greedy search adds the best candidate, and then tries the swaps that a regression on the earlier
    sets favours. It drops poor sets after a few days.

    It returns ``SiteResults``. A scenario with ``[lockers]`` is played over days instead, in whole
    weeks and by default by ``"offer-flat"``, and gives ``LockerPlanResults``.

    Args:
        agent: by default ``"rollout"``, or on a log's scenario ``"replan"``.
        episodes: the days on which the chosen sets are reported, from ``seed``.
        rent: what each open locker costs a day, used or not.
        choosing_days: the days on which they are chosen, from ``seed`` + 1,000,000.
        search: ``"all"`` subsets, ``"greedy"`` with swaps, or ``"auto"``: all, up to 6 candidates.
        candidates: how many ``propose_lockers`` adds to a log that lists none; up to 6 by default.
        turned_away: over days, the largest share of accepted parcels that may find no room.
        compartment_rent: over days, what each compartment costs a day.
        peak: over days, how many times the usual orders the peak week has.
        van_co2, car_co2, car_share: over days, the kg of CO₂ for a km of a van and of a car, and
            the share of customers who drive to their locker.

    The other arguments are ``benchmark``'s.
    """
    running = RunOptions(jobs, cluster, out, resume, overwrite, progress)
    run = site_run_spec(env, agent, options)
    terms = Terms(turned_away, rent, compartment_rent, peak, van_co2, car_co2, car_share)
    return run_site(run, episodes, seed, running, terms, choosing_days, search, candidates)


def site_run_spec(env: EnvArgument, agent: Any, options: dict[str, Any]) -> RunSpec:
    run = planners_run_spec(env, agent, options)
    if agent is DEFAULT_AGENT and not run.env.is_offers and run.env.scenario.rules.order_slots:
        return dataclasses.replace(run, agents={SAME_DAY_REFERENCE: SAME_DAY_REFERENCE})
    return run


def run_site(
    run: RunSpec,
    episodes: int,
    seed: int,
    running: RunOptions,
    terms: Terms,
    choosing_days: int,
    search: str,
    proposed: int | None = None,
) -> Any:
    terms = terms.checked()
    if run.env.is_offers and search != "auto":
        raise InputError("Over days, lockers are added one by one, so leave search out.")
    if not run.env.is_offers and terms != Terms(rent=terms.rent):
        raise InputError(
            "--turned-away, --compartment-rent, --peak and the factors for CO2 apply to lockers "
            "over days. They need a scenario with a [lockers] table, which import orders "
            "--next-day writes."
        )
    rent, reporting = terms.rent, seed_range(seed, episodes)
    choosing = seed_range(reporting[0] + VALIDATION_SEED, choosing_days, "choosing_days")
    # Asked now, since random lockers that have been fixed look like given ones.
    generated = generated_parts(run.env.scenario, is_over_days=run.env.is_offers)
    if proposed is None:
        proposed = default_candidates(run.env.scenario) or None
    run, problem = _with_fixed_candidates(
        run if proposed is None else with_candidates(run, proposed)
    )
    if run.env.is_offers:
        is_default = choosing_days is DEFAULT_CHOOSING_DAYS
        days = CHOOSING_DAYS_OVER_DAYS if is_default else choosing_days, episodes
        described = {"generated": generated, "proposed": proposed or 0}
        return plan_lockers(run, problem, days, seed, running, terms, described)
    (agent,), candidates = run.agents, problem.open_lockers
    search = _search_for(search, len(candidates))
    settings = {
        "seed": reporting[0],
        "episodes": len(reporting),
        "choosing_seed": choosing[0],
        "choosing_days": len(choosing),
        "rent": rent,
        "search": search,
        "candidates": candidates,
    } | ({"proposed": proposed} if proposed else {})
    samples = [_trials(agent, stops, choosing)[0] for stops in (candidates, ())]
    with start_run("site", run, settings, samples, running) as runner:
        runner.description["generated"] = generated
        costs = _ChoosingCosts(runner, agent, choosing, rent)
        by_size = _SEARCHES[search](candidates, costs, len(choosing))
        chosen = within_budgets(by_size, costs, len(choosing))

        trials = [_trials(agent, stops, reporting) for stops in chosen]
        runner.play_all(list(dict.fromkeys(one for days in trials for one in days)), "Reporting")
        outcomes = [runner.play_all(days) for days in trials]
        frame = runner.table([trial for days in trials for trial in days])
        frame.insert(0, "budget", np.repeat(range(len(chosen)), len(reporting)))
        frame["rent"] = np.repeat([rent * len(stops) for stops in chosen], len(reporting))
        frame["cost"] += frame["rent"]
        tried = costs.table()
        return runner.finish(
            SiteResults,
            episodes=frame,
            summary=_budget_table(frame, chosen, tried, problem),
            lockers=_locker_table(chosen, outcomes, problem),
            search=tried,
            examples=runner.examples({budget: days[0] for budget, days in enumerate(trials)}),
        )


class _ChoosingCosts:
    """Sets' costs, with rent, on the first so many choosing days."""

    def __init__(self, runner: Runner, agent: str, seeds: range, rent: float) -> None:
        self.runner, self.agent, self.seeds, self.rent = runner, agent, seeds, rent
        self.known: dict[Subset, Array] = {}

    def __call__(self, sets: Sequence[Subset], days: int) -> Array:
        short = [one for one in sets if len(self.known.get(one, ())) < days]
        if short:
            trials = [
                trial for one in short for trial in _trials(self.agent, one, self.seeds[:days])
            ]
            outcomes = self.runner.play_all(trials, f"Choosing up to {len(short[-1])} lockers")
            costs = np.reshape([outcome["cost"] for outcome in outcomes], (len(short), days))
            for one, daily in zip(short, costs, strict=True):
                self.known[one] = daily + self.rent * len(one)
        return np.array([self.known[one][:days] for one in sets])

    def table(self) -> pd.DataFrame:
        return pd.DataFrame(
            {"stops": stops, "days": len(self.known[stops]), "cost": self.known[stops].mean()}
            for stops in sorted(self.known, key=lambda stops: (len(stops), stops))
        )


def _trials(agent: str, stops: Subset, seeds: range) -> list[Trial]:
    return [Trial(agent, seed, (("open_lockers", stops),)) for seed in seeds]


def _with_fixed_candidates(run: RunSpec) -> tuple[RunSpec, Problem]:
    """Random candidates are those of one fixed seed, so other days can measure the same sites."""
    problem, stops = _problem(run.env.make(), VALIDATION_SEED), run.env.scenario.stops
    if not problem.open_lockers:
        raise InputError("There are no candidates to choose among: the scenario opens no locker.")
    if isinstance(stops, RandomStops) and not stops.locker_nodes:
        stops = dataclasses.replace(stops, locker_nodes=_locker_nodes(problem))
        scenario = dataclasses.replace(run.env.scenario, stops=stops)
        run = dataclasses.replace(run, env=run.env.with_scenario(scenario))
    if run.env.custom:
        env = run.env.make()
        days = (_problem(env, VALIDATION_SEED + day) for day in range(1, _DAYS_CHECKED))
        if any(_locker_nodes(other) != _locker_nodes(problem) for other in days):
            raise InputError(
                f"{run.env.label} moves its lockers from day to day, so there are no sites to "
                "choose among. Keep them in the same places, and draw only the customers."
            )
    return run, problem


def _problem(env: Any, seed: int) -> Problem:
    env.reset(seed=seed)
    problem: Problem = env.unwrapped.problem
    return problem


def _locker_nodes(problem: Problem) -> tuple[int, ...]:
    return tuple(problem.stops.node[problem.stops.lockers].tolist())


def _search_for(asked: str, candidates: int) -> str:
    if asked == "auto":
        return "all" if candidates <= FEW_CANDIDATES else "greedy"
    if asked not in _SEARCHES:
        raise InputError(f"search must be 'auto', 'all' or 'greedy', not {asked!r}.")
    if asked == "all" and candidates > _MOST_ENUMERATED:
        raise TooLargeError(
            f"{candidates} candidates have {2**candidates:,} subsets. Searching them all is "
            f"limited to {_MOST_ENUMERATED} candidates; use the greedy search."
        )
    return asked


def _budget_table(
    episodes: pd.DataFrame, chosen: Sequence[Subset], search: pd.DataFrame, problem: Problem
) -> pd.DataFrame:
    choosing_costs = dict(zip(search["stops"], search["cost"], strict=True))
    without = episodes[episodes["budget"] == 0]["cost"]
    rows = []
    for budget, stops in enumerate(chosen):
        days = episodes[episodes["budget"] == budget]
        walkers = days["walkers"].sum()
        rows.append(
            {
                "stops": stops,
                "lockers": ", ".join(problem.stops.names[stop] for stop in stops),
                "rent": days["rent"].iloc[0],
                "choosing_cost": choosing_costs[stops],
                **saving_interval(days["cost"], without).named("saving"),
                "walkers": walkers / len(days),
                "mean_walk_m": days["walk_m"].sum() / walkers if walkers else np.nan,
                "longest_walk_m": days["longest_walk_m"].max(),
            }
        )
    return pd.DataFrame(rows).rename_axis("budget").join(summarize(episodes, 0, by="budget"))


def _locker_table(
    chosen: Sequence[Subset], outcomes: Sequence[Sequence[Outcome]], problem: Problem
) -> pd.DataFrame:
    """``outcomes`` has each budget's reporting days."""
    rows = [
        {"budget": budget} | _place(problem, stop) | _use(outcomes[budget], stop)
        for budget, stops in enumerate(chosen)
        for stop in stops
    ]
    table = pd.DataFrame(rows, columns=_LOCKER_COLUMNS.split())
    return table if problem.network.projection else table.drop(columns=["lon", "lat"])


def _place(problem: Problem, stop: int) -> dict[str, Any]:
    stops, projection = problem.stops, problem.network.projection
    place = {"stop": stop, "name": stops.names[stop], "x": stops.x[stop], "y": stops.y[stop]}
    if projection:
        place["lon"], place["lat"] = map(float, projection.to_degrees(place["x"], place["y"]))
    return place


def _use(days: Sequence[Outcome], stop: int) -> dict[str, Any]:
    by_day = [[metres for _, locker, metres in day["walks"] if locker == stop] for day in days]
    walks = [metres for day in by_day for metres in day]
    return {
        "days_used": sum(map(bool, by_day)) / len(days),
        "customers": len(walks) / len(days),
        "mean_walk_m": sum(walks) / len(walks) if walks else np.nan,
    }
