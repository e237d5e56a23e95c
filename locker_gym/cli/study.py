"""``locker-gym study``."""

from typing import TYPE_CHECKING, Annotated

import typer

from locker_gym.cli import running
from locker_gym.cli.app import app
from locker_gym.cli.options import EnvOption, ScenarioOption, SetOption, resolve_env
from locker_gym.evaluation.defaults import FIXED_STOPS_ENV, STUDY_DAYS
from locker_gym.evaluation.reports import tables
from locker_gym.evaluation.reports.wording import interval
from locker_gym.evaluation.seeds import REPORTING_SEED

if TYPE_CHECKING:
    from locker_gym.evaluation import StudyResults


@app.command()
def study(
    context: typer.Context,
    env: EnvOption = None,
    scenario: ScenarioOption = None,
    settings: SetOption = None,
    agent: running.Agent = "rollout",
    episodes: Annotated[
        int, typer.Option(help="How many days each case is played on.")
    ] = STUDY_DAYS,
    seed: running.Seed = REPORTING_SEED,
    jobs: running.Jobs = 1,
    cluster: running.Cluster = None,
    out: running.Out = None,
    resume: running.Resume = False,
    overwrite: running.Overwrite = False,
) -> None:
    """Measure what lockers and congestion-aware paths save.

    One agent plays the same days with and without each. The environment is City unless you choose
    another.
    """
    from locker_gym.evaluation._running.spec import make_run_spec
    from locker_gym.evaluation.four_cases import run_study

    env_id, options = resolve_env(env, scenario, settings, FIXED_STOPS_ENV)
    with running.long_run(context) as how:
        results = run_study(make_run_spec(env_id, [agent], options), episodes, seed, how)
    _print_routes(results)
    running.print_table(
        f"{results.description['settings']['env']} under {agent}: {running.days_played(results)}",
        tables.cases(results.summary),
    )
    savings = [
        {"Measure": str(effect), "Saving": interval(row, "saving", ".1%")}
        for effect, row in results.effects.iterrows()
    ]
    running.print_table("Each measure by itself", savings)
    running.print_counts(results)
    running.print_folder(out)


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
