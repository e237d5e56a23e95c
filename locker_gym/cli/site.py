"""``locker-gym site``."""

from typing import TYPE_CHECKING, Annotated

import typer

from locker_gym.cli.app import app
from locker_gym.cli.options import EnvOption, ScenarioOption, SetOption, resolve_env
from locker_gym.cli.running import (
    Agent,
    Cluster,
    Jobs,
    Out,
    Overwrite,
    Resume,
    Seed,
    command_line,
    long_run,
    print_folder,
)
from locker_gym.cli.tables import days, figure, interval, print_table
from locker_gym.evaluation.defaults import (
    CHOOSING_DAYS,
    FEW_CANDIDATES,
    FIXED_STOPS_ENV,
    SITE_DAYS,
)
from locker_gym.evaluation.reports.wording import money_style
from locker_gym.evaluation.seeds import REPORTING_SEED

if TYPE_CHECKING:
    from locker_gym.evaluation import SiteResults


@app.command()
def site(
    context: typer.Context,
    env: EnvOption = None,
    scenario: ScenarioOption = None,
    settings: SetOption = None,
    agent: Agent = "rollout",
    rent: Annotated[
        float, typer.Option(help="What an open locker costs each day, whether or not it is used.")
    ] = 0,
    choosing_days: Annotated[
        int, typer.Option(help="How many days the sets of lockers are chosen on.")
    ] = CHOOSING_DAYS,
    episodes: Annotated[
        int, typer.Option(help="How many other days the chosen sets are measured on.")
    ] = SITE_DAYS,
    search: Annotated[
        str,
        typer.Option(
            metavar="auto|all|greedy",
            help="Try all sets of candidates, or grow a set greedily. auto tries all of them when "
            f"there are at most {FEW_CANDIDATES} candidates.",
        ),
    ] = "auto",
    seed: Seed = REPORTING_SEED,
    jobs: Jobs = -1,
    cluster: Cluster = None,
    out: Out = None,
    resume: Resume = False,
    overwrite: Overwrite = False,
) -> None:
    """Find which lockers are worth opening.

    It finds the best set for each budget, which is the most lockers that may open. The environment
    is City unless you choose another.
    """
    from locker_gym.evaluation._running.runner import RunOptions
    from locker_gym.evaluation._running.spec import make_run_spec
    from locker_gym.evaluation.siting import run_site

    env_id, options = resolve_env(env, scenario, settings, FIXED_STOPS_ENV)
    running = RunOptions(jobs, cluster, out, resume, overwrite, command=command_line(context))
    with long_run(out):
        run = make_run_spec(env_id, [agent], options)
        results = run_site(run, episodes, seed, running, rent, choosing_days, search)
    _print_budgets(results, agent)
    _print_best(results)
    print_folder(out)


def _print_budgets(results: "SiteResults", agent: str) -> None:
    settings, money = results.description["settings"], money_style(results.summary["cost"])
    print_table(
        f"{settings['env']} under {agent}: {len(results.search):,} sets tried on up to "
        f"{days(settings['choosing_days'])}, and the best reported on another "
        f"{days(settings['episodes'])}. ± is a 95% interval.",
        (
            {
                "Budget": str(budget),
                "Lockers": row["lockers"] or "none",
                "Mean cost,\nwith rent": interval(row, "cost", money),
                "Saving": interval(row, "saving", ".1%") * bool(row["stops"]),
                "Used\na day": figure(row["lockers_used"], ".1f"),
                "Walkers\na day": figure(row["walkers"], ".1f"),
                "Mean\nwalk, m": figure(row["mean_walk_m"], ",.0f"),
            }
            for budget, row in results.summary.iterrows()
        ),
        left=2,
    )


def _print_best(results: "SiteResults") -> None:
    if not results.best:
        print("No locker pays for itself.")
        return
    lockers = results.lockers[results.lockers["budget"] == results.summary.index[-1]]
    print_table(
        "The best set, with no limit on the budget",
        (
            {
                "Locker": row["name"],
                "Days used": figure(row["days_used"], ".0%"),
                "Customers a day": figure(row["customers"], ".1f"),
                "Mean walk, m": figure(row["mean_walk_m"], ",.0f"),
            }
            for _, row in lockers.iterrows()
        ),
    )
