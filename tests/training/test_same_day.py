"""Training on same-day delivery, and the varied days that recipes can draw."""

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest

from locker_gym import LockerEnv, Orders, bundled_scenario
from locker_gym.agents import Exact
from locker_gym.errors import InputError
from locker_gym.evaluation import benchmark
from locker_gym.legacy_training.teacher import SameDayTeacher
from locker_gym.training import train
from locker_gym.training.recipes import Recipe, Stage, Variant, load_recipe
from locker_gym.training.tasks.stop_teacher import Teachers
from locker_gym.training.variants import SCENARIO_OF, variant_options, variants_of
from tests.worlds import NINE, SAME_DAY, on_street

SMALL = {"customers": 14, "lockers": 2, "progress": False}
RECIPE = """
episodes = 64
validation_episodes = 8
network = {{ width = 16, layers = 1 }}
stage = [{{ method = "{}", steps = {}, batch = 32, learning_rate = 0.01, repeats = 2 }}]
"""


def run(tmp_path, method, steps, out="run", **arguments):
    (tmp_path / "recipe.toml").write_text(RECIPE.format(method, steps))
    return train(SAME_DAY, tmp_path / "recipe.toml", out=tmp_path / out, **SMALL | arguments)


def test_imitation_learns_and_is_validated_against_replan(tmp_path):
    folder = run(tmp_path, "imitation", 6000)
    shares = pd.read_csv(folder / "progress.csv")["share"].dropna().tolist()
    assert shares[-1] < min(shares[0] - 0.2, 1.4)
    days = benchmark(SAME_DAY, {"run": folder, "replan": "replan"}, 8, 1_000_000, **SMALL)
    costs = days.groupby("agent")["cost"].mean()
    assert costs["run"] / costs["replan"] == pytest.approx(min(shares))


def test_the_command_suggests_a_benchmark_against_replan(tmp_path, cli):
    (tmp_path / "recipe.toml").write_text(RECIPE.format("imitation", 1))
    options = ["--env", "SameDay", "--set", "customers=6", "--recipe", tmp_path / "recipe.toml"]
    status, printed = cli("train", *options, "--out", tmp_path / "run")
    assert status == 0
    assert f"--set customers=6 --agents replan,{tmp_path / 'run'}" in printed


@pytest.mark.parametrize("method", ["imitation", "gradient"])
def test_the_shipped_weights_train_on_and_a_seed_reproduces_it(method, tmp_path):
    folders = [run(tmp_path, method, 1, out, init="learned") for out in ("one", "other")]
    log = pd.read_csv(folders[0] / "progress.csv")
    assert log["share"][0] < 1.2
    assert np.isfinite(log["loss"][1])
    assert len({(folder / "latest.safetensors").read_bytes() for folder in folders}) == 1


def test_weights_of_the_other_kind_and_unknown_devices_are_refused(tmp_path):
    with pytest.raises(InputError, match="trained for the paper's problem"):
        run(tmp_path, "imitation", 1, init="learned-0.1")
    with pytest.raises(InputError, match="device 'abacus'"):
        run(tmp_path, "imitation", 1, device="abacus")
    assert not (tmp_path / "run").exists()


def test_the_teachers_savings_are_those_worked_out_on_paper():
    """Customer 1 has to leave now. Customer 3 is certain to order later, next door to 2."""
    columns = {
        "release": [np.nan, NINE, NINE, NINE + 3600],
        "due": [np.nan, NINE + 660, NINE + 4 * 3600, NINE + 4 * 3600],
    }
    town = on_street([0, 1, 3, 3], 3, stops=columns, orders=Orders(out_chance=0))
    envs = gym.make_vec("LockerGym/Custom-v0", 1, scenario=town)
    envs.reset(seed=0)
    observation = envs.step(np.array([1]))[0]
    teachers = Teachers(envs, 0, SameDayTeacher)
    advice = teachers.advise([0], observation, np.zeros((1, 4)), np.array([1]))
    # Taking parcel 2 along adds two blocks each way, at 500 a block. Later it adds none.
    assert advice[0][0, 2] * envs.reward_scale == pytest.approx(-2000, rel=1e-3)
    assert advice[0][0, 1] == 0


