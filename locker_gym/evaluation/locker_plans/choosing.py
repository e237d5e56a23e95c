"""Adding one locker after another, for as long as its gain is beyond the noise."""

import math
from collections.abc import Sequence

import numpy as np

from locker_gym.envs.offers.orders import NO_LOCKER
from locker_gym.evaluation.locker_plans.playing import Case, Layout, LayoutPlayer, per_day
from locker_gym.evaluation.statistics import mean_interval

_SITES_SCREENED = 6  # in each step: those that would take the most further parcels
_SCREENING_SHARE = 0.25  # of the days
_FINALISTS = 2  # the sites that are played on all the days


def choose_layouts(
    player: LayoutPlayer, candidates: Sequence[int], seeds: range
) -> tuple[list[Layout], int]:
    """The layouts from no locker on, and how many lockers are advised.

    Unless all candidates are advised, the last layout is the one whose further locker failed.
    """
    busiest = _most_wanted(player, (), candidates, player.discounts[0])[:1]
    discount = _best_discount(player, tuple(busiest), seeds, "Choosing a discount")
    layouts, advised = [Layout()], 0
    few_seeds = seeds[: math.ceil(_SCREENING_SHARE * len(seeds))]
    while advised == len(layouts) - 1 and advised < len(candidates):
        held, activity = layouts[-1], f"Choosing locker {len(layouts)}"
        sites = _most_wanted(player, held.lockers, candidates, discount)[:_SITES_SCREENED]
        grown = [player.layout((*held.lockers, site), discount) for site in sites]
        finalists = _by_cost(player, grown, few_seeds, activity)[:_FINALISTS]
        layouts.append(_by_cost(player, finalists, seeds, activity)[0])
        before, after = player.play([Case(held), Case(layouts[-1])], seeds, activity)
        advised += mean_interval(per_day(before) - per_day(after)).low > 0
    if advised > 1:  # more lockers may want another discount than the first did
        final = layouts[advised].lockers
        discount = _best_discount(player, final, seeds, "Choosing the discount again")
        layouts[1:] = [player.layout(one.lockers, discount) for one in layouts[1:]]
    return layouts, advised


def _best_discount(
    player: LayoutPlayer, lockers: tuple[int, ...], seeds: range, activity: str
) -> float | None:
    layouts = [player.layout(lockers, one) for one in player.discounts]
    return _by_cost(player, layouts, seeds, activity)[0].discount


def _most_wanted(
    player: LayoutPlayer, held: tuple[int, ...], candidates: Sequence[int], discount: float | None
) -> list[int]:
    """The other candidates, by how many parcels all the lockers would get with each."""
    demand = player.demand(player.scenario.volume)
    offered = player.agents_discount if discount is None else discount
    return sorted(
        (site for site in candidates if site not in held),
        key=lambda site: -np.count_nonzero(demand.accepted((*held, site), offered) != NO_LOCKER),
    )


def _by_cost(
    player: LayoutPlayer, layouts: list[Layout], seeds: range, activity: str
) -> list[Layout]:
    frames = player.play([Case(layout) for layout in layouts], seeds, activity)
    costs = {layout: frame["cost"].mean() for layout, frame in zip(layouts, frames, strict=True)}
    return sorted(layouts, key=costs.__getitem__)
