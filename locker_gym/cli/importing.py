"""``locker-gym import``."""

import re
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from locker_gym.cli.app import app
from locker_gym.cli.notices import plain_warnings
from locker_gym.errors import InputError

if TYPE_CHECKING:
    from locker_gym.scenarios import Imported

commands = typer.Typer(no_args_is_help=True, help="Make a scenario folder from another format.")
app.add_typer(commands, name="import")

Out = Annotated[Path, typer.Option(help="The scenario folder to write.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Write into a folder that is in use.")]
BoxOption = Annotated[
    str | None,
    typer.Option(metavar="W,S,E,N", help="Keep the roads inside this box, in degrees."),
]
StopsFile = Annotated[
    Path | None, typer.Option(help="A table of stops. Without one, they are random each day.")
]
Speeds = Annotated[
    str | None, typer.Option(help="A file, or quoted glob, of speed records to fit traffic from.")
]
Crs = Annotated[str | None, typer.Option(help="The nodes' coordinate system, like EPSG:5186.")]
Encoding = Annotated[
    str | None, typer.Option(help="The code page of files that are not Unicode, like cp949.")
]
Decimal = Annotated[str | None, typer.Option(help="The decimal mark in numbers such as 1,234.")]


@commands.command()
def nodelink(
    links: Annotated[Path, typer.Argument(help="The links: a shapefile or a table.")],
    nodes: Annotated[Path, typer.Argument(help="The nodes: a shapefile or a table.")],
    out: Out,
    bbox: BoxOption = None,
    min_lanes: Annotated[int, typer.Option(help="Keep the links with so many lanes or more.")] = 0,
    stops: StopsFile = None,
    speeds: Speeds = None,
    crs: Crs = None,
    encoding: Encoding = None,
    decimal: Decimal = None,
    overwrite: Overwrite = False,
) -> None:
    """Import Korea's standard node-link data."""
    from locker_gym.scenarios import import_nodelink

    with plain_warnings():
        imported = import_nodelink(
            links, nodes, out, bbox=_box(bbox), min_lanes=min_lanes, stops=stops, speeds=speeds,
            crs=crs, encoding=encoding, decimal=decimal, overwrite=overwrite,
        )  # fmt: skip
    _report(imported, out)


@commands.command()
def graphml(
    file: Annotated[Path, typer.Argument(help="A GraphML file, as OSMnx saves it.")],
    out: Out,
    bbox: BoxOption = None,
    stops: StopsFile = None,
    speeds: Speeds = None,
    crs: Crs = None,
    encoding: Encoding = None,
    decimal: Decimal = None,
    overwrite: Overwrite = False,
) -> None:
    """Import an OpenStreetMap street map."""
    from locker_gym.scenarios import import_graphml

    with plain_warnings():
        imported = import_graphml(
            file, out, bbox=_box(bbox), stops=stops, speeds=speeds,
            crs=crs, encoding=encoding, decimal=decimal, overwrite=overwrite,
        )  # fmt: skip
    _report(imported, out)


@commands.command()
def vrplib(
    file: Annotated[Path, typer.Argument(help="A CVRP instance in VRPLIB's format.")],
    out: Out,
    rounded: Annotated[
        bool, typer.Option("--round/--no-round", help="Round EUC_2D distances to whole numbers.")
    ] = True,
    overwrite: Overwrite = False,
) -> None:
    """Import a capacitated routing instance; the scenario's cost is its objective."""
    from locker_gym.scenarios import import_vrplib

    with plain_warnings():
        imported = import_vrplib(file, out, rounded=rounded, overwrite=overwrite)
    _report(imported, out)


def _box(text: str | None) -> list[float] | None:
    if text is None:
        return None
    try:
        return [float(number) for number in re.split(r"[,;\s]+", text.strip("()[] "))]
    except ValueError as error:
        raise InputError(
            f"--bbox must be west,south,east,north, like 127.3,36.3,127.5,36.4, not '{text}'."
        ) from error


def _report(imported: "Imported", out: Path) -> None:
    from locker_gym.scenarios.folder.summary import summary

    print(*imported.notes, "", summary(imported.scenario), "", sep="\n")
    print(f"Wrote {out}. Next: locker-gym bench --scenario {shlex.quote(str(out))}")
