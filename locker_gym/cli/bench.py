"""``locker-gym bench``."""

from typing import TYPE_CHECKING, Annotated

import typer

from locker_gym.cli.app import app
from locker_gym.cli.options import EnvOption, ScenarioOption, SetOption, named_agents, resolve_env
from locker_gym.cli.running import (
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
from locker_gym.cli.tables import days, figure, interval, print_counts, print_table
from locker_gym.evaluation.defaults import BENCH_AGENTS, BENCH_DAYS
from locker_gym.evaluation.reports.wording import money_style
from locker_gym.evaluation.seeds import REPORTING_SEED

if TYPE_CHECKING:
    from locker_gym.evaluation import Results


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
            "arguments as in rollout(samples=32), and rename an agent with NAME=AGENT. In same-day "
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
    seed: Seed = REPORTING_SEED,
    replay: Annotated[
        bool, typer.Option("--replay", help="Drive through the scenario's recorded traffic.")
    ] = False,
    reference: Annotated[
        str | None,
        typer.Option(
            help="The agent that the others are compared with. The default is rollout, or replan "
            "in same-day delivery, or else the first agent."
        ),
    ] = None,
    jobs: Jobs = 1,
    cluster: Cluster = None,
    out: Out = None,
    resume: Resume = False,
    overwrite: Overwrite = False,
) -> None:
    """Compare agents on the same days.

    The environment is City30 unless you choose another.
    """
    from locker_gym.evaluation._running.runner import RunOptions
    from locker_gym.evaluation._running.spec import make_run_spec
    from locker_gym.evaluation.bench import run_bench, with_default_agents
    from locker_gym.evaluation.results import with_yardsticks_marked

    env_id, options = resolve_env(env, scenario, settings)
    with long_run(out):
        run = make_run_spec(env_id, named_agents(agents), options)
        if getattr(context.get_parameter_source("agents"), "name", None) == "DEFAULT":
            run = with_default_agents(run)
            context.params["agents"] = ",".join(run.agents)  # for the command that is recorded
        running = RunOptions(jobs, cluster, out, resume, overwrite, command=command_line(context))
        results = run_bench(run, episodes, seed, running, replay=replay, reference=reference)
    results = with_yardsticks_marked(results)
    _print_summary(results)
    print_counts(results.summary, results.counts, "Agent")
    print_folder(out)
    if results.summary["failed"].any():
        raise typer.Exit(1)


def _print_summary(results: "Results") -> None:
    summary, settings = results.summary, results.description["settings"]
    reference, money = summary["reference"].iloc[0], money_style(summary["cost"])
    rows = []
    for agent, row in summary.iterrows():
        compared = {
            f"Share of\n{reference}": interval(row, "share", ".3f"),
            "Paired\ndifference": interval(row, "difference", f"+{money}"),
            "Wins": figure(row["win_rate"], ".0%"),
        }
        cells = {"Agent": str(agent), "Mean cost": figure(row["cost"], money)}
        if len(summary) > 1 and reference:
            cells |= dict.fromkeys(compared, "") if agent == reference else compared
        else:
            cells["Mean cost"] = interval(row, "cost", money)
        cells |= {
            "Worst\ntenth": figure(row["worst_tenth"], money),
            "km": figure(row["distance_m"] / 1000, ",.1f"),
            "Lockers": figure(row["lockers_used"], ".1f"),
            "ms a\ndecision": figure(row["decision_ms"], ",.2f"),
        }
        if summary["invalid_actions"].any():
            cells["Illegal\nactions"] = figure(row["invalid_actions"], ".1f")
        if summary["failed"].any():
            cells["Failed"] = str(row["failed"])
        rows.append(cells)
    played = days(settings["episodes"])
    if settings["replay"]:
        recorded = days(results.episodes["date"].nunique())
        played = f"{settings['episodes']:,} episodes on {recorded} of records,"
    note = (
        "± is a 95% interval."
        if summary["cost_high"].notna().any()
        else "That is too few for intervals."
    )
    print_table(f"{settings['env']}: {played} from seed {settings['seed']}. {note}", rows)
