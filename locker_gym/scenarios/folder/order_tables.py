"""What order slots add to a folder: ``[order_model]``, its orders, and the recorded days."""

import contextlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from locker_gym.arrays import Array
from locker_gym.errors import InputError
from locker_gym.limits import LARGEST_NUMBER, LIMITS, checked_number
from locker_gym.mdp.order_models import LoggedDays, OrderModel, OrderTable, Waves, check_model
from locker_gym.roads.network import Network
from locker_gym.scenarios.faults import Faults
from locker_gym.scenarios.folder.manifest import Manifest
from locker_gym.scenarios.folder.network_tables import unknown_node
from locker_gym.scenarios.folder.positions import position_columns
from locker_gym.scenarios.scenario import NOT_WITH_SLOTS, Scenario
from locker_gym.scenarios.tables import Hints, IdIndex, read_table
from locker_gym.scenarios.tables.writing import unguarded

MODEL = "order_model"
_MOST_ROWS = 20_000_000
_OPTIONAL = {"ready_s": "ready", "due_s": "due", "service_min": "service_min"}
_DRIVES = ("out_s", "back_s")
_SIGNED = ("lon", "lat", "x", "y")
_NUMBERS = ("time_s", *_SIGNED, "demand", *_OPTIONAL, *_DRIVES)
_TEXTS = ("day", "node")


