"""A suite plays the days of its settings' own environments, in one pair of spaces."""

import runpy
import sys
import tomllib

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from gymnasium.utils.env_checker import check_env

from locker_gym import SUITES, InputError
from locker_gym.errors import InvalidActionError
from locker_gym.evaluation import benchmark, load_results
from tests.conftest import ROOT

TRAIN, HELD_OUT = "LockerSuite/PaperTrain-v0", "LockerSuite/PaperHeldOut-v0"
PROBLEMS = ("Paper", "SameDay", "Dispatch", "Offers")


def any_legal(masks, rng):
    return (rng.random(np.shape(masks)) * masks).argmax(axis=-1)


@pytest.mark.parametrize("problem", PROBLEMS)
def test_training_and_held_out_suites_share_their_spaces_and_no_setting(problem):
    ids = [f"LockerSuite/{problem}{use}-v0" for use in ("Train", "HeldOut")]
    train, held_out = map(gym.make, ids)
    assert train.observation_space == held_out.observation_space
    assert train.action_space == held_out.action_space
    trained, others = (list(SUITES[one].settings.values()) for one in ids)
    assert not any(one in trained for one in others)
    for env in (train, held_out):
        for seed in range(len(env.unwrapped.envs)):
            assert env.reset(seed=seed)[0] in env.observation_space


def _covers(variant, setting):
    """Errs towards yes: a key that the variant does not name counts only if it turns a rule on."""
    fixed = {"customers": 30} | variant.get("settings", {})
    ranges = {key: [one, one] for key, one in fixed.items()}
    ranges |= variant.get("ranges", {})
    if variant.get("new_instances"):
        ranges |= {"locker_choice": ["agent"] * 2, "window_min": ranges.get("window", [0, 0])}
        ranges["walk_radius_m"] = [0, 0]  # each locker has its own, on a plane
    rules = {"locker_choice", "accept", "window_min", "jams_at_once", "jam_speed"}
    return all(
        ranges[key][0] <= value <= ranges[key][1] if key in ranges else key not in rules
        for key, value in setting.items()
    )


def test_the_shipped_recipe_covers_the_training_suite_and_no_held_out_setting():
    variants = tomllib.loads((ROOT / "train/stops/shipped.toml").read_text("utf-8"))["variant"]
    for name in ("choose", "refusals", "windows", "jams"):
        assert any(_covers(one, SUITES[TRAIN].settings[name]) for one in variants), name
    for name, setting in SUITES[HELD_OUT].settings.items():
        assert "city_seed" in setting or not any(_covers(one, setting) for one in variants), name


@pytest.mark.parametrize(("seed", "env_id"), [(8, "City30"), (3, "Choose30"), (14, "Jams30")])
def test_a_setting_plays_as_its_own_id(seed, env_id):
    suite, own = gym.make(TRAIN, on_invalid="raise"), gym.make(f"LockerGym/{env_id}-v0")
    padded, seen, rng = suite.reset(seed=seed)[0], own.reset(seed=seed)[0], np.random.default_rng(0)
    has_ended = False
    while not has_ended:
        assert (padded["vehicle_stop"][:3] * 77) == pytest.approx(seen.pop("vehicle_stop") * 37)
        for key, values in seen.items():
            np.testing.assert_array_equal(padded[key][: len(values)], values)
        assert not padded["action_mask"][37:].any()
        action = any_legal(suite.unwrapped.action_masks(), rng)
        padded, reward, has_ended, _, info = suite.step(action)
        seen, *others, own_info = own.step(action)
        assert [reward, has_ended, False] == others
    assert info["cost"] == own_info["cost"]


@pytest.mark.parametrize("name", ["city30", "choose", "refusals"])
def test_walks_pair_each_locker_with_the_customers_who_may_use_it(name):
    env = gym.make(TRAIN, observe_stop_times=True)
    seen, _ = env.reset(seed=list(SUITES[TRAIN].settings).index(name))
    problem, walks = env.unwrapped.problem, seen["walks"].reshape(77, 77)
    lockers, customers = np.nonzero(walks >= 0)
    metres = problem.stops.walk_m(customers, lockers)
    assert walks[lockers, customers] * problem.units.metres == pytest.approx(metres, abs=0.01)
    in_reach = problem.stops.walk_m(*np.ix_(problem.stops.customers, problem.stops.lockers))
    count = (in_reach <= problem.service.walk_radius_m).sum()
    assert metres.max() <= problem.service.walk_radius_m
    assert 0 < len(metres) < count if name == "refusals" else len(metres) == count


