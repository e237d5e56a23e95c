"""``locker-gym sweep``."""

from dataclasses import replace
from typing import Annotated

import typer

from locker_gym.cli import running
from locker_gym.cli.app import app
from locker_gym.cli.options import EnvOption, ScenarioOption, SetOption, resolve_env, varied
from locker_gym.evaluation.defaults import ON_TIME, SAME_DAY_ENV, SAME_DAY_REFERENCE, SWEEP_DAYS
from locker_gym.evaluation.reports import tables
from locker_gym.evaluation.reports.wording import proposed_note
from locker_gym.evaluation.seeds import REPORTING_SEED


@app.command()
def sweep(
    context: typer.Context,
    env: EnvOption = None,
    scenario: ScenarioOption = None,
    settings: SetOption = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=A,B,...",
            help="An argument of the environment and the values to try, such as vehicles=2,3,4, "
            "promise_min=120,180 or lockers=0,4. Repeat --vary to try every combination. By "
            "default the fleet, the promise, the price of lateness and the use of lockers vary, "
            "or over days the compartments.",
        ),
    ] = None,
    agent: running.Agent = SAME_DAY_REFERENCE,
    on_time: Annotated[
        float, typer.Option(help="The service level: the share of parcels that must be on time.")
    ] = ON_TIME,
    van_cost: Annotated[
        float, typer.Option(help="What a van costs each day, whether or not it is used.")
    ] = 0,
    rent: running.Rent = 0,
    episodes: Annotated[
        int | None,
        typer.Option(
            help=f"How many days each setting is played on. The default is {SWEEP_DAYS}, or with "
            "--replay the number of recorded days. With [lockers], it counts runs of the "
            "scenario's days, which are 14 unless you set them."
        ),
    ] = None,
    seed: running.Seed = REPORTING_SEED,
    replay: running.Replay = False,
    jobs: running.Jobs = -1,
    cluster: running.Cluster = None,
    out: running.Out = None,
    resume: running.Resume = False,
    overwrite: running.Overwrite = False,
) -> None:
    """Ask what if: other fleets, promises or lockers.

    It plays every combination on the same days, and finds the cheapest that keeps a service level.
    The environment is SameDay unless you choose another. A scenario with [lockers] is played over
    days, by offer-flat, where compartments, accept, discount and volume can be varied too.
    """
    from locker_gym.evaluation.over_days import planners_run_spec
    from locker_gym.evaluation.what_if import DEFAULT_AGENT, run_sweep

    env_id, options = resolve_env(env, scenario, settings, SAME_DAY_ENV)
    with running.long_run(context) as how:
        chosen = DEFAULT_AGENT if running.is_default(context, "agent") else agent
        run = planners_run_spec(env_id, chosen, options, replay=replay)
        if chosen is DEFAULT_AGENT:
            (context.params["agent"],) = run.agents
        how = replace(how, command=running.command_line(context))
        results = run_sweep(run, varied(vary), episodes, seed, how, replay, on_time, van_cost, rent)
    described = results.description["settings"]
    title = (
        f"{described['env']} under {', '.join(described['agents'])}: {running.days_played(results)}"
    )
    running.print_table(title, tables.settings(results))
    notes = results.generated, proposed_note(results.period) * bool(described["proposed"])
    for sentences in filter(None, (*results.findings, *notes)):
        running.print_paragraph(sentences)
    running.print_folder(out)
    if results.summary["failed"].any():
        raise typer.Exit(1)
