"""What the attention network reads of chosen parcels, windows, refusals and jams."""

import dataclasses

import gymnasium as gym
import numpy as np
import pytest
import torch

from locker_gym import LockerEnv
from locker_gym.agents import Learned
from locker_gym.agents.policy import paper_tokens, rule_features
from locker_gym.agents.policy.network import Architecture, AttentionNetwork
from locker_gym.agents.policy.tokens import tokenize
from locker_gym.agents.policy.weights import load_weights, save_weights
from locker_gym.evaluation import play_episode
from locker_gym.roads.days import SimulatedDay
from locker_gym.roads.forecast import next_hour_kmh
from locker_gym.scenarios.locker_instances import LockerInstance, generate_locker_instance

CHOOSE, JAMS = "LockerGym/Choose30-v0", "LockerGym/Jams30-v0"


def street(windows):
    """A depot at 0, customers at 10, 20 and 40, and a locker at 22 that reaches only the second."""
    positions = np.array([[0, 0], [10, 0], [20, 0], [40, 0], [22, 0]], float)
    distances = np.abs(positions[:, :1] - positions[:, 0])
    windows = np.array([[0, 500], *windows, [0, 500]], float)
    instance = LockerInstance("street", distances, np.array([5]), np.array([1]), windows, positions)
    return LockerEnv(instance.scenario(windows=True), observe_stop_times=True)


def column(observation, place):
    """One of the rule features, by stop."""
    tokens = tokenize(observation, reads_rules=True)
    values = tokens.features[0, 1:, paper_tokens.N_FEATURES + place]
    return dict(zip(tokens.action[0, 1:].tolist(), values.tolist(), strict=True))


def test_windows_are_read_as_worked_out_on_paper():
    observation, _ = street([[30, 35], [0, 25], [0, 45]]).reset(seed=0)
    scale = (10 + 20 + 40 + 22) / 4 / 2  # half the mean drive from the depot
    begins = {stop: np.sinh(2 * one) * scale for stop, one in column(observation, 1).items()}
    closes = {stop: np.sinh(2 * one) * scale for stop, one in column(observation, 2).items()}
    assert [begins[stop] for stop in (1, 2, 3, 4)] == pytest.approx([30, 20, 40, 22], abs=0.01)
    assert [closes[stop] for stop in (1, 2, 3)] == pytest.approx([35, 25, 45], abs=0.01)
    # After waiting at 1 until 30, the doors of 2 and 3 are missed, and only 2 has a locker. After
    # 2 or the locker, both others can still be reached in time. After 3, neither can.
    missed, missed_for_good = (np.sinh(list(column(observation, at).values())) for at in (12, 13))
    assert missed[1:].round().tolist() == [2, 0, 2, 0]
    assert missed_for_good[1:].round().tolist() == [1, 0, 1, 0]


@pytest.mark.parametrize(
    "make",
    [
        lambda: gym.make(CHOOSE, accept=0.5, observe_stop_times=True).unwrapped,
        lambda: LockerEnv(generate_locker_instance(1).scenario(), observe_stop_times=True),
    ],
    ids=["refusals", "given walks"],
)
def test_it_links_just_the_parcels_that_a_locker_may_take(make):
    env, n_links = make(), 0
    for seed in range(3):
        observation, _ = env.reset(seed=seed)
        tokens, walks = tokenize(observation), observation["walks"].reshape(-1, env.action_space.n)
        for row, locker in enumerate(env.problem.stops.lockers):
            env.reset(seed=seed)
            is_legal = locker in env.state.legal_actions
            legal = (env.step(locker), env.state.legal_actions)[1] if is_legal else ()
            token = tokens.action[0].tolist().index(locker)
            assert tuple(tokens.action[0, tokens.walks[0, token]].tolist()) == legal
            assert tuple(np.flatnonzero(walks[row] >= 0)) == legal
            metres = env.problem.stops.walk_m(legal, locker)
            assert walks[row, list(legal)] * env.problem.units.metres == pytest.approx(metres, 1e-5)
            n_links += len(legal)
    assert n_links > 20


def test_the_next_hours_speeds_are_the_mean_of_drawn_futures():
    env = gym.make(JAMS, noise=False).unwrapped
    env.reset(seed=1)
    network, traffic, state = env.problem.network, env.problem.traffic, env.state
    clear = dataclasses.replace(traffic, jams=None)
    slowing = 0
    for key in range(150):
        day, bands = (
            SimulatedDay(key, state.time, one) for one in (state.traffic, state.traffic + 0)
        )
        jammed = day.speeds_from(network, traffic, state.time, 12)
        slowing += (bands.speeds_from(network, clear, state.time, 12) / jammed).mean(axis=0) / 150
    forecast = traffic.speeds(state.time) / next_hour_kmh(
        network, traffic, state.time, state.traffic
    )
    assert forecast.max() > 2
    assert np.abs(forecast / slowing - 1).mean() < 0.06


def test_under_jams_the_vector_environment_gives_the_times_that_an_agent_works_out():
    envs, agent = gym.make_vec(JAMS, 3, observe_stop_times=True), Learned()
    observation, _ = envs.reset(seed=0)
    for _ in range(8):
        for env in range(3):
            problem, state = envs.problem(env), envs.state(env)
            agent.reset(problem)
            own = agent.with_stop_times({}, state)["stop_times"]
            np.testing.assert_array_equal(observation["stop_times"][env], own)
            assert (
                own.sum() * problem.units.seconds > problem.travel_table(state.time).seconds.sum()
            )
        observation, *_ = envs.step(observation["action_mask"][:, 1:].argmax(axis=1) + 1)


@pytest.mark.parametrize("name", [CHOOSE, JAMS])
def test_new_rule_layers_change_no_choice_and_are_saved(name, tmp_path):
    old, env = load_weights("learned-paper"), gym.make(name)
    save_weights(load_weights("learned-paper").add_rule_layers(), tmp_path / "new.safetensors")
    new = load_weights(tmp_path / "new.safetensors")
    assert new.reads_rules
    assert not old.reads_rules
    assert play_episode(env, Learned(new), 0).actions == play_episode(env, Learned(old), 0).actions


@pytest.mark.parametrize("several_vans", [False, True])
def test_a_batch_has_the_features_of_each_row_alone(several_vans):
    scenario = generate_locker_instance(2).scenario(several_vans=several_vans, windows=True)
    envs = gym.make_vec("LockerGym/Custom-v0", 6, scenario=scenario, observe_stop_times=True)
    (observation, _), rng = envs.reset(seed=0), np.random.default_rng(0)
    network, n_filling = AttentionNetwork(Architecture(8, 1, 2)).add_rule_layers(), 0
    for _ in range(30):
        together = tokenize(observation, reads_rules=True)
        assert together.features.shape[2] == paper_tokens.N_FEATURES + rule_features.COUNT
        assert together.features.abs().max() < 10
        assert torch.isfinite(network.on_tokens(together)[0]).all()
        for env in np.flatnonzero(observation["action_mask"].sum(1) > 1):
            alone = tokenize({key: rows[env] for key, rows in observation.items()}, True).features[
                0
            ]
            np.testing.assert_allclose(together.features[env, : len(alone)], alone, atol=1e-5)
        n_filling += observation["filling"].sum()
        masks = observation["action_mask"]
        observation, *_ = envs.step((masks * rng.random(masks.shape) ** 0.2).argmax(axis=1))
    assert n_filling > 3
