"""The attention policy, its saved form, and the two agents that use it."""

import dataclasses
import json
import shutil

import gymnasium as gym
import numpy as np
import pytest

from locker_gym import LockerEnv, TrafficModel, bundled_scenario
from locker_gym.agents import Learned, LearnedSearch, Replan, Rollout, make_agent
from locker_gym.agents.policy.inference import action_probabilities
from locker_gym.agents.policy.weights import NAMED, load_weights
from locker_gym.errors import InputError, UnsupportedError
from locker_gym.evaluation import play_episode
from locker_gym.files import bundled
from tests.worlds import SAME_DAY, random_town

ID, SHIPPED = "LockerGym/City30-v0", NAMED["learned-stops"]


def first_probabilities(scenario, steps=5):
    env = LockerEnv(scenario, observe_stop_times=True)
    observation, _ = env.reset(seed=0)
    for _ in range(steps):
        observation, *_ = env.step(env.state.legal_actions[1])
    return action_probabilities(load_weights(), observation)[0]


def test_both_beat_rollout_on_validation_days():
    env = gym.make(ID, on_invalid="raise")
    rollout, learned, search = (
        np.mean([play_episode(env, agent, 1_000_000 + day).cost for day in range(10)])
        for agent in (Rollout(), Learned(), LearnedSearch())
    )
    assert learned < 0.97 * rollout
    assert search < 0.94 * rollout


def test_both_are_near_replan_or_better_in_same_day_delivery():
    env = gym.make(SAME_DAY, on_invalid="raise")
    replan, learned, search = (
        np.mean([play_episode(env, agent, 1_000_000 + day).cost for day in range(6)])
        for agent in (Replan(10), Learned(), LearnedSearch(drafts=3, samples=6))
    )
    assert max(learned, search) < 1.04 * replan


def test_shipped_weights_follow_the_scenario_and_named_ones_refuse_the_other_kind():
    agent, envs = Learned(), [gym.make(one, customers=8) for one in (ID, SAME_DAY)]
    for env in (*envs, *envs):
        play_episode(env, agent, 0)
        assert agent.network.same_day == bool(env.unwrapped.problem.orders)
    for name, env in [("learned-0.1", envs[1]), ("learned('learned-same-day')", envs[0])]:
        with pytest.raises(UnsupportedError, match="were trained for"):
            play_episode(env, make_agent(name), 0)


@pytest.mark.parametrize("agent", [Learned, LearnedSearch])
def test_another_problems_observation_is_refused(agent):
    env, player = LockerEnv("bundled:city30"), agent()
    own = env.reset(seed=0)[0]
    player.reset(env.problem, 0)
    foreign = LockerEnv("bundled:tiny", observe_stop_times=True).reset(seed=0)[0]
    for observation in (foreign, own | {"travel_time": own["travel_time"] * np.nan}):
        with pytest.raises(InputError, match="observation"):
            player.act(observation, env.state)


def test_the_currency_and_the_orientation_do_not_matter():
    city = bundled_scenario("city")
    euros = {name: rate / 1500 for name, rate in dataclasses.asdict(city.costs).items()}
    turned = dataclasses.replace(city.stops, x=-city.stops.y, y=city.stops.x)
    other = dataclasses.replace(city, stops=turned).with_settings(**euros)
    np.testing.assert_allclose(first_probabilities(other), first_probabilities(city), atol=0.02)


def test_the_scale_does_not_matter():
    city = bundled_scenario("city")
    city = dataclasses.replace(city, traffic=TrafficModel(city.traffic.mean_kmh[120]))
    half = dataclasses.replace(
        city,
        network=dataclasses.replace(city.network, length_m=city.network.length_m / 2),
        stops=dataclasses.replace(city.stops, x=city.stops.x / 2, y=city.stops.y / 2),
    )
    scaled = "home_min", "locker_min", "reload_min", "walk_radius_m"
    halved = {name: getattr(city.service, name) / 2 for name in scaled}
    half = half.with_settings(**halved, shift_min=120, locker_fee=750)
    np.testing.assert_allclose(
        first_probabilities(half, 2), first_probabilities(city, 2), atol=0.02
    )


@pytest.mark.parametrize("size", [6, 70], ids=["whole", "in chunks"])
def test_a_batch_scores_each_row_as_it_would_alone(size):
    envs = gym.make_vec(ID, size, observe_stop_times=True)
    observation, _ = envs.reset(seed=0)
    for _ in range(28):
        observation, *_ = envs.step((observation["action_mask"] * np.arange(1, 38)).argmax(axis=1))
    assert len(set(observation["open"].sum(axis=1))) > 2
    network = load_weights()
    alone = [
        action_probabilities(network, {key: rows[env] for key, rows in observation.items()})[0]
        for env in range(size)
    ]
    together = action_probabilities(network, observation)
    np.testing.assert_allclose(together, alone, atol=1e-5)
    assert not together[observation["action_mask"] == 0].any()


def test_it_plays_the_same_whether_or_not_the_environment_gives_the_times():
    days = [
        play_episode(gym.make(ID, observe_stop_times=given), Learned(), 0)
        for given in (False, True)
    ]
    assert days[0].actions == days[1].actions


@pytest.mark.parametrize("agent", [Learned, lambda: LearnedSearch(drafts=2, samples=2)])
def test_they_play_legally_and_repeatably_on_awkward_scenarios(agent):
    rng, player = np.random.default_rng(4), agent()
    for seed in range(40):
        options = {"routing": rng.choice(["fastest", "shortest"]), "use_lockers": bool(seed % 5)}
        env = LockerEnv(random_town(rng), on_invalid="raise", **options)
        assert play_episode(env, player, seed).actions == play_episode(env, player, seed).actions


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 2}, "has format 2, and this release reads 1"),
        ({"observation": "LockerGym-v9"}, "for the observation 'LockerGym-v9'"),
        ({"architecture": {"width": 8}}, "does not fit the described"),
        ({"architecture": {"depth": 8}}, "not a description"),
        (None, "is missing"),
    ],
)
def test_weights_that_do_not_fit_say_why(change, message, tmp_path):
    weights = shutil.copy(bundled(SHIPPED), tmp_path / "mine.safetensors")
    if change:
        description = json.loads(bundled(SHIPPED).with_suffix(".json").read_text())
        weights.with_suffix(".json").write_text(json.dumps(description | change))
    with pytest.raises(InputError, match=message):
        Learned(weights)


def test_a_cut_off_file_is_refused(tmp_path):
    shutil.copy(bundled(SHIPPED).with_suffix(".json"), tmp_path / "best.json")
    (tmp_path / "best.safetensors").write_bytes(bundled(SHIPPED).read_bytes()[:5000])
    with pytest.raises(InputError, match="not a readable safetensors file"):
        Learned(tmp_path)
