"""The same days for every agent, however they are played."""

import subprocess
import sys

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from locker_gym.agents import NearestNeighbor, Random
from locker_gym.errors import InputError
from locker_gym.evaluation import benchmark, play_episode, summarize
from locker_gym.mdp.records import COST_PARTS
from locker_gym.scenarios import load_scenario
from locker_gym.scenarios.replay import recorded_days
from tests.evaluation.towns import HUB, Fragile, untimed, write_town


def test_a_row_is_what_the_plain_gymnasium_loop_gives_for_its_seed():
    row = benchmark("LockerGym/City30-v0", ["nearest", "random"], 2, 7, vehicles=2).iloc[-1]
    env, agent = gym.make("LockerGym/City30-v0", vehicles=2), Random()
    observation, done = env.reset(seed=8)[0], False
    agent.reset(env.unwrapped.problem, seed=8)
    while not done:
        observation, _, done, _, info = env.step(agent.act(observation, env.unwrapped.state))
    assert row[["agent", "seed"]].tolist() == ["random", 8]
    assert all(row[key] == info[key] for key in ("cost", "distance_m", "lockers_used"))
    assert row[list(COST_PARTS)].to_dict() == info["costs"]


def test_illegal_actions_are_counted_and_walks_are_measured(town):
    class Stubborn(Random):
        def act(self, observation, state):
            return HUB

    episode = play_episode(gym.make("LockerGym/Custom-v0", scenario=town), Stubborn(), 0)
    assert episode.invalid_actions == len(episode.actions) - 1 > 0
    assert episode.walks[-4:] == [(3, HUB, 50), (4, HUB, 50), (5, HUB, 100), (6, HUB, 100)]
    assert episode.costs["walking"] == pytest.approx(2 * sum(walk[2] for walk in episode.walks))


def test_two_jobs_give_the_same_rows_as_one_even_for_a_local_class(town):
    class Last(Random):
        def act(self, observation, state):
            return state.legal_actions[-1]

    agents = ["random", "rollout(samples=2)", Last()]
    one, two = (benchmark(load_scenario(town), agents, 5, jobs=jobs) for jobs in (1, 2))
    assert_frame_equal(untimed(one), untimed(two), check_exact=True)
    assert (one.groupby("agent")["cost"].nunique() == 5).all()


def test_an_agent_that_raises_is_reported_and_all_other_episodes_stand(town):
    with pytest.warns(UserWarning, match=r"'Fragile' raised in 1 of 4 .* seed 2\. .*boom.*towns"):
        frame = benchmark(town, [Fragile, "random"], 4)
    assert frame["error"].tolist() == ["", "", "KeyError: 'boom'", *[""] * 5]
    costs = frame.pivot(index="seed", columns="agent", values="cost")
    assert costs["Fragile"].dropna().equals(costs["random"].drop(2))
    assert summarize(frame)["failed"].tolist() == [1, 0]


def test_an_agent_that_refuses_the_scenario_stops_the_run_before_it_starts(town, tmp_path):
    class Picky(Random):
        def reset(self, problem, seed=None):
            raise InputError("Too large for me.")

    with pytest.raises(InputError, match="Too large"):
        benchmark(town, ["random", Picky], out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_replay_takes_the_recorded_days_in_turn_each_with_its_own_model(tmp_path):
    times = pd.date_range("2026-06-04", periods=3 * 144, freq="10min", name="time")
    speeds = pd.Series(np.repeat([5.0, 20.0, 60.0], 144), times, name="e0")
    town = write_town(tmp_path, speeds=speeds)
    assert len(benchmark(town, ["nearest"], replay=True)) == 3

    class Spy(NearestNeighbor):
        fitted_kmh = {}  # noqa: RUF012

        def reset(self, problem, seed=None):
            super().reset(problem, seed)
            self.fitted_kmh[seed] = problem.traffic.speeds(36_000)[0]

    frame = benchmark(town, [Spy], 4, seed=10, replay=True, home_min=1)
    assert frame["date"].str[-2:].tolist() == ["04", "05", "06", "04"]
    assert Spy.fitted_kmh == pytest.approx({10: 40, 11: 32.5, 12: 12.5, 13: 40})
    item = recorded_days(town)[1]
    env = gym.make("LockerGym/Custom-v0", scenario=item.scenario, home_min=1)
    assert frame["cost"][1] == play_episode(env, NearestNeighbor(), 11, item.day).cost


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"env": "LockerGym/Cty30-v0"}, "Did you mean 'LockerGym/City30-v0'"),
        ({"env": "CartPole-v1"}, "not a locker-gym environment"),
        ({"agents": []}, "at least one agent"),
        ({"agents": ["random", Random]}, "Two agents are called 'random'"),
        ({"episodes": 0}, "episodes must be"),
        ({"seed": -1}, "seed must be"),
        ({"jobs": 0}, "jobs must be"),
        ({"vehicle": 2}, "Did you mean 'vehicles'"),
        ({"reference": "exact"}, "is not among"),
        ({"replay": True}, "no speed records"),
        ({"resume": True}, "needs --out"),
    ],
)
def test_a_mistake_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        benchmark(**arguments)


def test_importing_the_package_or_the_command_line_loads_no_pandas():
    code = "import sys, locker_gym.evaluation, locker_gym.cli; sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_an_sb3_model_plays_alike_as_an_object_in_workers_and_as_a_file(town, tmp_path):
    ppo = pytest.importorskip("sb3_contrib").MaskablePPO
    env = gym.make("LockerGym/Custom-v0", scenario=town)
    model = ppo("MultiInputPolicy", env, n_steps=8, batch_size=8, seed=0, verbose=1).learn(8)
    model.save(tmp_path / "model")
    agents = {"object": model, "file": str(tmp_path / "model")}
    frame = benchmark(town, agents, 2, jobs=2, out=tmp_path / "out")
    assert frame["cost"][:2].tolist() == frame["cost"][2:].tolist()
    assert not frame["invalid_actions"].any()

    benchmark(town, agents, 2, out=tmp_path / "out", resume=True)
    model.learn(8)
    with pytest.raises(InputError, match="the agent 'object' changed"):
        benchmark(town, agents, 2, out=tmp_path / "out", resume=True)
