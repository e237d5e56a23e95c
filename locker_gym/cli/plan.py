"""``locker-gym plan``."""

from pathlib import Path
from typing import Annotated

import typer

from locker_gym.cli import import_orders, importing, running
from locker_gym.cli.app import app
from locker_gym.cli.importing import named_columns, option
from locker_gym.cli.notices import plain_warnings
from locker_gym.cli.options import SetOption, resolve_env
from locker_gym.errors import InputError

_MOST_PRINTED = 10  # orders that could not be routed; the file has all of them


@app.command()
def plan(
    context: typer.Context,
    orders: Annotated[Path, typer.Argument(help="A table with a position for each order.")],
    scenario: Annotated[
        Path, option("The scenario that has the roads, the depot and the fleet.", "FOLDER")
    ],
    out: Annotated[Path, option("The folder for the tables and the vans' sheets.", "DIR")],
    lockers_file: Annotated[
        Path | None,
        typer.Option(
            "--lockers",
            metavar="FILE",
            help="A list of lockers, such as site's lockers.csv, in place of the scenario's.",
        ),
    ] = None,
    stop_spread: Annotated[
        float,
        typer.Option(
            help="How much the time at a stop varies, as its standard deviation over its mean. "
            "At 0, the ranges of the arrivals allow for traffic alone."
        ),
    ] = 0,
    settings: SetOption = None,
    where: import_orders.Where = None,
    column: Annotated[
        list[str] | None,
        option(
            "Name the column for lon, lat, x, y, position, id, address, demand, ready, due, "
            "window, due_date, service_min, home_only or locker. It can be repeated.",
            "ROLE=HEADING",
        ),
    ] = None,
    timezone: import_orders.Timezone = None,
    date_order: import_orders.DateOrder = None,
    encoding: importing.Encoding = None,
    decimal: importing.DecimalMark = None,
    seed: Annotated[int, typer.Option(help="Another seed may find other routes.")] = 0,
    overwrite: importing.Overwrite = False,
) -> None:
    """Route one day's orders, with a sheet for each van and a range for each arrival."""
    from locker_gym import evaluation
    from locker_gym.evaluation.reports.day_plan import UNROUTED, VISITS, van_rows
    from locker_gym.evaluation.reports.page import REPORT

    _, options = resolve_env(None, scenario, settings)
    for key in options.keys() & {*context.params, "columns", "progress"} - {"scenario"}:
        raise InputError(f"'{key}' is not a setting of the scenario. See locker-gym plan --help.")
    with plain_warnings():
        done = evaluation.plan(
            orders, out=out, columns=named_columns(column), where=import_orders.filters(where),
            timezone=timezone, date_order=date_order, encoding=encoding, decimal=decimal, seed=seed,
            overwrite=overwrite, lockers_file=lockers_file, stop_spread=stop_spread, **options,
        )  # fmt: skip
    print(*done.notes, "", sep="\n")
    running.print_table("Vans", van_rows(done))
    for sentences in filter(None, (*done.findings, done.generated)):
        running.print_paragraph(sentences)
    for one in done.listed.unrouted[:_MOST_PRINTED]:
        print(f"Not routed: {one.order}, in row {one.row}. {one.cause}")
    if done.listed.unrouted:
        print(f"All that were not routed are in {out / UNROUTED}.")
    print(f"Wrote {out / VISITS}, and the vans' sheets in {out / REPORT}.")