def model_tables(scenario: Scenario, dates: Sequence[str]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The keys of ``[order_model]``, and the columns of its orders. ``dates`` label its days."""
    model, keys = scenario.order_model, {"slots": scenario.n_customers}
    if isinstance(model, LoggedDays):
        labels = list(dates) or [str(day + 1) for day in range(len(model.counts))]
        return {"kind": "days"} | keys, _day_columns(scenario.network, labels, model)
    if not isinstance(model, Waves):
        raise InputError(f"Only LoggedDays and Waves can be saved, and not {model!r}.")
    waves = {"times_s": model.times.tolist(), "deadline_s": model.deadline}
    columns = _columns(scenario.network, model.orders)
    return (
        {"kind": "waves", **keys, **waves, "candidates": model.candidates},
        columns | {name: getattr(model, name) for name in _DRIVES},
    )


def recorded_columns(scenario: Scenario, days: Mapping[str, OrderTable]) -> dict[str, Any]:
    """The table of some recorded days, which are refused if the scenario cannot play them."""
    for label in days:
        if not isinstance(label, str) or not label or label != label.strip():
            raise InputError(f"A recorded day needs text as its label, not {label!r}.")
    orders = OrderTable.of(np.concatenate([day.records for day in days.values()]))
    logged = LoggedDays(orders, np.array([len(day) for day in days.values()]))
    _check_playable(scenario, logged, "The recorded days")
    return _day_columns(scenario.network, list(days), logged)


def _check_playable(scenario: Scenario, days: LoggedDays, whose: object) -> None:
    try:
        check_model(days, scenario.stops, scenario.network, scenario.fleet, scenario.orders)
    except InputError as error:
        raise InputError(f"{whose}: {str(error).replace(' of the order model', '')}") from error


def _columns(network: Network, orders: OrderTable) -> dict[str, Any]:
    columns = {
        "time_s": orders.time,
        "node": [network.node_ids[node] for node in orders.node.tolist()],
        **position_columns(network, orders.x, orders.y),
        "demand": orders.demand,
    }
    optional = {name: getattr(orders, field) for name, field in _OPTIONAL.items()}
    return columns | {name: one for name, one in optional.items() if not np.isnan(one).all()}


def _day_columns(network: Network, labels: list[str], days: LoggedDays) -> dict[str, Any]:
    """A day with no order has one row, which is blank but for its label."""
    blanks = days.counts.cumsum()[days.counts == 0]
    columns = {"day": np.repeat(np.array(labels, object), np.maximum(days.counts, 1)).tolist()}
    for name, values in _columns(network, days.orders).items():
        if name == "node":
            columns[name] = np.insert(np.array(values, object), blanks, "").tolist()
        else:
            columns[name] = np.insert(values.astype(float), blanks, np.nan)
    return columns


def read_slots(manifest: Manifest) -> int | None:
    """How many order slots the folder has; None if its customers are known."""
    if MODEL not in manifest:
        for key in manifest.table("files").keys() & {"orders", "recorded"}:
            manifest.fault("files", key, f"{key} needs a table [{MODEL}].")
        return None
    manifest.faults.warnings += [
        f"{manifest.place('orders', key)}: {key} is not used, since the orders come from a model."
        for key in NOT_WITH_SLOTS
        if key in manifest.table("orders")
    ]
    with manifest.faults.caught(f"{manifest.place(MODEL, 'slots')}: "):
        slots = manifest.table(MODEL).get("slots")
        return int(checked_number("slots", slots, whole=True, least=1, most=LIMITS["slots"]))
    return 1


def read_model(manifest: Manifest, network: Network | None) -> OrderModel | None:
    """None if the folder has no order model, or faults stand in the way."""
    if MODEL not in manifest or network is None:
        return None
    keys, faults = manifest.table(MODEL), manifest.faults
    with faults.caught():
        if keys.get("kind") not in ("days", "waves"):
            raise InputError(f'{manifest.place(MODEL, "kind")}: kind must be "days" or "waves".')
        path, hints = manifest.file("orders"), manifest.hints("orders")
        if keys["kind"] == "days":
            return _read_days(path, network, hints)[1]
        orders, columns = _read_orders(path, network, hints, _DRIVES)
        with faults.caught(f"{manifest.place(MODEL)}: "):
            deadline = checked_number("deadline_s", keys.get("deadline_s"))
            times, candidates = keys.get("times_s", []), keys.get("candidates", Waves.candidates)
            return Waves(orders, times, columns["out_s"], columns["back_s"], deadline, candidates)
    return None


def read_recorded(scenario: Scenario) -> dict[str, OrderTable]:
    """The recorded days in a scenario's folder, by their labels and in the order of the file."""
    if scenario.order_model is None or scenario.folder is None:
        return {}
    manifest = Manifest(scenario.folder, Faults())
    if "recorded" not in manifest.table("files"):
        return {}
    path = manifest.file("recorded")
    labels, days = _read_days(path, scenario.network, manifest.hints("recorded"))
    _check_playable(scenario, days, path)
    parts = np.split(days.orders.records, days.counts.cumsum()[:-1])
    return {label: OrderTable.of(part) for label, part in zip(labels, parts, strict=True)}


def _read_days(path: Path, network: Network, hints: Hints) -> tuple[list[str], LoggedDays]:
    orders, columns = _read_orders(path, network, hints, ("day",))
    codes, labels = columns["day"]
    day = codes[columns["is_order"]]
    if not len(day):
        raise InputError(f"{path}: it has no orders.")
    in_order = orders[np.lexsort((orders.time, day))]
    return labels, LoggedDays(in_order, np.bincount(day, minlength=len(labels)))


def _read_orders(
    path: Path, network: Network, hints: Hints, also: tuple[str, ...]
) -> tuple[OrderTable, dict[str, Any]]:
    """The orders, and the table's columns, of which ``also`` are needed beside the usual ones."""
    axes = ("lon", "lat") if network.projection else ("x", "y")
    needed, faults = ("time_s", "node", *axes, *also), Faults()
    rows, columns = _as_written(path, needed) or _as_edited(path, needed, hints, faults)
    faults.report()

    def refuse(faulty: Array, cause: Any) -> None:
        records = np.flatnonzero(faulty).tolist()
        faults.add_alike(path, records, lambda i: f"{path}, row {rows[i]}: {cause(i)}")

    index, (codes, names) = IdIndex(network.node_ids), columns["node"]
    node = index.find_all(names)[codes]
    is_order = ~np.isnan(columns["time_s"]) | np.array([bool(name) for name in names])[codes]
    is_order |= "day" not in also
    refuse(is_order & (node < 0), lambda i: unknown_node(names[codes[i]], index))
    for name in (name for name in needed if name in _NUMBERS):
        refuse(is_order & np.isnan(columns[name]), lambda _, name=name: f"{name} has no value.")
    if "day" in also and "" in columns["day"][1]:
        refuse(columns["day"][0] == columns["day"][1].index(""), lambda _: "day has no value.")
    blank = np.full(len(node), np.nan)
    ready, due, service_min = (columns.get(name, blank) for name in _OPTIONAL)
    refuse(due < ready, lambda _: "due_s is before ready_s.")
    faults.report()
    x, y = (columns[axis] for axis in axes)
    x, y = network.projection.to_metres(x, y) if network.projection else (x, y)
    demand = np.nan_to_num(columns.get("demand", blank), nan=1)
    fields = columns["time_s"], node, x, y, demand, ready, due, service_min
    return OrderTable(*(one[is_order] for one in fields)), columns | {"is_order": is_order}


def _as_written(path: Path, needed: tuple[str, ...]) -> tuple[Any, dict[str, Any]] | None:
    """The rows' numbers and the columns, quickly, if the table is just as we write it."""
    import pandas as pd

    kinds: Any = dict.fromkeys(_NUMBERS, float) | dict.fromkeys(_TEXTS, object)
    with contextlib.suppress(ValueError, OSError), path.open("rb") as file:
        frame = pd.read_csv(
            file,
            dtype=kinds,
            keep_default_na=False,
            na_values={name: [""] for name in _NUMBERS},
            skip_blank_lines=False,
            nrows=_MOST_ROWS + 1,
        )
        columns: dict[str, Any] = {str(name): frame[name].to_numpy() for name in frame}
        is_sound = (
            set(needed) <= columns.keys() <= kinds.keys()
            and isinstance(frame.index, pd.RangeIndex)
            and 0 < len(frame) <= _MOST_ROWS
            and not any(
                ((values < _least(name)) | (values > LARGEST_NUMBER)).any()
                for name, values in columns.items()
                if name in _NUMBERS
            )
            and not (columns.get("demand", np.zeros(1)) % 1 > 0).any()
        )
        if is_sound:
            texts = {name: _coded(columns[name]) for name in _TEXTS if name in columns}
            if all(text == text.strip() != "" for text in texts.get("day", ((), ()))[1]):
                return range(2, len(frame) + 2), columns | texts
    return None


def _as_edited(
    path: Path, needed: tuple[str, ...], hints: Hints, faults: Faults
) -> tuple[Any, dict[str, Any]]:
    """The same from a table that was saved in any way, with its faults noted."""
    roles = dict.fromkeys((*_TEXTS, *_NUMBERS), ())
    table = read_table(path, roles, faults, hints, most_rows=_MOST_ROWS)
    table.require(*needed)
    return table.rows, {
        name: _coded(np.array(table.cells[name], object))
        if name in _TEXTS
        else table.numbers(name, np.nan, least=_least(name), whole=name == "demand")
        for name in table.cells
    }


def _least(name: str) -> float:
    return -LARGEST_NUMBER if name in _SIGNED else 0


def _coded(cells: Array) -> tuple[Array, list[str]]:
    """Each cell as a position among the distinct texts, which are in the order of the file."""
    import pandas as pd

    codes, texts = pd.factorize(cells, use_na_sentinel=False)
    return codes, [unguarded(text) if isinstance(text, str) else "" for text in texts]