def test_windows_bind_and_their_customers_move_from_day_to_day():
    days = benchmark(TRAIN, ["nearest"], 16, progress=False).set_index("suite_setting")
    assert (days.loc["windows", "late_parcels"] > 0).all()
    assert days.loc["windows", "distance_m"].nunique() == 2
    assert not days.drop("windows")["late_parcels"].any()


@pytest.mark.filterwarnings("ignore:.*(minimum|maximum) value is")
def test_gymnasiums_checker_passes():
    check_env(gym.make(TRAIN).unwrapped, skip_render_check=True)


@pytest.mark.parametrize(
    ("suite", "copies", "options"),
    [
        (TRAIN, 11, {}),
        (HELD_OUT, 8, {"observe_stop_times": True}),
        ("LockerSuite/SameDayHeldOut-v0", 4, {}),
        ("LockerSuite/DispatchTrain-v0", 5, {}),
        ("LockerSuite/OffersHeldOut-v0", 4, {}),
    ],
)
def test_the_vector_environment_agrees_with_single_ones(suite, copies, options):
    envs = gym.make_vec(suite, copies, autoreset_mode="SameStep", **options)
    singles, rng = [gym.make(suite, **options) for _ in range(copies)], np.random.default_rng(0)
    batch, _ = envs.reset(seed=16)
    running = {env: one.reset(seed=16 + env)[0] for env, one in enumerate(singles)}
    assert envs.settings == [one.unwrapped.setting for one in singles]
    assert envs.reward_scale.tolist() == [one.unwrapped.reward_scale for one in singles]
    for _ in range(50 if suite == TRAIN else 6):
        assert batch in envs.observation_space
        rows = list(gym.vector.utils.iterate(envs.observation_space, batch))
        actions = any_legal(envs.action_masks(), rng)
        batch, rewards, ended, _, info = envs.step(actions)
        for env in list(running):
            np.testing.assert_equal(rows[env], running[env])
            running[env], reward, has_ended, _, own = singles[env].step(actions[env])
            assert (rewards[env], ended[env]) == (reward, has_ended)
            if has_ended:
                np.testing.assert_equal(info["final_obs"][env], running.pop(env))
                assert info["final_info"]["cost"][env] == own["cost"]
    assert suite != TRAIN or not running


def test_a_masked_reset_leaves_the_other_copies_alone():
    envs = gym.make_vec("LockerSuite/OffersTrain-v0", 5, autoreset_mode="Disabled")
    before, _ = envs.reset(seed=0)
    after, _ = envs.reset(seed=100, options={"reset_mask": np.arange(5) == 4})
    assert (before != after).any(axis=1).tolist() == [False] * 4 + [True]
    envs = gym.make_vec(TRAIN, 9, autoreset_mode="Disabled")
    before, _ = envs.reset(seed=0)
    chosen = np.isin(np.arange(9), [2, 8])
    after, info = envs.reset(seed=100, options={"reset_mask": chosen})
    assert (before["x"] != after["x"]).any(axis=1).tolist() == chosen.tolist()
    np.testing.assert_array_equal(info["action_mask"], after["action_mask"])


def test_stable_baselines3_takes_a_suite_natively():
    from locker_gym.training import SB3VecEnv

    envs, rng, ends = SB3VecEnv(TRAIN, 8, on_invalid="raise"), np.random.default_rng(0), {}
    envs.seed(0)
    envs.reset()
    while len(ends) < 8:
        *_, ended, infos = envs.step(any_legal(np.array(envs.env_method("action_masks")), rng))
        ends |= {env: infos[env] for env in np.flatnonzero(ended)}
    for env, info in ends.items():
        scale = envs.vector_env.reward_scale[env]
        assert -info["episode"]["r"] * scale == pytest.approx(info["cost"])


