"""``locker-gym summarize``."""

from pathlib import Path
from typing import Annotated

import typer

from locker_gym.cli import running
from locker_gym.cli.app import app
from locker_gym.cli.bench import Reference, print_results
from locker_gym.cli.options import PoolOption, pools


@app.command()
def summarize(
    folders: Annotated[
        list[Path], typer.Argument(metavar="DIR...", help="Results of bench, all on the same days.")
    ],
    pool: PoolOption = None,
    reference: Reference = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The folder for the tables and the report.")
    ] = None,
    overwrite: running.Overwrite = False,
) -> None:
    """Compare the agents of stored benchmarks, without playing again.

    Where folders hold different agents of one name, each is called FOLDER/NAME.
    """
    from locker_gym.evaluation.combining import combine_results

    results = combine_results(
        folders, out, pool=pools(pool), reference=reference, overwrite=overwrite
    )
    print_results(results, out)
