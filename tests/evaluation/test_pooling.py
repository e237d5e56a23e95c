"""Several runs of one method in one row, with intervals that include the spread between them."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from locker_gym import InputError
from locker_gym.agents import Random
from locker_gym.evaluation import benchmark, combine_results, load_results, summarize
from locker_gym.evaluation.statistics import Strata, mean_interval, ratio_interval

TINY = "LockerGym/Tiny-v0"


def episodes(**costs):
    """A list of costs is an agent, and a list of lists is the runs NAME-0, NAME-1 and so on."""
    rows = []
    for name, own in costs.items():
        runs = {f"{name}-{run}": one for run, one in enumerate(own)} if np.ndim(own) > 1 else {}
        for agent, days in (runs or {name: own}).items():
            rows += [(agent, seed, cost) for seed, cost in enumerate(days)]
    return pd.DataFrame(rows, columns=["agent", "seed", "cost"])


def interval(row, name):
    return [row[f"{name}_low"], row[f"{name}_high"]]


def student(values):
    return stats.ttest_1samp(values, 0).confidence_interval()


def test_a_case_worked_by_hand():
    """The mean squares of runs, days and the rest are 24, 32 and 2, over six episodes."""
    row = summarize(episodes(ppo=[[9, 11, 16], [11, 17, 20]]), pool={"ppo": "ppo-*"}).loc["ppo"]
    margin = np.sqrt(12.7062**2 * 24 / 6 + 4.30265**2 * (32 - 2) / 6)
    assert interval(row, "cost") == pytest.approx([14 - margin, 14 + margin], rel=1e-5)
    assert row[["runs", "episodes", "run_sd"]].tolist() == pytest.approx([2, 3, 8**0.5])


def test_with_one_source_of_spread_the_interval_is_students():
    base, factors = np.array([90.0, 120, 100, 95]), np.array([0.9, 0.95, 1.02])
    frame = episodes(base=base, scaled=np.outer(factors, base), shifted=base + factors[:, None])
    frame = pd.concat([frame, episodes(alike=[base[::-1]] * 3)])
    table = summarize(
        frame, "base", pool={name: f"{name}-*" for name in ("scaled", "shifted", "alike")}
    )
    assert interval(table.loc["scaled"], "share") == pytest.approx(student(factors))
    assert interval(table.loc["shifted"], "difference") == pytest.approx(student(factors))
    assert interval(table.loc["alike"], "cost") == pytest.approx(student(base))
    assert interval(table.loc["alike"], "difference") == pytest.approx(student(base[::-1] - base))
    assert table.loc["scaled", "win_rate"] == pytest.approx(2 / 3)


def test_a_pooled_reference_adds_its_own_spread():
    days, ours, theirs = np.array([90.0, 120, 100]), np.array([1.0, 4, 2]), np.array([7.0, 5, 9, 8])
    frame = episodes(ours=days + ours[:, None], theirs=days + theirs[:, None])
    table = summarize(frame, "theirs", pool={"ours": "ours-*", "theirs": "theirs-*"})
    margin = np.hypot(np.ptp(student(ours)), np.ptp(student(theirs))) / 2
    middle = ours.mean() - theirs.mean()
    assert interval(table.loc["ours"], "difference") == pytest.approx(
        [middle - margin, middle + margin]
    )
    assert interval(table.loc["theirs"], "share") == [1, 1]


@pytest.mark.parametrize(
    ("runs", "run_sd", "most"), [(2, 3, 0.99), (3, 3, 0.98), (5, 0.7, 0.99), (5, 0, 1)]
)
def test_the_interval_of_a_share_covers_the_truth(runs, run_sd, most):
    """Where runs differ, an interval over the days alone is far too sure."""
    rng, trials, days = np.random.default_rng(0), 1000, 30
    pooled = by_day = 0
    for _ in range(trials):
        base = rng.normal(100, 10, days)
        costs = 0.9 * base + rng.normal(0, 3, days) + rng.normal(0, 4, (runs, days))
        costs += rng.normal(0, run_sd, (runs, 1))
        both, one = ratio_interval(costs, base), ratio_interval(costs.mean(axis=0), base)
        pooled += both.low <= 0.9 <= both.high
        by_day += one.low <= 0.9 <= one.high
    assert 0.935 <= pooled / trials <= most
    assert by_day / trials < 0.65 or run_sd < 3


def test_two_settings_of_a_suite_have_welchs_interval():
    one, other = np.array([3.0, 5, 4, 9]), np.array([100.0, 130, 90, 105])
    estimate = mean_interval([*one, *other], Strata(np.repeat(["a", "b"], 4)))
    welch = stats.ttest_ind(one / 2, -other / 2, equal_var=False).confidence_interval()
    assert [estimate.low, estimate.high] == pytest.approx(welch)


def test_a_day_that_one_run_failed_is_left_out_of_all_whatever_the_order_of_rows():
    frame = episodes(base=[10, 20, 30], ppo=[[8, np.nan, 24], [10, 500, 30]])
    table = summarize(frame.sample(frac=1, random_state=0), "base", pool={"ppo": "ppo-*"})
    row = table.loc["ppo", ["episodes", "failed", "cost", "share"]]
    assert row.tolist() == pytest.approx([2, 1, 18, 0.9])


@pytest.mark.parametrize(
    ("pool", "cause"),
    [
        ({"ppo": "dqn-*"}, "no 'dqn-\\*' to pool among base, ppo-0"),
        ({"a": "ppo-*", "b": "ppo-1"}, "'ppo-1' is a run of both"),
        ({"base": "ppo-*"}, "both an agent and a pool"),
        ({"ppo": []}, "a name and a pattern"),
    ],
)
def test_bad_pools_are_refused(pool, cause):
    with pytest.raises(InputError, match=cause):
        summarize(episodes(base=[1, 2], ppo=[[1, 2], [2, 3]]), pool=pool)


class Seeded(Random):
    """Stands in for one training seed."""

    def __init__(self, offset):
        super().__init__()
        self.offset = offset

    def reset(self, problem, seed=None):
        super().reset(problem, seed + self.offset)


def test_a_list_of_runs_is_pooled_in_the_folder_and_the_report(tmp_path):
    agents = {"nearest": "nearest", "<mine>": [Seeded(100), Seeded(200), Seeded(300)]}
    days = benchmark(TINY, agents, 5, out=tmp_path / "out", progress=False)
    apart, stored = summarize(days, pool=False), load_results(tmp_path / "out")
    assert list(apart.index) == ["nearest", "<mine>-0", "<mine>-1", "<mine>-2"]
    row = stored.summary.loc["<mine>"]
    assert row["share"] == pytest.approx(apart["share"][1:].mean())
    assert row["run_sd"] == pytest.approx(apart["cost"][1:].std())
    assert summarize(stored.episodes).loc["<mine>", "share_high"] == pytest.approx(row.share_high)
    report = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert "<mine>" not in report
    assert "the spread between them" in report
    assert all(f"{share:.3f}" in report for share in (row["share"], *apart["share"][1:]))


def test_same_day_figures_are_pooled_too():
    agents = {"mine": [Seeded(100), Seeded(200)]}
    days = benchmark("LockerGym/SameDay-v0", agents, 3, customers=8, progress=False)
    row = summarize(days).loc["mine"]
    assert row["cost_per_parcel"] == pytest.approx(days["cost"].sum() / days["orders"].sum())
    assert row["cost_per_parcel_high"] > row["cost_per_parcel"]


def test_the_command_pools_the_weights_that_a_pattern_finds(cli, tmp_path, monkeypatch):
    from locker_gym.agents.policy.weights import load_weights, save_weights

    monkeypatch.chdir(tmp_path)
    for seed, name in enumerate(("learned-0.1", "learned-paper")):
        save_weights(load_weights(name), tmp_path / f"seed-{seed}.safetensors")
    (tmp_path / "seed-notes.txt").touch()
    bench = "bench", "--env", "Tiny", "--episodes", 3, "--agents"
    status, printed = cli(*bench, "nearest,ours=seed-*", "--out", "out")
    assert status == 0, printed
    assert load_results("out").summary["runs"].to_dict() == {"nearest": 1, "ours": 2}
    assert "ours (2 runs)" in printed
    assert "seed-1.safetensors" in printed
    assert cli(*bench, "ours=other-*") == (
        2,
        "Error: No training run or model matches 'other-*'.\n",
    )


def test_folders_that_were_played_apart_give_the_table_of_one_run(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runs = [Seeded(100), Seeded(200)]
    for folder, run in zip("ab", runs, strict=True):
        benchmark(TINY, {"nearest": "nearest", "mine": run}, 4, out=folder, progress=False)
    together = summarize(benchmark(TINY, {"nearest": "nearest", "mine": runs}, 4, progress=False))
    status, printed = cli("summarize", "a", "b", "--pool", "mine=*/mine", "--out", "both")
    assert status == 0, printed
    columns = ["runs", "cost", "share", "share_low", "share_high", "win_rate"]
    pd.testing.assert_frame_equal(load_results("both").summary[columns], together[columns])
    assert "b/mine" in (tmp_path / "both" / "report.html").read_text("utf-8")

    with pytest.raises(InputError, match="Write to another folder"):
        combine_results(["a", "b"], "a", overwrite=True)
    with pytest.raises(InputError, match="both"):
        combine_results(["a", "b"], "both")
    benchmark(TINY, ["nearest"], 4, out="c", home_min=9, progress=False)
    with pytest.raises(InputError, match="a and c do not hold the same days"):
        combine_results(["a", "c"])
