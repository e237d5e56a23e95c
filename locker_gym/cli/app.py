"""The root of the command line."""

from typing import Annotated

import typer

from locker_gym._version import __version__

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"max_content_width": 120},
    rich_markup_mode=None,  # rich's help gives every switch a value, <bool>
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"locker-gym {__version__}")
        raise typer.Exit


@app.callback()
def root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Simulate, benchmark and learn parcel delivery to homes and lockers."""