def test_a_padding_stop_is_an_illegal_action():
    env, envs = gym.make(TRAIN), gym.make_vec(TRAIN, 8)
    env.reset(seed=0)
    envs.reset(seed=0)
    env.step(1)
    envs.step(np.full(8, 1))
    assert env.step(76)[-1]["invalid_action"]
    assert envs.step(np.full(8, 76))[-1]["invalid_action"].all()
    strict = gym.make(TRAIN, on_invalid="raise")
    assert strict.reset(seed=0)[0]["action_mask"][:37].all()
    with pytest.raises(InvalidActionError):
        strict.step(76)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: gym.make(TRAIN, customers=5), "are fixed, so it does not take 'customers'"),
        (lambda: gym.make_vec(TRAIN, 4), "needs at least 8 copies"),
        (lambda: benchmark("LockerSuite/PaperTrian-v0"), "PaperTrain"),
        (lambda: benchmark(TRAIN, replay=True), "neither replay nor days"),
    ],
)
def test_bad_input_is_refused(make, cause):
    with pytest.raises(InputError, match=cause):
        make()


def test_bench_reports_each_setting_on_the_days_of_the_suite(cli, tmp_path):
    arguments = "--env", "PaperTrain", "--agents", "nearest,random", "--episodes", 16
    status, printed = cli("bench", *arguments, "--out", tmp_path)
    assert status == 0, printed
    days = load_results(tmp_path).episodes.set_index(["agent", "seed"])
    own = benchmark("LockerGym/Choose30-v0", ["nearest"], 1, 11, progress=False).iloc[0]
    assert days.loc[("nearest", 11), ["suite_setting", "cost"]].tolist() == ["choose", own["cost"]]
    means = days.groupby(["suite_setting", "agent"])["cost"].mean().unstack()
    for shown in (printed, (tmp_path / "report.html").read_text("utf-8")):
        assert all(name in shown for name in SUITES[TRAIN].settings)
        assert all(f"{share:.3f}" in shown for share in means["random"] / means["nearest"])


@pytest.mark.parametrize("policy", ["MultiInputPolicy", "MlpPolicy", "attention"])
def test_a_model_from_the_training_suite_is_scored_on_what_it_would_see(policy):
    from sb3_contrib import MaskablePPO

    from locker_gym.training import AttentionPolicy

    def make(suite):
        env = gym.make(suite, observe_stop_times=policy == "attention", on_invalid="raise")
        return gym.wrappers.FlattenObservation(env) if policy == "MlpPolicy" else env

    kind, size = policy, {}
    if policy == "attention":
        kind, size = AttentionPolicy, {"width": 8, "layers": 1, "heads": 1}
    model = MaskablePPO(kind, make(TRAIN), n_steps=8, batch_size=8, n_epochs=1, policy_kwargs=size)
    model.set_random_seed(0)
    model.learn(8)
    with pytest.warns(UserWarning, match="multiple of 8"):
        scored = benchmark(HELD_OUT, {"model": model}, 2, 1, progress=False)
    env = make(HELD_OUT)
    for seed, cost in zip(scored["seed"], scored["cost"], strict=True):
        (seen, info), has_ended = env.reset(seed=seed), False
        while not has_ended:
            action, _ = model.predict(seen, action_masks=info["action_mask"], deterministic=True)
            seen, _, has_ended, _, info = env.step(action)
        assert cost == info["cost"]


def test_the_script_replaces_only_the_rows_that_it_was_asked_for(tmp_path, monkeypatch):
    def run(*arguments):
        places = "--out", tmp_path / "suites.csv", "--work", tmp_path / "work"
        line = "suites.py", *places, "--only", "DispatchTrain", "--episodes", 1, "--jobs", 1
        monkeypatch.setattr(sys, "argv", list(map(str, (*line, *arguments))))
        runpy.run_path(str(ROOT / "baselines/measure/suites.py"), run_name="__main__")
        return pd.read_csv(tmp_path / "suites.csv").set_index(["agent", "setting"])

    first, second = run("--agents", "leave-at-once"), run("--agents", "leave-when-due")
    pd.testing.assert_frame_equal(second.loc[first.index], first)
    assert len(second) == 3 * 5
    own = benchmark("LockerGym/Dispatch-v0", ["leave-when-due"], 1, progress=False)
    assert second.loc[("leave-when-due", "usual"), "cost"] == pytest.approx(own["cost"][0])
