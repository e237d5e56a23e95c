"""Stable-Baselines3 on these environments: stock models, its vector wrappers, and our adapter."""

import gymnasium as gym
import numpy as np
import pytest
import torch
from gymnasium.utils.env_checker import data_equivalence
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.evaluation import evaluate_policy
from sb3_contrib.common.maskable.utils import get_action_masks, is_masking_supported
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import DummyVecEnv, SubprocVecEnv, VecNormalize

from locker_gym.agents import Learned, SB3Agent
from locker_gym.errors import InputError
from locker_gym.evaluation import play_episode
from locker_gym.training import AttentionPolicy, SB3VecEnv

ID = "locker_gym:LockerGym/City30-v0"
SMALL = {"customers": 8, "lockers": 2}
BRIEF = {"n_steps": 32, "batch_size": 32, "n_epochs": 1, "seed": 0}


@pytest.mark.parametrize(
    ("kind", "options"),
    [(DummyVecEnv, {}), (SubprocVecEnv, {}), (SubprocVecEnv, {"start_method": "fork"})],
)
def test_masks_work_through_sb3s_vector_wrappers_after_threads_have_run(kind, options):
    used = gym.make_vec(ID, 64, threads=2)
    used.step(used.reset(seed=0)[0]["action_mask"].argmax(axis=1))
    envs = make_vec_env(
        lambda: gym.make(ID, on_invalid="raise", **SMALL),
        2,
        vec_env_cls=kind,
        vec_env_kwargs=options,
    )
    try:
        model = MaskablePPO("MultiInputPolicy", envs, **BRIEF).learn(64)
    finally:
        envs.close()
    assert len(model.ep_info_buffer) >= 4


def test_the_adapter_matches_sb3s_own_loop():
    ours, theirs = SB3VecEnv(ID, 3, **SMALL), make_vec_env(lambda: gym.make(ID, **SMALL), 3)
    assert is_masking_supported(ours)
    assert not ours.has_attr("nothing")
    ours.seed(7), theirs.seed(7)
    assert data_equivalence(ours.reset(), dict(theirs.reset()), exact=True)
    endings = 0
    for _ in range(40):
        masks = get_action_masks(ours)
        np.testing.assert_array_equal(masks, get_action_masks(theirs))
        actions = masks.shape[1] - 1 - masks[:, ::-1].argmax(axis=1)
        (*own, own_infos), (observation, *other, infos) = ours.step(actions), theirs.step(actions)
        assert data_equivalence(own, [dict(observation), *other], exact=True)
        for one, two in zip(own_infos, infos, strict=True):
            if "episode" in two:
                endings += 1
                for key in "rl":
                    assert one["episode"][key] == pytest.approx(two["episode"][key])
                del one["episode"], two["episode"]
            assert data_equivalence(one, two, exact=True)
    assert endings > 6
    assert ours.get_attr("state", 1) == [theirs.envs[1].unwrapped.state]


def test_the_adapter_trains_and_evaluates_under_a_wrapper():
    envs = SB3VecEnv(ID, 4, on_invalid="raise", **SMALL)
    model = MaskablePPO("MultiInputPolicy", VecNormalize(envs, norm_obs=False), **BRIEF).learn(128)
    mean, _ = evaluate_policy(model, envs, 4)
    assert -100 < mean < -5


@pytest.mark.parametrize(
    ("algorithm", "policy", "flat", "options"),
    [
        (MaskablePPO, "MultiInputPolicy", False, {"observe_traffic": True}),
        (MaskablePPO, "MlpPolicy", True, {}),
        (MaskablePPO, AttentionPolicy, False, {"observe_stop_times": True}),
        (PPO, "MultiInputPolicy", False, {}),
    ],
)
def test_a_saved_model_plays_as_it_predicts(algorithm, policy, flat, options, tmp_path):
    env = gym.make(ID, **SMALL, **options)
    env = gym.wrappers.FlattenObservation(env) if flat else env
    model = algorithm(policy, env, **BRIEF).learn(32)
    model.save(tmp_path / "model")
    observation, info = env.reset(seed=1)
    while "cost" not in info:
        masks = {"action_masks": info["action_mask"]} if algorithm is MaskablePPO else {}
        observation, *_, info = env.step(model.predict(observation, deterministic=True, **masks)[0])

    agent = SB3Agent.load(tmp_path / "model.zip")
    assert play_episode(gym.make(ID, **SMALL), agent, 1).cost == info["cost"]
    if policy is AttentionPolicy:
        return
    with pytest.raises(InputError, match="chooses among 11 stops, and here there are 37"):
        play_episode(gym.make(ID), agent, 1)
    with pytest.raises(InputError, match="does not fit this environment"):
        play_episode(gym.make(ID, vehicles=2, **SMALL), agent, 1)


def test_the_shipped_weights_are_a_maskable_policy_that_trains_on(tmp_path):
    model = MaskablePPO(AttentionPolicy, gym.make(ID, observe_stop_times=True), **BRIEF)
    model.policy.load_weights()
    model.save(tmp_path / "model")
    days = [
        play_episode(gym.make(ID), one, 0)
        for one in (SB3Agent.load(tmp_path / "model.zip"), Learned())
    ]
    assert days[0].actions == days[1].actions
    before = model.policy.network.score.weight.clone()
    model.learn(32)
    assert not torch.equal(before, model.policy.network.score.weight)


@pytest.mark.parametrize("size", [{"customers": 12, "lockers": 3}, {"vehicles": 2}])
def test_an_attention_model_plays_at_any_size_as_its_weights_do(size, tmp_path):
    model = MaskablePPO(AttentionPolicy, gym.make(ID, observe_stop_times=True, **SMALL), **BRIEF)
    model.policy.load_weights()
    model.save(tmp_path / "model")
    env = gym.make(ID, **SMALL | size)
    agents = Learned(), SB3Agent(model), SB3Agent.load(tmp_path / "model.zip")
    learned, *others = (play_episode(env, agent, 0).actions for agent in agents)
    assert others == [learned, learned]


def same_day_model():
    env = gym.make("LockerGym/SameDay-v0", customers=40, early=0.5, observe_stop_times=True)
    model = MaskablePPO(AttentionPolicy, env, **BRIEF)
    model.policy.load_weights()
    return env, model


def test_a_same_day_model_plays_as_its_weights_do():
    env, model = same_day_model()
    assert (
        play_episode(env, SB3Agent(model), 0).actions
        == play_episode(env, Learned("learned-same-day"), 0).actions
    )


def test_training_waits_as_often_as_the_score_for_waiting_says_however_many_parcels_there_are():
    env, model = same_day_model()
    model.policy.network.score.weight.data *= 0.01  # so that all loads are about as likely
    model.policy.network.shortcut.weight.data *= 0.01
    observation, _ = env.reset(seed=0)
    assert len(env.unwrapped.state.remaining) > 5
    with torch.no_grad():
        logits = model.policy.network(observation)[0][0]
        chances = model.policy.get_distribution(model.policy.obs_to_tensor(observation)[0])
    expected = torch.sigmoid(logits[0] - logits[1:].max()).item()
    assert 0.1 < expected < 0.9
    assert chances.distribution.probs[0, 0].item() == pytest.approx(expected, abs=1e-4)


def test_the_attention_policy_says_what_it_needs():
    with pytest.raises(InputError, match="observe_stop_times=True"):
        MaskablePPO(AttentionPolicy, gym.make(ID))
