"""The table's statistics, against SciPy and by arithmetic."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from locker_gym.errors import InputError
from locker_gym.evaluation import summarize


def frame_of(**costs):
    return pd.DataFrame(
        {"agent": agent, "seed": seed, "cost": cost}
        for agent, column in costs.items()
        for seed, cost in enumerate(column)
    )


def paired_costs(rng, days):
    rollout = rng.normal(100, 15, days)
    return 0.9 * rollout + rng.normal(0, 4, days), rollout


def test_intervals_are_students_and_paired_by_seed_whatever_the_row_order():
    mine, rollout = paired_costs(np.random.default_rng(0), 25)
    row = summarize(frame_of(mine=mine, rollout=rollout).sample(frac=1, random_state=0)).loc["mine"]
    assert row["reference"] == "rollout"
    paired = stats.ttest_rel(mine, rollout).confidence_interval()
    assert [row["difference_low"], row["difference_high"]] == pytest.approx(list(paired))
    alone = stats.ttest_1samp(mine, 0).confidence_interval()
    assert [row["cost_low"], row["cost_high"]] == pytest.approx(list(alone))
    assert row["worst_tenth"] == pytest.approx(np.sort(mine)[-3:].mean())


def test_the_share_and_its_interval_agree_with_a_paired_bootstrap():
    rng = np.random.default_rng(1)
    mine, rollout = paired_costs(rng, 400)
    row = summarize(frame_of(mine=mine, rollout=rollout)).loc["mine"]
    expected = stats.bootstrap(
        (mine, rollout),
        lambda a, b, axis: a.mean(axis) / b.mean(axis),
        paired=True,
        random_state=rng,
    ).confidence_interval
    assert row["share"] == pytest.approx(mine.mean() / rollout.mean())
    assert [row["share_low"], row["share_high"]] == pytest.approx(list(expected), abs=3e-4)


def test_episodes_on_one_recorded_date_count_as_one_draw():
    costs = np.random.default_rng(2).normal(100, 5, (3, 4))
    frame = frame_of(rollout=costs.ravel()).assign(date=np.tile(list("abcd"), 3))
    expected = stats.ttest_1samp(costs.mean(axis=0), 0).confidence_interval()
    assert summarize(frame).loc["rollout", ["cost_low", "cost_high"]].tolist() == pytest.approx(
        list(expected)
    )


def test_a_tie_is_half_a_win_and_a_failed_day_is_left_out_of_the_pairs():
    row = summarize(frame_of(mine=[1, 5, 9, 2, np.nan], rollout=[2, 5, 8, 4, 100])).loc["mine"]
    assert row[["episodes", "failed", "win_rate", "difference"]].tolist() == [4, 1, 0.625, -0.5]


def test_one_episode_has_figures_but_no_intervals():
    row = summarize(frame_of(a=[4], b=[2])).loc["b"]
    assert row[["reference", "share", "worst_tenth"]].tolist() == ["a", 0.5, 2]
    assert row[["share_low", "cost_high", "difference_low"]].isna().all()


def test_the_reference_is_some_rollout_or_else_an_agent_that_finished():
    assert summarize(frame_of(**{"a": [1], "rollout(samples=2)": [2]}))["share"]["a"] == 0.5
    assert summarize(frame_of(a=[np.nan], b=[2]))["reference"]["a"] == "b"
    with pytest.raises(InputError, match="Did you mean 'rollout'"):
        summarize(frame_of(rollout=[1]), "rolout")
    with pytest.raises(InputError, match="same seed twice"):
        summarize(pd.concat([frame_of(a=[1])] * 2))
