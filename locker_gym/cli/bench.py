"""``locker-gym bench``."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from locker_gym.cli import running
from locker_gym.cli.app import app
from locker_gym.cli.options import (
    EnvOption,
    PoolOption,
    ScenarioOption,
    SetOption,
    named_agents,
    pools,
    resolve_env,
)
from locker_gym.evaluation.defaults import BENCH_AGENTS, BENCH_DAYS
from locker_gym.evaluation.reports import tables
from locker_gym.evaluation.reports.wording import POOLED, setting_note
from locker_gym.evaluation.seeds import REPORTING_SEED

Reference = Annotated[
    str | None,
    typer.Option(
        help="The agent that the others are compared with. The default is rollout, or replan "
        "in same-day delivery, or else the first agent."
    ),
]


@app.command()
def bench(
    context: typer.Context,
    env: EnvOption = None,
    scenario: ScenarioOption = None,
    settings: SetOption = None,
    agents: Annotated[
        str,
        typer.Option(
            metavar="A,B,...",
            help="The agents to compare. Each is a built-in name such as nearest, rollout, replan "
            "or learned, the path of a training run or an SB3 model, or module:factory. Pass "
            "arguments as in rollout(samples=32), and rename an agent with NAME=AGENT. A path "
            "with *, as in 'ppo=runs/ppo-*', pools several runs of one method. In same-day "
            "delivery, replan joins the default agents.",
        ),
    ] = ",".join(BENCH_AGENTS),
    episodes: Annotated[
        int | None,
        typer.Option(
            help=f"How many days each agent plays. The default is {BENCH_DAYS}, or with --replay "
            "the number of recorded days."
        ),
    ] = None,
    seed: running.Seed = REPORTING_SEED,
    replay: running.Replay = False,
    reference: Reference = None,
    pool: PoolOption = None,
    jobs: running.Jobs = 1,
    cluster: running.Cluster = None,
    out: running.Out = None,
    resume: running.Resume = False,
    overwrite: running.Overwrite = False,
) -> None:
    """Compare agents on the same days.

    The environment is City30 unless you choose another, or a suite such as PaperHeldOut.
    """
    from locker_gym.evaluation._running.spec import make_bench_spec
    from locker_gym.evaluation.bench import run_bench, with_default_agents

    env_id, options = resolve_env(env, scenario, settings)
    is_default = getattr(context.get_parameter_source("agents"), "name", None) == "DEFAULT"
    with running.long_run(context) as how:
        run = make_bench_spec(env_id, named_agents(agents), options)
        if is_default:
            run = with_default_agents(run)
            context.params["agents"] = ",".join(run.agents)
            how = replace(how, command=running.command_line(context))
        results = run_bench(
            run, episodes, seed, how, replay=replay, reference=reference, pool=pools(pool)
        )
    print_results(results, out)


def print_results(results: Any, out: Path | None) -> None:
    """Ends the command with status 1 if an episode failed."""
    from locker_gym.evaluation.results import with_yardsticks_marked

    results = with_yardsticks_marked(results)
    title = f"{results.description['settings']['env']}: {running.days_played(results)}"
    running.print_table(title, tables.agents(results.summary, narrow=True))
    if rows := tables.runs(results):
        running.print_table(f"{POOLED} These are the runs:", rows)
    if rows := tables.suite_settings(results, narrow=True):
        running.print_table(setting_note(results), rows)
    running.print_counts(results)
    running.print_folder(out)
    if results.summary["failed"].any():
        raise typer.Exit(1)
