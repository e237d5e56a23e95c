"""Which candidates deserve a locker."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from locker_gym.arrays import Array
from locker_gym.envs.single import LockerEnv
from locker_gym.errors import InputError, TooLargeError
from locker_gym.evaluation.arena import Arena, EnvSpec, Trial, make_arena
from locker_gym.evaluation.defaults import CHOOSING_DAYS, FEW_CANDIDATES, FIXED_STOPS_ENV, SITE_DAYS
from locker_gym.evaluation.results import SiteResults
from locker_gym.evaluation.rows import episode_row
from locker_gym.evaluation.runner import Runner, Running, seed_range, start_run
from locker_gym.evaluation.seeds import REPORTING_SEED, VALIDATION_SEED
from locker_gym.evaluation.site_tables import budget_table, locker_table
from locker_gym.evaluation.subsets import Subset, enumerated, greedy_with_swaps, within_budgets
from locker_gym.files import PathLike
from locker_gym.limits import checked_number
from locker_gym.mdp.problem import Problem
from locker_gym.mdp.stops import RandomStops

_SEARCHES = {"all": enumerated, "greedy": greedy_with_swaps}
_MOST_ENUMERATED = 12


def site(
    env: EnvSpec = FIXED_STOPS_ENV,
    agent: Any = "rollout",
    episodes: int = SITE_DAYS,
    seed: int = REPORTING_SEED,
    jobs: int = 1,
    out: PathLike | None = None,
    *,
    rent: float = 0,
    choosing_days: int = CHOOSING_DAYS,
    search: str = "auto",
    cluster: str | None = None,
    resume: bool = False,
    overwrite: bool = False,
    progress: bool = True,
    **options: Any,
) -> SiteResults:
    """For each budget from no lockers to all, find the set under which ``agent`` costs least.

    The candidates are the scenario's lockers, or those of the option ``open_lockers``. Random
    ones are drawn once and then stay, while the customers change from day to day.

    Args:
        episodes: the days on which the chosen sets are reported, from ``seed``.
        rent: what each open locker costs a day, used or not.
        choosing_days: the days on which they are chosen, from ``seed`` + 1,000,000.
        search: ``"all"`` subsets, ``"greedy"`` with swaps, or ``"auto"``: all, up to 6 candidates.

    The other arguments are ``benchmark``'s.
    """
    running = Running(jobs, cluster, out, resume, overwrite, progress)
    arena = make_arena(env, [agent], options)
    return run_site(arena, episodes, seed, running, rent, choosing_days, search)


def run_site(
    arena: Arena,
    episodes: int,
    seed: int,
    running: Running,
    rent: float,
    choosing_days: int,
    search: str,
) -> SiteResults:
    rent, reporting = checked_number("rent", rent), seed_range(seed, episodes)
    choosing = seed_range(reporting[0] + VALIDATION_SEED, choosing_days, "choosing_days")
    arena, problem = _with_fixed_candidates(arena)
    (agent,), candidates = arena.agents, problem.open_lockers
    search = _search_for(search, len(candidates))
    settings = {
        "seed": reporting[0],
        "episodes": len(reporting),
        "choosing_seed": choosing[0],
        "choosing_days": len(choosing),
        "rent": rent,
        "search": search,
        "candidates": candidates,
    }
    with start_run("site", arena, settings, Trial(agent, choosing[0]), running) as runner:
        costs = _ChoosingCosts(runner, agent, choosing, rent)
        by_size = _SEARCHES[search](candidates, costs, len(choosing))
        chosen = within_budgets(by_size, costs, len(choosing))

        trials = [_trials(agent, stops, reporting) for stops in chosen]
        runner.play_all(list(dict.fromkeys(one for days in trials for one in days)), "Reporting")
        outcomes = [runner.play_all(days) for days in trials]
        frame = pd.DataFrame(
            {"budget": budget} | episode_row(trial, outcome) | {"rent": rent * len(stops)}
            for budget, stops in enumerate(chosen)
            for trial, outcome in zip(trials[budget], outcomes[budget], strict=True)
        )
        frame["cost"] += frame["rent"]
        tried = costs.table()
        return runner.finish(
            SiteResults,
            episodes=frame,
            summary=budget_table(frame, chosen, tried, problem),
            lockers=locker_table(chosen, outcomes, problem),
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


def _with_fixed_candidates(arena: Arena) -> tuple[Arena, Problem]:
    """Random candidates are those of one fixed seed, so other days can measure the same sites."""
    env = LockerEnv(arena.scenario, **arena.switches)
    env.reset(seed=VALIDATION_SEED)
    problem, stops = env.problem, arena.scenario.stops
    if not problem.open_lockers:
        raise InputError("There are no candidates to choose among: the scenario opens no locker.")
    if isinstance(stops, RandomStops) and not stops.locker_nodes:
        nodes = tuple(problem.stops.node[problem.stops.lockers])
        stops = dataclasses.replace(stops, locker_nodes=nodes)
        scenario = dataclasses.replace(arena.scenario, stops=stops)
        arena = dataclasses.replace(arena, scenario=scenario)
    return arena, problem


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
