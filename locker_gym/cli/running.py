"""What ``bench``, ``study`` and ``site`` share: options, and the way a long run ends."""

import shlex
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Annotated

import typer

from locker_gym.cli.notices import resumable

Agent = Annotated[str, typer.Option(help="The agent that plays, named as for bench.")]
Seed = Annotated[int, typer.Option(help="The seed of the first day. Later days count up from it.")]
Jobs = Annotated[
    int, typer.Option(help="How many processes play at once. Use -1 for one on each core.")
]
Cluster = Annotated[
    str | None,
    typer.Option(
        metavar="ADDRESS", help="Play on the workers of the Dask scheduler at this address."
    ),
]
Out = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR",
        help="The folder for the tables and the report. An unfinished run in it is resumed.",
    ),
]
Resume = Annotated[
    bool,
    typer.Option(
        "--resume",
        help="Keep the episodes of a finished run in --out, and play again those that failed.",
    ),
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace the run that is in --out.")]


def command_line(context: typer.Context) -> str:
    """The command that repeats this run, without the options that change no result."""
    words = ["locker-gym", str(context.info_name)]
    for option in context.command.params:
        value = context.params[str(option.name)]
        if option.name in ("jobs", "cluster", "out", "resume", "overwrite") or value is None:
            continue
        if isinstance(value, bool):
            words += option.opts[:1] * value
            continue
        for one in value if isinstance(value, list | tuple) else [value]:
            words += [option.opts[0], str(one)]
    return shlex.join(words)


def long_run(out: Path | None) -> AbstractContextManager[None]:
    if out is None:
        return resumable("A run with --out DIR can be resumed.")
    return resumable("Run the same command again to resume.")


def print_folder(out: Path | None) -> None:
    print(f"Wrote {out}." if out else "Nothing was saved. For files and a report, pass --out DIR.")
