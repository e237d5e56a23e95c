"""The four cases are four benchmarks on the same days."""

import pytest
from pandas.testing import assert_frame_equal

from locker_gym.errors import InputError, LockerGymError
from locker_gym.evaluation import benchmark, load_results, study
from tests.evaluation.towns import Fragile

CITY = "LockerGym/City30-v0"


@pytest.fixture(scope="module")
def studied(tmp_path_factory):
    out = tmp_path_factory.mktemp("study")
    return study(CITY, "nearest", 3, seed=5, out=out), out


@pytest.mark.parametrize(
    ("case", "use_lockers", "routing"),
    [
        ("neither", False, "shortest"),
        ("lockers", True, "shortest"),
        ("congestion-aware", False, "fastest"),
        ("both", True, "fastest"),
    ],
)
def test_each_case_is_the_benchmark_with_its_options(studied, case, use_lockers, routing):
    results, _ = studied
    alone = benchmark(CITY, ["nearest"], 3, 5, use_lockers=use_lockers, routing=routing)
    assert results.episodes.query("case == @case")["cost"].tolist() == alone["cost"].tolist()
    row, base = results.summary.loc[case], results.summary.loc["neither"]
    assert row["saving"] == pytest.approx(1 - alone["cost"].mean() / base["cost"])
    assert row["distance_change"] == pytest.approx(row["distance_m"] / base["distance_m"] - 1)

    routes = results.routes.query("case == @case")
    assert routes["distance_m"].sum() == pytest.approx(alone["distance_m"][0], 1e-5)
    named = [name for cell in routes["lockers"] if cell for name in cell.split(", ")]
    assert len(named) == alone["lockers_used"][0]
    assert sum(results.examples[case].state.costs) == pytest.approx(alone["cost"][0])


def test_an_effect_is_measured_with_the_other_measure_held(studied):
    results, _ = studied
    cost, effect = results.summary["cost"], results.effects.loc["fastest paths, with lockers"]
    assert effect["saving"] == pytest.approx(1 - cost["both"] / cost["lockers"])
    assert effect["saving_low"] < effect["saving"] < effect["saving_high"]


def test_the_folder_reads_back(studied):
    results, out = studied
    loaded = load_results(out)
    for table in ("episodes", "summary", "effects", "routes"):
        assert_frame_equal(getattr(loaded, table), getattr(results, table), check_dtype=False)


def test_what_it_varies_cannot_be_set_and_a_failing_agent_is_named(town):
    with pytest.raises(InputError, match="varies routing itself"):
        study(town, routing="fastest")
    with pytest.raises(LockerGymError, match=r"'Fragile' raised on seed 2.*boom"):
        study(town, Fragile, 3)
