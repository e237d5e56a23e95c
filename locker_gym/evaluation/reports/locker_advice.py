"""What ``site`` over days has found, in words and tables for a manager. Money is for a day."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from locker_gym.clock import HOUR_S, format_clock
from locker_gym.evaluation.defaults import ON_TIME
from locker_gym.evaluation.reports.wording import (
    by_chance,
    figure,
    heading,
    interval,
    listed,
    margin,
    money_style,
)
from locker_gym.limits import LIMITS
from locker_gym.wording import counted

if TYPE_CHECKING:
    from locker_gym.evaluation.results import LockerPlanResults

Rows = list[dict[str, str]]

_PARTS = {"service": "time\u00a0at\u00a0stops", "locker": "locker\u00a0fees", "late": "lateness"}
SITES = "Where, and with how many compartments"
_INDENT = "\u00a0" * 3  # of the parts of the cash; a dash would look like a minus


class Advice:
    def __init__(self, results: "LockerPlanResults") -> None:
        self._results, self._settings = results, results.description["settings"]
        self._terms, self._assumed = results.description["terms"], results.description["assumed"]
        self._days, self._count = self._settings["days"], len(results.best)
        self._style = money_style(results.summary["cost"] / self._days)
        self._row: Any = results.summary.loc[self._count]

    def varied(self, assumption: str) -> pd.DataFrame:
        table = self._results.what_if
        return table[table["assumption"] == assumption]

    def headline(self) -> list[str]:
        """The advice, and the money."""
        row, terms = self._row, self._terms
        if not self._count:
            return [self._no_locker()]
        discount = self._assumed["discount"]
        offer = "" if discount is None else f", and offer {self._discount(discount)}"
        more = " Every site that was considered pays, so further ones may too."
        rent = "Rent is included." if terms["rent"] or terms["compartment_rent"] else (
            f"No rent is counted: one of {self._amount(row['saved'] / self._count)} a locker and "
            "day would use that up." if row["saved"] > 0 else "No rent is counted."
        )  # fmt: skip
        money = (
            f"That saves {self._money(row, 'saved')} a day, or {figure(row['saving'], '.1%')} of "
            f"the cash that delivery costs{by_chance(row['saved_low'] > 0)}."
        )
        if row["saved"] <= 0:
            money = (
                f"That paid on the days that chose it, but on others it lost "
                f"{self._money(_negated(row, 'saved'), 'saved')} a day, so do not rely on it."
            )
        return [
            f"Open {counted(self._count, 'locker')} with "
            f"{counted(int(row['compartments']), 'compartment')} in all{offer}."
            + more
            * (self._count == len(self._settings["candidates"])),
            f"{money} {rent}",
        ]

    def _no_locker(self) -> str:
        best = self._results.summary.loc[1]
        site = f"The best site, {best['lockers']}, which the charts are for,"
        if best["saved"] <= 0:
            lost = self._money(_negated(best, "saved"), "saved")
            return f"Open no locker. {site} loses {lost} a day."
        return (
            f"Open no locker yet, since {counted(self._settings['choosing_days'], 'day')} showed "
            f"no gain beyond the noise. {site} saved {self._money(best, 'saved')} a day on other "
            "days, so a longer run may find that it pays."
        )

    def acceptance(self) -> str:
        rows = self.varied("accept")
        own = f"It is assumed that {_own(rows)['value']:.0%} accept a locker with no discount."
        return f"{own} {_break_even(rows, lambda value: f'{value:.0%}')}"

    def door_time(self) -> str:
        rows = self.varied("home_min")
        own = f"A door is assumed to take {_own(rows)['value']:g} minutes."
        return f"{own} {_break_even(rows, lambda value: f'{round(value, 1):g} minutes')}"

    def discount(self) -> str:
        if len(rows := self.varied("discount")) < 2:
            return ""
        own, best = _own(rows), rows.iloc[int(rows["saved"].argmax())]
        advised = self._discount(own["value"])
        if best["value"] == own["value"]:
            close = rows["value"][~rows["is_own"] & (rows["cash_change_low"] <= 0)]
            others = [self._amount(one) if one else "none" for one in close]
            doubt = f", though its lead over {listed(others)} may be chance" if others else ""
            taken = f"Then {own['accepted']:.0%} of offers are taken."
            return f"It is best to offer {advised}{doubt}. {taken}"
        doubt = by_chance(bool(best["cash_change_high"] < 0))
        return (
            f"On the days that chose the plan, {advised} was best. On these other days, "
            f"{self._discount(best['value'])} did better{doubt}."
        )

    def peak(self) -> str:
        rows, lockers = self.varied("volume"), self._results.lockers
        if len(rows) < 2:
            return (
                "The peak week was not tried. That needs orders that are drawn at random, and at "
                f"most {LIMITS['customers']:,} of them on its busiest day."
            ) * (self._terms["peak"] > 1)
        row = rows[~rows["is_own"]].iloc[0]
        faults = {
            "the lockers do not pay": row["saved"] <= 0,
            "the lockers turn too many away": row["turned_away"] > self._terms["turned_away"],
            f"under {ON_TIME:.0%} of parcels are on time": row["on_time"] < ON_TIME,
        }
        found = [fault for fault, is_found in faults.items() if is_found]
        verdict = f"does not hold, since {listed(found)}" if found else "holds"
        words = (
            f"With {self._terms['peak']:g} times the orders, the plan {verdict}. The same lockers "
            f"save {self._money(row, 'saved')} a day. They take {row['to_lockers']:.1%} of the "
            f"orders, against the usual {_own(rows)['to_lockers']:.1%}, and have no room for "
            f"{row['turned_away']:.1%} of the parcels that come. The same vans have "
            f"{row['on_time']:.1%} of parcels on time, with {self._amount(row['overtime'])} a day "
            "in overtime."
        )
        if len(lockers):
            words += (
                f" To offer a locker to everyone in reach then takes "
                f"{lockers['peak_compartments'].sum():,.0f} compartments."
            )
        return words

    def start(self) -> str:
        rows, free = self.varied("start"), self.varied("free_flow").iloc[0]
        own, cheap = _own(rows), rows.iloc[int(rows["cash_change"].argmin())]
        words = (
            f"From your start at {_clock(own)}, traffic costs "
            f"{self._money(_negated(free, 'cash_change'), 'cash_change')} a day more than "
            f"free-flowing roads would, or {figure(1 - free['cash'] / own['cash'], '.1%')} of the "
            "cash."
        )
        if not cheap["cash_change_high"] < 0:
            return f"{words} No other start that was tried is cheaper beyond the noise."
        saved = self._money(_negated(cheap, "cash_change"), "cash_change")
        early = " and parcels and customers are ready by then" * bool(cheap["value"] < own["value"])
        return (
            f"{words} Starting at {_clock(cheap)} saves {saved} a day, if wages are the same"
            f"{early}."
        )

    def other_assumptions(self) -> str:
        """Those that have no chart."""
        assumed, terms = self._assumed, self._terms
        stays = "in your table of pick-ups" if assumed["own_stays"] else "at one real pick-up shop"
        per_km = f" and {self._amount(assumed['per_km'])} a km" * bool(assumed["per_km"])
        rents = {"locker": terms["rent"], "compartment": terms["compartment_rent"]}
        paid = [f"{self._amount(rent)} a {name}" for name, rent in rents.items() if rent]
        rent = f" A day's rent is {listed(paid)}." if paid else ""
        unit = " No currency was named, so all money is in the unit of these prices."
        return (
            f"The plan also assumes that a van costs {self._amount(assumed['per_minute'])} a minute"
            f"{per_km}, so that time saved is money saved.{rent}"
            f"{unit * (not self._results.currency)} Customers walk up to "
            f"{assumed['walk_radius_m']:,g} m, each {self._amount(assumed['doubling_discount'])} "
            f"of discount doubles the odds that they accept, and parcels stay as long as {stays}."
        )

    def factors(self) -> str:
        terms = self._terms
        return (
            "A customer's kilometres are the straight line to the locker and back. These factors "
            f"are assumed: a van gives off {terms['van_co2']:g} kg of CO₂ a km, "
            f"{terms['car_share']:.0%} of customers make the trip by car, at {terms['car_co2']:g} "
            f"kg a km, and each km between home and locker is worth "
            f"{self._amount(self._assumed['walk_per_km'])} to a customer."
        )

    def answers(self) -> list[str]:
        sentences = self.acceptance(), self.door_time(), self.discount(), self.peak(), self.start()
        return list(filter(None, sentences))

    def sites(self) -> Rows:
        lockers = self._results.lockers
        columns = list(lockers.columns)
        sizes = columns[columns.index("compartments") + 1 : columns.index("peak_compartments")]
        return [
            {
                "Locker": one["locker"],
                **{heading(size): f"{one[size]:,}" for size in sizes},
                "In all": f"{one['compartments']:,}",
                "For the peak": figure(one["peak_compartments"], ",.0f"),
                "Parcels a day": f"{one['parcels_a_day']:,.1f}",
                "Turned away": f"{one['turned_away']:.1%}",
            }
            for one in lockers.to_dict("records")
        ]

    def places(self) -> list[str]:
        """Where each locker stands, for the terminal."""
        return [
            f"{one['locker']} is at {position(one)}{f', on {street}' * bool(street)}."
            for one in self._results.lockers.to_dict("records")
            for street in [one["street"]]
        ]

    def starts(self) -> Rows:
        """The day's cash from each start, and on free-flowing roads."""
        return [
            {
                "Start": f"{_clock(row)}{' (yours)' * row['is_own']}"
                if row["assumption"] == "start"
                else "Yours, with no traffic",
                "Cash a day": figure(row["cash"], self._style),
                "Change": "" if row["is_own"] else interval(row, "cash_change", f"+{self._style}"),
                "On time": f"{row['on_time']:.1%}",
            }
            for name in ("start", "free_flow")
            for row in self.varied(name).to_dict("records")
        ]

    def effects(self) -> Rows:
        """Cash, kilometres and CO2, without and with the lockers."""
        results = self._results
        both = results.summary.loc[[0, max(self._count, 1)]]
        van_km, walk_km = both["distance_m"] / 1000, both["walk_m"] / 1000
        car_km = self._terms["car_share"] * 2 * walk_km
        co2 = self._terms["van_co2"] * van_km + self._terms["car_co2"] * car_km
        walking = walk_km * self._assumed["walk_per_km"]
        unit = f", {results.currency}" * bool(results.currency)
        parts = [part for part in results.cost_parts if both[part].any()]
        figures = {
            f"Cash{unit}": (both["cost"], self._style),
            **{_INDENT + _PARTS.get(part, part): (both[part], self._style) for part in parts},
            "Vans' km": (van_km, ",.1f"),
            "Customers' km": (2 * walk_km, ",.1f"),
            "CO₂, kg": (co2, ",.1f"),
            "The price of walking, not cash": (walking, self._style),
        }
        rows = []
        for name, (values, style) in figures.items():
            without, own = values / self._days
            cells = figure(without, style), figure(own, style), figure(own - without, f"+z{style}")
            rows.append(
                dict(
                    zip(("A day", "No lockers", "With them", "Change"), (name, *cells), strict=True)
                )
            )
        return rows

    def steps(self) -> Rows:
        """What each further locker adds."""
        return [
            {
                "Lockers": f"{budget}{' (advised)' * (budget == self._count)}",
                "Saved a day": interval(row, "saved", self._style),
                "Of that, by the last": interval(row, "gain", self._style),
                "Compartments": f"{row['compartments']:,}",
                "Open lockers": row["lockers"],
            }
            for budget, row in self._results.summary.iloc[1:].iterrows()
        ]

    def _amount(self, value: float) -> str:
        return f"{figure(value, self._style)} {self._results.currency}".strip()

    def _money(self, row: Any, name: str) -> str:
        amount = figure(row[name], self._style) + margin(row, name, self._style)
        return f"{amount} {self._results.currency}".strip()

    def _discount(self, value: float) -> str:
        return f"a discount of {self._amount(value)}" if value else "no discount"


