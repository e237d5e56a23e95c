"""Siting, against enumeration and on a street with one plainly best site."""

import itertools

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

from locker_gym.errors import InputError
from locker_gym.evaluation import benchmark, load_results, site
from locker_gym.evaluation.subset_search import enumerated, greedy_with_swaps
from tests.evaluation.towns import CORNER, FIELD, HUB, write_town

QUICK = {"agent": "rollout(samples=0)", "episodes": 3, "choosing_days": 2}


def test_the_plainly_best_site_is_found_with_its_use_and_its_walks(town, tmp_path):
    results = site(town, **QUICK, rent=100, out=tmp_path / "out")
    assert results.summary["stops"].tolist() == [(), (HUB,), (HUB,), (HUB,)]
    assert results.best == (HUB,)
    hub = results.lockers.iloc[0]
    assert hub[["name", "days_used", "customers", "mean_walk_m"]].tolist() == ["hub", 1, 4, 75]
    row = results.summary.loc[1]
    assert row[["walkers", "mean_walk_m", "longest_walk_m"]].tolist() == [4, 75, 100]
    assert row["saving_low"] > 0
    assert results.examples[1].problem.open_lockers == (HUB,)
    loaded = load_results(tmp_path / "out")
    for table in ("episodes", "summary", "lockers", "search"):
        assert_frame_equal(getattr(loaded, table), getattr(results, table), check_dtype=False)


def test_a_rent_above_the_saving_opens_nothing(town, tmp_path):
    saving = -site(town, **QUICK).summary["difference"][1]
    assert site(town, **QUICK, rent=0.8 * saving).best == (HUB,)
    assert site(town, **QUICK, rent=1.2 * saving, out=tmp_path / "out").lockers.empty
    assert load_results(tmp_path / "out").best == ()


@pytest.mark.parametrize("search", ["all", "greedy"])
def test_sets_are_those_of_enumeration_on_the_choosing_days_and_reported_on_others(search):
    city, candidates, rent = "LockerGym/City-v0", [31, 33, 35, 36], 300

    def cost(stops, seed):
        frame = benchmark(city, ["nearest"], 2, seed, open_lockers=stops)
        return frame["cost"].mean() + rent * len(stops)

    subsets = [one for size in range(5) for one in itertools.combinations(candidates, size)]
    choosing = {stops: cost(stops, 1_000_004) for stops in subsets}
    results = site(
        city, "nearest", 2, 4, rent=rent, choosing_days=2, search=search, open_lockers=candidates
    )
    for budget, row in results.summary.iterrows():
        best = min((one for one in subsets if len(one) <= budget), key=choosing.get)
        assert row["stops"] == best
        assert [row["choosing_cost"], row["cost"]] == pytest.approx([choosing[best], cost(best, 4)])


def test_random_candidates_stay_put_while_customers_move(tmp_path):
    town = write_town(tmp_path, stops=None)
    first, second = (site(town, **QUICK, seed=seed).examples[2].problem.stops for seed in (0, 1))
    assert first.node[-2:].tolist() == second.node[-2:].tolist()
    assert first.node[:-2].tolist() != second.node[:-2].tolist()


def covering(worth, noise=0.0):
    """Costs where each (sites, gain) is gained once if any of its sites is open."""

    def costs(sets, days):
        return np.array(
            [
                np.random.default_rng([len(one), *one]).normal(0, noise, days)
                - sum(gain for sites, gain in worth if set(sites) & set(one))
                for one in sets
            ]
        )

    return costs


def test_a_swap_undoes_a_first_choice_that_two_others_beat():
    # Site 0 is the best alone, but 1 and 2 together reach all that it does, and more.
    worth = [((0, 1), 5), ((0, 2), 5), ((1,), 3), ((2,), 3), *(((k,), 1) for k in range(3, 15))]
    assert greedy_with_swaps(tuple(range(15)), covering(worth, 0.1), 32)[1:3] == [(0,), (1, 2)]


def test_greedy_with_swaps_comes_close_to_enumeration_on_overlapping_sites():
    sites, shortfalls = tuple(range(9)), []
    for rng in map(np.random.default_rng, range(12)):
        costs = covering([(rng.choice(9, rng.integers(1, 4)), rng.random()) for _ in range(30)])
        found, best = (
            costs(search(sites, costs, 1)[1:], 1) for search in (greedy_with_swaps, enumerated)
        )
        shortfalls.append(1 - found / best)
    # Without the swaps it gives up 0.4% of the gain.
    assert np.min(shortfalls) >= 0
    assert np.mean(shortfalls) < 0.0025


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"rent": -1}, "rent must be"),
        ({"choosing_days": 0}, "choosing_days must be"),
        ({"search": "best"}, "search must be"),
        ({"lockers": 0}, "no candidates"),
        ({"open_lockers": [CORNER, FIELD]}, "the lockers are stops 31 to 36"),
        ({"lockers": 15, "search": "all"}, "32,768 subsets"),
    ],
)
def test_a_mistake_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        site("LockerGym/City30-v0", **arguments)
