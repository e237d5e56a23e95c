"""``locker-gym site``."""

from dataclasses import replace
from typing import Annotated, Any

import typer

from locker_gym.cli import running
from locker_gym.cli.app import app
from locker_gym.cli.notices import printable
from locker_gym.cli.options import EnvOption, ScenarioOption, SetOption, resolve_env
from locker_gym.evaluation.defaults import (
    CAR_CO2,
    CAR_SHARE,
    CHOOSING_DAYS,
    CHOOSING_DAYS_OVER_DAYS,
    FEW_CANDIDATES,
    FIXED_STOPS_ENV,
    PEAK,
    SITE_DAYS,
    TURNED_AWAY,
    VAN_CO2,
)
from locker_gym.evaluation.reports import tables
from locker_gym.evaluation.reports.wording import PROPOSED
from locker_gym.evaluation.seeds import REPORTING_SEED
from locker_gym.wording import counted


@app.command()
def site(
    context: typer.Context,
    env: EnvOption = None,
    scenario: ScenarioOption = None,
    settings: SetOption = None,
    agent: Annotated[
        str,
        typer.Option(
            help="The agent that plays, named as for bench. On a log, the default is replan, "
            "and over days it is offer-flat."
        ),
    ] = "rollout",
    rent: running.Rent = 0,
    compartment_rent: Annotated[
        float, typer.Option(help="Over days, what a compartment costs each day.")
    ] = 0,
    turned_away: Annotated[
        float,
        typer.Option(
            help="Over days, the largest share of accepted parcels that may find no room."
        ),
    ] = TURNED_AWAY,
    peak: Annotated[
        float, typer.Option(help="Over days, how many times the usual orders the peak week has.")
    ] = PEAK,
    van_co2: Annotated[
        float, typer.Option(help="Over days, the kg of CO2 that a van gives off in a km.")
    ] = VAN_CO2,
    car_co2: Annotated[float, typer.Option(help="The same for a customer's car.")] = CAR_CO2,
    car_share: Annotated[
        float, typer.Option(help="Over days, the share of customers who drive to their locker.")
    ] = CAR_SHARE,
    candidates: Annotated[
        int | None,
        typer.Option(
            help="How many sites to propose, where the orders are dense, for a log that lists no "
            f"lockers. The default is up to {FEW_CANDIDATES}."
        ),
    ] = None,
    choosing_days: Annotated[
        int,
        typer.Option(
            help="How many days the sets of lockers are chosen on. Over days, the default is "
            f"{CHOOSING_DAYS_OVER_DAYS}."
        ),
    ] = CHOOSING_DAYS,
    episodes: Annotated[
        int,
        typer.Option(
            "--episodes",
            "--measuring-days",
            help="How many other days the chosen sets are measured on. Over days, both numbers "
            "are rounded up to whole weeks, and to at least two.",
        ),
    ] = SITE_DAYS,
    search: Annotated[
        str,
        typer.Option(
            metavar="auto|all|greedy",
            help="Try all sets of candidates, or grow a set greedily. auto tries all of them when "
            f"there are at most {FEW_CANDIDATES} candidates.",
        ),
    ] = "auto",
    seed: running.Seed = REPORTING_SEED,
    jobs: running.Jobs = -1,
    cluster: running.Cluster = None,
    out: running.Out = None,
    resume: running.Resume = False,
    overwrite: running.Overwrite = False,
) -> None:
    """Find which lockers are worth opening.

    It finds the best set for each budget, which is the most lockers that may open. The environment
    is City unless you choose another.

    A scenario with [lockers] is played over days. It then also finds the compartments and the
    discount, and tries other acceptances, times at a door, volumes and starts. To try other rents
    or factors on a finished run, add --resume, which plays only what is new.
    """
    from locker_gym.evaluation import siting
    from locker_gym.evaluation.locker_plans.playing import Terms

    env_id, options = resolve_env(env, scenario, settings, FIXED_STOPS_ENV)
    with running.long_run(context) as how:
        is_default = running.is_default(context, "agent")
        run = siting.site_run_spec(env_id, siting.DEFAULT_AGENT if is_default else agent, options)
        (agent,) = run.agents
        context.params["agent"] = agent if is_default else context.params["agent"]
        if not run.env.is_offers:
            context.params |= dict.fromkeys(set(Terms._fields) - {"rent"})
        elif running.is_default(context, "choosing_days"):
            context.params["choosing_days"] = choosing_days = CHOOSING_DAYS_OVER_DAYS
        how = replace(how, command=running.command_line(context))
        terms = Terms(turned_away, rent, compartment_rent, peak, van_co2, car_co2, car_share)
        results = siting.run_site(
            run, episodes, seed, how, terms, choosing_days, search, candidates
        )
    (_print_plan if run.env.is_offers else _print_budgets)(results)
    running.print_folder(out)


def _print_plan(results: Any) -> None:
    from locker_gym.evaluation.reports.locker_advice import SITES, Advice

    advice = Advice(results)
    running.print_paragraph(" ".join(advice.headline()))
    if results.best:
        running.print_table(SITES, advice.sites())
        print(*map(printable, advice.places()), "", sep="\n")
    running.print_table("How many lockers", advice.steps())
    running.print_table("What changes", advice.effects())
    notes = advice.factors(), *advice.answers(), advice.other_assumptions(), results.generated
    for sentences in filter(None, notes):
        running.print_paragraph(sentences)


def _print_budgets(results: Any) -> None:
    settings = results.description["settings"]
    (agent,), episodes = settings["agents"], settings["episodes"]
    choosing = counted(settings["choosing_days"], "day")
    running.print_table(
        f"{results.description['settings']['env']} under {agent}: {len(results.search):,} sets "
        f"tried on up to {choosing}, and the best reported on another {counted(episodes, 'day')}. "
        f"Costs include rent. {running.table_note(results)}",
        tables.budgets(results.summary),
    )
    running.print_service(results)
    if results.best:
        title = "The best set, with no limit on the budget"
        running.print_table(title, tables.best_lockers(results.lockers))
    else:
        print("No locker pays for itself.")
    notes = results.generated, PROPOSED * bool(results.description["settings"].get("proposed"))
    for note in filter(None, notes):
        running.print_paragraph(note)
