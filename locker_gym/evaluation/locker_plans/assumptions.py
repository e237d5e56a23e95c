"""How a layout's saving moves with each thing that it assumes."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import pandas as pd

from locker_gym.clock import HOUR_S, format_clock
from locker_gym.errors import InputError
from locker_gym.evaluation.locker_plans.playing import (
    Case,
    Layout,
    LayoutPlayer,
    check_busiest_day,
    per_day,
)
from locker_gym.evaluation.statistics import mean_interval, saving_interval

_ACCEPTS = (0.05, 0.15, 0.5, 0.9)
_DOOR_FACTORS = (0.2, 0.4, 1.6)  # of the minutes at a door; a block of flats is quick
_START_SHIFTS_H = (-2, 1, 3)  # before, just after and well after a morning's rush hour


class Variant(NamedTuple):
    assumption: str
    value: float
    is_own: bool
    case: Case


def what_if_table(player: LayoutPlayer, layout: Layout, seeds: range) -> pd.DataFrame:
    """A row for each assumption and value, as ``LockerPlanResults.what_if`` describes."""
    variants = list(_variants(player, layout))
    # Without lockers, it makes no difference who would accept one.
    bare = [Case(Layout(), one.case.changes * (one.assumption != "accept")) for one in variants]
    own, *frames = player.play(
        [Case(layout), *(one.case for one in variants), *bare], seeds, "Varying the assumptions"
    )
    rows = []
    for variant, frame, without in zip(variants, frames, frames[len(variants) :], strict=False):
        change = {part: per_day(frame, part) - per_day(own, part) for part in ("cost", "driving")}
        rows.append(
            {
                **dict(zip(Variant._fields[:3], variant, strict=False)),
                "cash": per_day(frame).mean(),
                **mean_interval(per_day(without) - per_day(frame)).named("saved"),
                **saving_interval(frame["cost"], without["cost"]).named("saving"),
                **mean_interval(change["cost"]).named("cash_change"),
                **mean_interval(change["driving"]).named("driving_change"),
                "accepted": frame["accepted"].sum() / max(frame["offers"].sum(), 1),
                "to_lockers": frame["walkers"].sum() / max(frame["orders"].sum(), 1),
                "turned_away": frame["turned_away"].sum() / max(frame["accepted"].sum(), 1),
                "on_time": 1 - frame["late_parcels"].sum() / max(frame["orders"].sum(), 1),
                "overtime": per_day(frame, "overtime").mean(),
            }
        )
    return pd.DataFrame(rows)


def _variants(player: LayoutPlayer, layout: Layout) -> Iterator[Variant]:
    """The lockers stay as they are. Only another discount gets compartments of its own."""
    scenario = player.scenario

    def varied(key: str, own: float, others: Sequence[float]) -> Iterator[Variant]:
        for value in sorted({own, *others}):
            setting: Any = format_clock(round(HOUR_S * value)) if key == "start" else value
            try:
                check_busiest_day(scenario.with_settings(**{key: setting}))
            except InputError:  # such as a start after orders close, or too high a volume
                if value != own:
                    continue
            yield Variant(
                key, value, value == own, Case(layout, ((key, setting),) * (value != own))
            )

    door_min, start_h = scenario.service.home_min, scenario.fleet.start_range_s[0] / HOUR_S
    yield from varied("accept", scenario.service.accept, _ACCEPTS)
    yield from varied("home_min", door_min, [round(door_min * one, 2) for one in _DOOR_FACTORS])
    for one in player.discounts:
        if one is not None:
            other = Case(player.layout(layout.lockers, one))
            yield Variant("discount", one, one == layout.discount, other)
    yield from varied("volume", scenario.volume, [player.terms.peak * scenario.volume])
    starts = [start_h + hours for hours in _START_SHIFTS_H]
    yield from varied("start", start_h, [one for one in starts if 0 <= one < 24])
    yield Variant("free_flow", 1, False, Case(layout, (("free_flow", True),)))
