"""What ``bench``, ``study`` and ``site`` share: options, and the way a long run ends."""

import shlex
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Annotated

import typer

from locker_gym.cli.notices import resumable

Agent = Annotated[str, typer.Option(help="The agent that drives, named as for bench.")]
Seed = Annotated[int, typer.Option(help="Episode i has this seed plus i.")]
Jobs = Annotated[int, typer.Option(help="Worker processes; -1 is one for each core.")]
Cluster = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
]
Out = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="A results folder. An unfinished run in it is resumed."),
]
Resume = Annotated[
    bool, typer.Option("--resume", help="Keep a finished run's episodes; play those that failed.")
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
