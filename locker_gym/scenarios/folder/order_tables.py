"""What order slots add to a folder: ``[order_model]``, its orders, and the recorded days."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from locker_gym.arrays import Array
from locker_gym.errors import InputError
from locker_gym.limits import LIMITS, checked_number
from locker_gym.mdp.order_models import LoggedDays, OrderModel, OrderTable, Waves, check_model
from locker_gym.roads.network import Network
from locker_gym.scenarios.faults import Faults
from locker_gym.scenarios.folder.manifest import Manifest
from locker_gym.scenarios.folder.network_tables import node_column
from locker_gym.scenarios.folder.positions import position_columns, read_positions
from locker_gym.scenarios.scenario import NOT_WITH_SLOTS, Scenario
from locker_gym.scenarios.tables import IdIndex, InputTable, read_table

MODEL = "order_model"
_MOST_ROWS = 20_000_000
_OPTIONAL = {"ready_s": "ready", "due_s": "due", "service_min": "service_min"}
_DRIVES = ("out_s", "back_s")
_LABELS = ("id", "size", "home_only")
_PLACE = ("node", "lon", "lat", "x", "y")
_COLUMNS = ("day", "time_s", *_PLACE, "demand", *_OPTIONAL, *_DRIVES, *_LABELS)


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
    orders = OrderTable.joined(days.values())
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
        **({"id": orders.ids} if orders.ids else {}),
        "time_s": orders.time,
        "node": [network.node_ids[node] for node in orders.node.tolist()],
        **position_columns(network, orders.x, orders.y),
        "demand": orders.demand,
    }
    optional = {name: getattr(orders, field) for name, field in _OPTIONAL.items()}
    optional["size"] = np.where(orders.size, orders.size, np.nan)
    optional["home_only"] = np.where(orders.home_only, 1, np.nan)
    return columns | {name: one for name, one in optional.items() if not np.isnan(one).all()}


def _day_columns(network: Network, labels: list[str], days: LoggedDays) -> dict[str, Any]:
    """A day with no order has one row, which is blank but for its label."""
    blanks = days.counts.cumsum()[days.counts == 0]
    columns = {"day": np.repeat(np.array(labels, object), np.maximum(days.counts, 1)).tolist()}
    for name, values in _columns(network, days.orders).items():
        if name in ("id", "node"):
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
        if keys["kind"] == "days":
            return _read_days(manifest, "orders", network)[1]
        table = _read_table(manifest, "orders", *_DRIVES)
        out_s, back_s = map(table.numbers, _DRIVES)
        orders = _orders(table, network, np.ones(len(table), bool))
        with faults.caught(f"{manifest.place(MODEL)}: "):
            deadline = checked_number("deadline_s", keys.get("deadline_s"))
            times, candidates = keys.get("times_s", []), keys.get("candidates", Waves.candidates)
            return Waves(orders, times, out_s, back_s, deadline, candidates)
    return None


def read_recorded(scenario: Scenario, faults: Faults | None = None) -> dict[str, OrderTable]:
    """The recorded days in a scenario's folder, by their labels and in the order of the file."""
    if scenario.order_model is None or scenario.folder is None:
        return {}
    manifest = Manifest(scenario.folder, Faults() if faults is None else faults)
    if "recorded" not in manifest.table("files"):
        return {}
    labels, days = _read_days(manifest, "recorded", scenario.network)
    _check_playable(scenario, days, manifest.file("recorded"))
    parts = np.split(np.arange(len(days.orders)), days.counts.cumsum()[:-1])
    return {label: days.orders[rows] for label, rows in zip(labels, parts, strict=True)}


def _read_days(manifest: Manifest, file: str, network: Network) -> tuple[list[str], LoggedDays]:
    table = _read_table(manifest, file, "day")
    codes, days = table.coded("day")
    table.fault(np.array([not day for day in days])[codes], lambda _: "day has no value.")
    is_order = table.filled("node")
    if not is_order.all():
        is_order |= table.filled("time_s")
    if not is_order.any():
        raise InputError(f"{table.path}: it has no orders.")
    orders, changes = _orders(table, network, is_order), codes[np.diff(codes, prepend=-1) != 0]
    labels = list(dict.fromkeys(days[code] for code in changes.tolist()))
    day = IdIndex(labels).find_all(days)[codes][is_order]
    later_day, later_time = np.diff(day), np.diff(orders.time)
    if ((later_day < 0) | ((later_day == 0) & (later_time < 0))).any():
        orders = orders[np.lexsort((orders.time, day))]
    return labels, LoggedDays(orders, np.bincount(day, minlength=len(labels)))


def _read_table(manifest: Manifest, file: str, *needed: str) -> InputTable:
    """The table has faults of its own, so that those of other files do not stop its reading."""
    path, columns = manifest.file(file), dict.fromkeys(_COLUMNS, ())
    table = read_table(path, columns, Faults(), manifest.hints(file), most_rows=_MOST_ROWS)
    manifest.faults.unread += table.faults.unread
    table.require("time_s", "node", *needed)
    return table


def _orders(table: InputTable, network: Network, is_order: Array) -> OrderTable:
    """The orders in these records. All of the table's faults are raised here."""
    table.needed = is_order
    node = node_column(table, "node", IdIndex(network.node_ids))
    x, y, _ = read_positions(table, in_degrees=network.projection is not None)
    time, demand = table.numbers("time_s"), table.numbers("demand", 1, whole=True)
    ready, due, service_min = (table.numbers(name, np.nan) for name in _OPTIONAL)
    size, home_only = table.numbers("size", 0, whole=True), table.flags("home_only", False)
    ids = itertools.compress(table.text("id"), is_order.tolist()) if "id" in table else ()
    table.fault(due < ready, lambda _: "due_s is before ready_s.")
    table.faults.report()
    x, y = network.projection.to_metres(x, y) if network.projection else (x, y)
    fields = time, node, x, y, demand, ready, due, service_min, size, home_only
    columns: Any = [one[is_order] for one in fields]
    return OrderTable(*columns, ids=tuple(ids))  # type: ignore[misc]
