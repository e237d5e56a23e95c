"""The ppo recipe on a user's environment, and on same-day delivery."""

import shlex

import pandas as pd
import pytest

from locker_gym.agents import Learned, make_agent
from locker_gym.errors import InputError
from locker_gym.evaluation import benchmark
from locker_gym.training import SB3VecEnv, train
from locker_gym.training.job import make_job
from locker_gym.training.recipes import load_recipe
from tests.evaluation.own_envs import CITY, SMALL, Eastern, narrowed, reweighted

PPO = """episodes = 4
validation_episodes = 3
network = { width = 16, layers = 1 }
stage = [{ method = "ppo", steps = 100, batch = 24, learning_rate = 0.01 }]
"""
QUIET = {"progress": False}


@pytest.fixture
def recipe(tmp_path):
    (tmp_path / "ppo.toml").write_text(PPO)
    return tmp_path / "ppo.toml"


def weights(run):
    return (run / "latest.safetensors").read_bytes()


@pytest.mark.parametrize(
    ("env", "options", "is_attention"),
    [
        (reweighted, {}, True),
        (Eastern, SMALL, True),
        (narrowed, {}, False),
        ("LockerGym/SameDay-v0", SMALL, True),
        (reweighted, {"orders": True}, True),
    ],
)
def test_a_run_resumes_exactly_and_is_validated_on_the_true_cost(
    env, options, is_attention, recipe, tmp_path
):
    whole = train(env, recipe, out=tmp_path / "whole", **options, **QUIET)
    parts = train(env, recipe, out=tmp_path / "parts", steps=1, **options, **QUIET)
    assert weights(parts) != weights(whole)
    train(env, out=parts, resume=True, steps=100, **options, **QUIET)
    assert weights(parts) == weights(whole)

    assert isinstance(make_agent(whole), Learned) == is_attention
    days = benchmark(env, [whole], 3, seed=1_000_000, **options, **QUIET)
    validated = pd.read_csv(whole / "progress.csv")["validation_cost"].min()
    assert days["cost"].mean() == pytest.approx(validated)
    assert not days["invalid_actions"].any()


def test_the_reward_changes_what_is_learned_but_not_the_logged_cost(recipe, tmp_path):
    def unweighted():
        return reweighted().env

    runs = [
        train(env, recipe, out=tmp_path / env.__name__, steps=1, **QUIET)
        for env in (reweighted, unweighted)
    ]
    assert weights(runs[0]) != weights(runs[1])
    one, other = (pd.read_csv(run / "progress.csv")["training_cost"][1] for run in runs)
    assert one == other > 0


def test_the_commands_train_resume_and_benchmark_a_named_factory(recipe, tmp_path, cli):
    run, env = tmp_path / "run", "tests.evaluation.own_envs:narrowed"
    arguments = ["--recipe", recipe, "--steps", 1, "--set", "lockers=1"]
    assert cli("train", "--env", env, "--out", run, *arguments)[0] == 0
    status, printed = cli("train", "--resume", "--out", run, "--steps", 60)
    assert status == 0
    (suggested,) = [line for line in printed.splitlines() if line.startswith("locker-gym bench")]
    assert cli(*shlex.split(suggested)[1:], "--episodes", 2)[0] == 0

    with pytest.raises(InputError, match=f"trained on the observation of {env}"):
        benchmark(CITY, [run], 1, **SMALL | {"lockers": 1})
    with pytest.raises(InputError, match="another environment"):
        train(reweighted, out=run, resume=True, lockers=1)
    with pytest.raises(InputError, match="read another observation"):
        train(narrowed, recipe, out=tmp_path / "other", init="learned")


def test_muon_can_be_asked_for_a_perceptron_with_no_hidden_matrix(tmp_path):
    (tmp_path / "flat.toml").write_text(
        "episodes = 2\nvalidation_episodes = 2\nnetwork = { width = 512, layers = 1 }\n"
        'stage = [{ method = "ppo", steps = 1, optimizer = "muon" }]\n'
    )
    run = train(narrowed, tmp_path / "flat.toml", out=tmp_path / "run", **QUIET)
    assert pd.read_csv(run / "progress.csv")["loss"].notna().any()


def test_only_ppo_trains_there_and_it_is_the_default(tmp_path):
    env = reweighted
    with pytest.raises(InputError, match="Use the recipe 'ppo'"):
        train(env, "quick", out=tmp_path / "run")
    assert not (tmp_path / "run").exists()
    assert make_job({}, env, {}, None, None, None, None, None).recipe == load_recipe("ppo")


def test_the_native_vector_environment_does_not_pass_for_a_subclass():
    with pytest.raises(InputError, match="no native vector environment"):
        SB3VecEnv("Tests/Eastern-v0", 2)