def test_variants_draw_within_their_ranges():
    ranges = {"customers": [5, 9], "most_demand": [4, 6], "loads": [3.0, 3.0], "per_km": [0, 50]}
    variant = Variant(1, straight_lines=True, ranges=ranges, settings={"most_locker_capacity": 2})
    base, sizes = {"scenario": bundled_scenario("city30")}, set()
    for seed in range(40):
        env = LockerEnv(**variant_options(base, variant, np.random.default_rng(seed)))
        env.reset(seed=0)
        problem, stops = env.problem, env.problem.stops
        sizes.add(problem.n_customers)
        assert problem.fleet.capacity == max(-(-stops.demand.sum() // 3), stops.demand.max())
        assert 1 < stops.demand.max() <= 6 or problem.n_customers < 7
        assert set(stops.capacity[stops.lockers]) <= {1, 2}
        assert 0 <= problem.costs.per_km <= 50
        apart = np.hypot(stops.x - stops.x[0], stops.y - stops.y[0])
        metres = problem.travel_table(problem.start, metres=True).metres[0]
        np.testing.assert_allclose(metres, apart, rtol=1e-4)
    assert sizes == {5, 6, 7, 8, 9}


def test_a_variant_gives_each_day_its_own_windows_of_the_length_asked():
    variant = Variant(1, settings={"window_min": 45, "window_share": 0.5})
    base = {"scenario": bundled_scenario("city30")}
    scenario_of = variant_options(base, variant, np.random.default_rng(0))[SCENARIO_OF]
    first, again, other = (scenario_of(seed).stops for seed in (1, 1, 2))
    has_window = np.isfinite(first.due)
    assert 5 < has_window.sum() < 25
    assert (first.due - first.ready)[has_window] == pytest.approx(45 * 60)
    np.testing.assert_array_equal(first.ready, again.ready)
    assert first.node.tolist() != other.node.tolist()


@pytest.mark.parametrize(
    ("settings", "has_windows", "has_one_van"),
    [({}, False, True), ({"window": 30, "several_vans": True}, True, False)],
)
def test_a_variant_plays_generated_locker_instances(settings, has_windows, has_one_van):
    variant = Variant(1, new_instances=True, settings={"customers": 17, **settings})
    scenario = variant_options({}, variant, np.random.default_rng(0))[SCENARIO_OF](2_000_000)
    observation, _ = LockerEnv(scenario).reset(seed=0)
    assert scenario.n_customers == 17
    assert ("due_in" in observation) == has_windows
    assert (scenario.fleet.vehicles == 1) == has_one_van


def test_variants_take_their_turns_from_their_first_stage():
    early, late = Variant(1), Variant(2, first_stage=2, turns=2)
    recipe = Recipe((Stage("imitation", 1),) * 2, (early, late), variants_per_round=2)
    assert variants_of(recipe, 0, 5) == [early]
    assert variants_of(recipe, 1, 0) + variants_of(recipe, 1, 1) == [early, late, late, early]


def test_the_teacher_avoids_a_lasting_jam_that_it_sees_on_a_later_leg():
    """On Tiny, the locker pays just when Market Street is slow. The exact solver knows when."""
    envs = gym.make_vec("LockerGym/Tiny-v0", 60, observe_stop_times=True)
    envs.reset(seed=0)
    observation, exact = envs.step(np.full(60, 1))[0], Exact()
    exact.reset(envs.problem(0))
    advice = Teachers(envs, 0).advise(np.arange(60), observation, np.ones((60, 6)), np.full(60, 2))
    best = [exact.act({}, envs.state(env)) for env in range(60)]
    assert set(best) == {2, 5}
    assert np.mean(np.nanargmin(advice[0], 1) == best) > 0.9


def test_the_shipped_recipes_never_draw_the_bundled_map_with_other_settings():
    """Such settings are what the shipped weights are measured on."""
    choose30 = {"locker_choice": "agent", "walk_radius_m": 2000, "locker_capacity": 4}
    own_settings = [({}, {}), (choose30, {}), ({"jams_at_once": 3}, {})]
    for name in ("shipped", "shipped-same-day", "shipped-departures"):
        variants = load_recipe(name).variant
        assert any(one.has_new_map for one in variants)
        for one in (one for one in variants if not one.has_new_map):
            # Windows are the exception: they are measured on a held-out setting of their own.
            assert (one.settings, one.ranges) in own_settings or "window_min" in one.ranges
