"""What a sweep found, in sentences. Each holds across all else that was varied, or says where."""

from typing import Any

import numpy as np
import pandas as pd

from locker_gym.evaluation.ranking import column_of, keeps_level, ranked
from locker_gym.evaluation.reports.conditions import where
from locker_gym.evaluation.reports.wording import (
    by_chance,
    each,
    figure,
    interval,
    listed,
    margin,
    money,
    settings_words,
)
from locker_gym.evaluation.statistics import mean_interval, saving_interval
from locker_gym.wording import counted

_LOCKER_KEYS = ("lockers", "use_lockers", "open_lockers")
_SIZE_KEYS = ("vehicles", *_LOCKER_KEYS)  # these have fixed costs, so they count even if unused
_NOT_CHOSEN = ("volume", "accept")  # these happen to a carrier, so "the cheapest" is no advice
_UNUSUAL = 0.25  # the share by which recorded days must differ in size to be remarked on
_DECIMALS = 5  # of a cost; a smaller difference is a rounding error


class Findings:
    """The sentences on a sweep, from the parts of its ``SweepResults``."""

    def __init__(
        self, description: dict[str, Any], summary: pd.DataFrame, episodes: pd.DataFrame
    ) -> None:
        self._description, self._summary, self._episodes = description, summary, episodes
        self._terms, varied = description["terms"], description["settings"]["vary"]
        self._settings = pd.DataFrame({key: summary[column_of(key)] for key in varied})
        self._is_kept = keeps_level(summary, self._terms["on_time"])
        self._whole = ranked(summary[summary["failed"] == 0], self._terms["on_time"])
        self._promised = description.get("promised_share", 1.0)
        self._idle = [key for key in varied if self._has_no_effect(key)]
        # No sentence names a value that makes no difference.
        self._named = [key for key in varied if key in _SIZE_KEYS or key not in self._idle]

    def sentences(self) -> list[str]:
        """The cheapest setting. Then, as far as they were varied, the vans, promise and lockers."""
        if self._whole.empty:
            return ["The agent failed on some day of every setting, so none can be chosen."]
        found = [self._cheapest(), self._in_each_case(), self._no_effect()]
        if "on_time" in self._summary and self._is_kept.any():
            found += [self._vans(), self._promise()]
        found += [self._lockers(), self._unusual_days()]
        return [sentence for sentence in found if sentence]

    def _has_no_effect(self, key: str) -> bool:
        """Whether its values gave the same episodes under all the other settings."""
        if key == "promise_min" and not self._promised:
            return True
        days = self._episodes
        figures = days.filter(["distance_m", "late_parcels", "late_min"]).assign(
            cost=days["cost"] - days["vans"] - days["rent"], failed=1 * (days["error"] != "")
        )
        others = [column_of(other) for other in self._settings.columns if other != key]
        alike = figures.groupby([days[column] for column in (*others, "seed")])
        spread = (alike.max() - alike.min()).round(_DECIMALS)
        return self._settings[key].nunique() > 1 and not spread.any(axis=None)

    def _no_effect(self) -> str:
        idle, parts = list(self._idle), []
        if "promise_min" in idle and not self._promised:
            idle.remove("promise_min")
            parts.append("promise_min has no effect here, since every order has its own due time.")
        if idle:
            fixed = ", but for any fixed cost" * any(key in _SIZE_KEYS for key in idle)
            parts.append(
                f"Varying {listed(idle)} had no effect: on every day, all values gave the same "
                f"distance, service and cost{fixed}."
            )
        return " ".join(parts)

    def _others(self, *keys: str) -> pd.DataFrame:
        """Each setting's values, but for these keys."""
        return self._settings[[key for key in self._named if key not in keys]]

    def _groups(self, *keys: str) -> "pd.Series[int]":
        """A number for each setting, which it shares with those that differ only in these keys."""
        others = self._others(*keys).assign(_any=0)
        return others.groupby(list(others)).ngroup()

    def _words(self, setting: Any, settings: pd.DataFrame) -> str:
        return settings_words({key: settings[key][setting] for key in settings.columns})

    @property
    def _each(self) -> str:
        return each("episode" if "days" in self._summary else "day")

    def _money(self, row: Any, name: str) -> str:
        return money(row, name, self._summary["cost"], self._description.get("currency", ""))

    def _cheapest(self) -> str:
        row: Any = self._whole.iloc[0]
        words = self._words(row.name, self._others()) if self._named else "any that was tried"
        outcome = f"{words}. It costs {self._money(row, 'cost')} {self._each}"
        outcome += f", with {interval(row, 'on_time', '.1%')} on time." if "on_time" in row else "."
        figures = self._whole.filter(["cost", "on_time"]).round(_DECIMALS).fillna(1)
        is_tied = (figures == figures.iloc[0]).all(axis=1)
        if ties := self._groups()[figures.index[is_tied]].nunique() - 1:
            outcome += f" It ties with {counted(ties, 'other setting')}."
        if "on_time" not in row:
            return f"The cheapest setting is {outcome}"
        level = self._terms["on_time"]
        goal = f"keeps {100 * level:g}% of parcels on time"
        if not self._is_kept[row.name]:
            advice = (
                " A planner lets a parcel be late where that is cheaper, so a higher "
                "late_per_minute may help."
            ) * ("late_per_minute" not in self._settings)
            return f"No setting {goal}. The closest is {outcome}{advice}"
        doubt = " More days could put it below that level." * bool(not row["on_time_low"] >= level)
        return f"The cheapest setting that {goal} is {outcome}{doubt}"

    def _in_each_case(self) -> str:
        """The cheapest setting for each value of what the carrier cannot choose."""
        keys = [key for key in _NOT_CHOSEN if key in self._named]
        given, chosen = self._settings[keys].loc[self._whole.index], self._others(*keys)
        if not keys or len(bests := given.drop_duplicates().sort_values(keys)) < 2:
            return ""
        parts = [f"You cannot choose {listed(keys)}, so each case has its own answer."]
        for best in bests.index:
            row = self._whole.loc[best]
            answer = "the level of service is missed"
            if self._is_kept[best]:
                choice = "it" if chosen.empty else f"the best has {self._words(best, chosen)}, and"
                answer = f"{choice} costs {self._money(row, 'cost')} {self._each}"
            parts.append(f"With {self._words(best, given)}, {answer}.")
        return " ".join(parts)

    def _least_that_keeps(self, key: str) -> "pd.Series[float]":
        """For each setting, the key's least value that keeps the level, all else being equal."""
        kept = self._settings[key].where(self._is_kept, np.inf)
        return kept.groupby(self._groups(key)).transform("min")

    def _misses_with_more(self, key: str, more: str) -> str:
        """Where a larger value misses the level that a smaller one keeps."""
        misses = ~self._is_kept & (self._settings[key] > self._least_that_keeps(key))
        if not misses.any():
            return ""
        somewhere = misses.groupby(self._groups(key)).transform("any")
        return f" Yet {more} misses the level{where(self._others(key), somewhere)}."

    def _vans(self) -> str:
        if "vehicles" not in self._named:
            return ""
        fewest, others = self._least_that_keeps("vehicles"), self._others("vehicles")
        parts: list[str] = []
        for vans in sorted(set(fewest)):
            claim = "No fleet that was tried keeps it"
            if vans < np.inf:
                opening = "It takes" if parts else "That level can be kept by"
                claim = f"{opening} {counted(int(vans), 'van')}"
            parts.append(f"{claim}{where(others, fewest == vans)}.")
        sentence = " ".join(parts) + self._misses_with_more("vehicles", "a larger fleet")
        if fewest.min() == self._summary["fleet"].min() > 1:
            sentence += " No smaller fleet was tried."
        if not self._terms["van_cost"]:
            sentence += " No fixed cost was given for a van, so an idle one is free."
        return sentence

    def _promise(self) -> str:
        key = "promise_min"
        if key not in self._named:
            return ""
        least, tried = self._least_that_keeps(key), self._settings[key]
        shortest = least.min()
        sentence = f"The shortest promise that is kept is {shortest:g} minutes"
        if shortest == tried.min():
            sentence += ", the shortest that was tried."
        else:
            sentence += f", and no setting keeps {tried[tried < shortest].max():g}."
        if (least > shortest).any():
            sentence += f" It is kept{where(self._others(key), least == shortest)}."
        row = self._whole[self._whole[key] == shortest].iloc[0]
        if round(row["difference"], _DECIMALS) > 0:
            sentence += (
                f" It costs {self._money(row, 'difference')} {self._each} more than the cheapest."
            )
        if self._promised < 1:
            sentence += (
                f" It applies only to the {self._promised:.1%} of orders that have no due time of "
                "their own, while the level counts all."
            )
        return sentence + self._misses_with_more(key, "a longer promise")

    def _lockers(self) -> str:
        """The best with lockers against the best without. Fleets differ if both keep the level."""
        keys = [key for key in self._named if key in _LOCKER_KEYS]
        whole, groups = self._whole, self._groups("vehicles", *keys)
        alike = whole[groups[whole.index] == groups[whole.index[0]]]
        if self._is_kept[alike.index].groupby(alike["lockers_open"] > 0).any().sum() < 2:
            alike = alike[alike["fleet"] == alike["fleet"].iloc[0]]
        opened, closed = alike[alike["lockers_open"] > 0], alike[alike["lockers_open"] == 0]
        if opened.empty or closed.empty or set(keys) <= set(self._idle):
            return ""
        best, without = opened.iloc[0], closed.iloc[0]
        sign, row = self._saving(best.name, without.name)
        effect = (
            f"{'adds' if sign < 0 else 'saves'} {self._money(row, 'amount')} {self._each}, or "
            f"{figure(abs(row['share']), '.1%')}{margin(row, 'share', '.1%')}"
            f"{by_chance(row['amount_low'] > 0)}"
        )
        lockers = counted(best["lockers_open"], "locker")
        sentence = f"Opening {lockers} {effect if sign else 'leaves the cost as it is'}."
        is_same_fleet = best["fleet"] == without["fleet"]
        held = self._others(*keys, *["vehicles"] * (not is_same_fleet))
        if (held.nunique() > 1).any():
            sentence += f" That is with {self._words(best.name, held)}."
        if not is_same_fleet:
            vans = counted(best["fleet"], "van")
            sentence += f" The cheapest fleet then has {vans}, not {without['fleet']}."
        if self._is_kept[best.name] != self._is_kept[without.name]:
            missing = "without" if self._is_kept[best.name] else "with"
            sentence += f" The same setting {missing} lockers misses the level."
        sentence += self._lockers_elsewhere(keys, sign)
        return sentence + " No rent was given for a locker." * (not self._terms["rent"])

    def _lockers_elsewhere(self, keys: list[str], sign: int) -> str:
        """Where lockers do otherwise than ``sign`` says, between settings that are else equal."""
        whole, groups = self._whole, self._groups(*keys)
        closed = {groups[setting]: setting for setting in whole.index[whole["lockers_open"] == 0]}
        opened = [one for one in whole.index[whole["lockers_open"] > 0] if groups[one] in closed]
        opened = [one for one in self._summary.index if one in opened]  # in the table's order
        savings = {one: self._saving(one, closed[groups[one]]) for one in opened}
        signs = pd.Series({one: found[0] for one, found in savings.items()})
        effects = {1: "save", -1: "cost more", 0: "change nothing"}
        if (signs == sign).all():
            return f" Lockers {effects[sign]} in every setting that was tried." * (len(signs) > 1)
        sentence = ""
        for other in (one for one in effects if one != sign and (signs == one).any()):
            place = where(self._others().loc[signs.index], signs == other)
            sentence += f" But all else being equal, lockers {effects[other]}{place}."
            if other:
                rows = [row for found, row in savings.values() if found == other]
                most = max(rows, key=lambda row: row["amount"])
                doubt = by_chance(most["amount_low"] > 0)
                sentence += (
                    f" The difference is up to {self._money(most, 'amount')} {self._each}{doubt}."
                )
        return sentence

    def _saving(self, setting: Any, base: Any) -> tuple[int, dict[str, float]]:
        """1 if a setting is cheaper than ``base``, -1 if dearer, or 0; and by how much."""
        days, base_days = (
            self._episodes[self._episodes["setting"] == one] for one in (setting, base)
        )
        costs, base_costs = days["cost"].to_numpy(), base_days["cost"].to_numpy()
        sign, dates = int(np.sign((base_costs - costs).mean().round(_DECIMALS))), days.get("date")
        row = mean_interval((sign or 1) * (base_costs - costs), dates).named("amount")
        return sign, row | saving_interval(costs, base_costs, dates).named("share")

    def _unusual_days(self) -> str:
        usual, orders = self._description.get("usual_orders"), self._whole.iloc[0].get("orders")
        if not usual or abs(orders / usual - 1) < _UNUSUAL:
            return ""
        return (
            f"These recorded days have {orders:,.0f} orders on average, where the log's earlier "
            f"days have {usual:,.0f}. For days like those, leave out --replay."
        )
