"""``locker-gym study``."""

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
from locker_gym.cli.tables import days, figure, interval, print_counts, print_table
from locker_gym.evaluation.defaults import FIXED_STOPS_ENV, STUDY_DAYS
from locker_gym.evaluation.reports.wording import money_style
from locker_gym.evaluation.seeds import REPORTING_SEED

if TYPE_CHECKING:
    from locker_gym.evaluation import StudyResults


@app.command()
def study(
    context: typer.Context,
    env: EnvOption = None,
    scenario: ScenarioOption = None,
    settings: SetOption = None,
    agent: Agent = "rollout",
    episodes: Annotated[
        int, typer.Option(help="How many days each case is played on.")
    ] = STUDY_DAYS,
    seed: Seed = REPORTING_SEED,
    jobs: Jobs = 1,
    cluster: Cluster = None,
    out: Out = None,
    resume: Resume = False,
    overwrite: Overwrite = False,
) -> None:
    """Measure what lockers and congestion-aware paths save.

    One agent plays the same days with and without each. The environment is City unless you choose
    another.
    """
    from locker_gym.evaluation._running.runner import RunOptions
    from locker_gym.evaluation._running.spec import make_run_spec
    from locker_gym.evaluation.four_cases import run_study

    env_id, options = resolve_env(env, scenario, settings, FIXED_STOPS_ENV)
    running = RunOptions(jobs, cluster, out, resume, overwrite, command=command_line(context))
    with long_run(out):
        results = run_study(make_run_spec(env_id, [agent], options), episodes, seed, running)
    _print_routes(results)
    _print_cases(results, agent)
    print_counts(results.summary, results.counts, "Case")
    print_folder(out)


def _print_routes(results: "StudyResults") -> None:
    print(f"Routes on the day of seed {results.description['settings']['seed']}")
    for case, routes in results.routes.groupby("case", sort=False):
        stops = results.examples[case].problem.stops
        visited = dict.fromkeys(leg.target for leg in results.examples[case].legs)
        lockers = ", ".join(stops.names[stop] for stop in visited if stop in stops.lockers)
        print(f"{case} (lockers: {lockers or 'none'})")
        for _, row in routes.iterrows():
            print(f"  vehicle {row['vehicle']}, {row['distance_m'] / 1000:.1f} km: {row['route']}")
    print()


def _print_cases(results: "StudyResults", agent: str) -> None:
    settings, money = results.description["settings"], money_style(results.summary["cost"])
    print_table(
        f"{settings['env']} under {agent}: {days(settings['episodes'])} from seed "
        f"{settings['seed']}. ± is a 95% interval.",
        (
            {
                "Lockers": "yes" if row["use_lockers"] else "no",
                "Congestion-\naware": "yes" if row["routing"] == "fastest" else "no",
                "km": figure(row["distance_m"] / 1000, ",.1f"),
                "Change\nin km": interval(row, "distance_change", "+.1%") * (case != "neither"),
                "Mean cost": interval(row, "cost", money),
                "Saving": interval(row, "saving", ".1%") * (case != "neither"),
                "Lockers\nused": figure(row["lockers_used"], ".1f"),
            }
            for case, row in results.summary.iterrows()
        ),
        left=2,
    )
    print_table(
        "Each measure by itself",
        (
            {"Measure": str(effect), "Saving": interval(row, "saving", ".1%")}
            for effect, row in results.effects.iterrows()
        ),
    )
