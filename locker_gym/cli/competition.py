"""``locker-gym compete``."""

from pathlib import Path
from typing import Annotated

import typer

from locker_gym.cli import running
from locker_gym.cli.app import app
from locker_gym.cli.options import named_agents
from locker_gym.wording import counted


@app.command()
def compete(
    context: typer.Context,
    folder: Annotated[
        Path,
        typer.Argument(
            help="A copy of the competition's repository, or a folder with a final_days.csv. With "
            "--tuning, any folder of instances."
        ),
    ],
    agents: Annotated[
        str, typer.Option(metavar="A,B,...", help="The agents that play, named as for bench.")
    ] = "replan",
    days: Annotated[int | None, typer.Option(help="Play only the first so many days.")] = None,
    tuning: Annotated[
        bool, typer.Option("--tuning", help="Play the folder's instances in turn, with new seeds.")
    ] = False,
    seed: Annotated[
        int | None, typer.Option(help="The first of those seeds: 1,000,000 or more.")
    ] = None,
    reference: Annotated[
        str | None,
        typer.Option(
            help="The row that the others are compared with. The default is the winner, or else "
            "hindsight, or else the first agent."
        ),
    ] = None,
    jobs: running.Jobs = 1,
    cluster: running.Cluster = None,
    out: running.Out = None,
    resume: running.Resume = False,
    overwrite: running.Overwrite = False,
) -> None:
    """Play the days of the EURO Meets NeurIPS 2022 competition, beside its published results."""
    from locker_gym.evaluation.competition import run_competition
    from locker_gym.evaluation.reports.compete import NOTE, invalid_days, standings

    with running.long_run(context) as how:
        results = run_competition(
            folder,
            named_agents(agents),
            how,
            count=days,
            tuning=tuning,
            seed=seed,
            reference=reference,
        )
    settings = results.description["settings"]
    played = counted(settings["episodes"], "tuning day" if tuning else "final day")
    running.print_table(f"{played}. {NOTE}", standings(results))
    if invalid := invalid_days(results):
        running.print_table("Invalid days", invalid)
    running.print_folder(out)
    if any(row["Agent"] in settings["agents"] for row in invalid):
        raise typer.Exit(1)