def _own(rows: pd.DataFrame) -> Any:
    return rows[rows["is_own"]].iloc[0]


def _clock(row: Any) -> str:
    return format_clock(round(HOUR_S * row["value"]))


def position(site: Any) -> str:
    if np.isfinite(site["lon"]):
        return f"longitude {site['lon']:.5f}, latitude {site['lat']:.5f}"
    return f"x {site['x']:.0f}, y {site['y']:.0f}"


def _negated(row: Any, name: str) -> dict[str, float]:
    ends = {"": "", "_low": "_high", "_high": "_low"}
    return {name + end: -row[name + other] for end, other in ends.items()}


def break_evens(values: Any, saved: Any) -> list[float]:
    """Where the saving crosses zero, on straight lines between the values that were tried."""
    values, saved = np.asarray(values, float), np.asarray(saved, float)
    (at,) = np.nonzero((saved[:-1] > 0) != (saved[1:] > 0))
    return list(values[at] + np.diff(values)[at] * saved[at] / -np.diff(saved)[at])


def _break_even(rows: pd.DataFrame, words: Any) -> str:
    if crossings := break_evens(rows["value"], rows["saved"]):
        side = "above" if rows["saved"].iloc[-1] > 0 else "below"
        pays = f", and pays {side} that" * (len(crossings) == 1)
        return f"The plan breaks even at about {listed(map(words, crossings))}{pays}."
    verb = "pays" if (rows["saved"] > 0).all() else "does not pay"
    least, most = words(rows["value"].min()), words(rows["value"].max())
    return f"The plan {verb} anywhere from {least} to {most}."
