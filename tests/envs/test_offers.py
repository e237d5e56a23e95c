"""Offers-v0: its books, its secrets, its lockers, and the scenarios that it plays."""

import copy
import dataclasses
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence

from locker_gym import (
    InputError,
    Lockers,
    LoggedDays,
    OffersEnv,
    OrderTable,
    Stops,
    bundled_scenario,
    load_scenario,
    save_scenario,
)
from locker_gym.envs.offers import episode
from locker_gym.envs.offers.compartments import Compartments
from locker_gym.envs.offers.problem import DAY_S, LONGEST_STAY_S
from locker_gym.envs.wrappers import CostsInInfo, FlattenWithMask, KeepKeys, ReweightCosts
from locker_gym.errors import InvalidActionError
from locker_gym.scenarios import Stays
from locker_gym.scenarios.stays import default_stays
from tests.worlds import random_same_day, random_scenario, random_slots, same_day_on_street

ID, SMALL = "LockerGym/Offers-v0", {"customers": 120, "days": 3, "compartments": 3}
HIGHEST = 4  # the action that offers the nearest locker at the highest discount


def play(env, policy, seed=0):
    """Each step's state, observation, reward and info."""
    (observation, _), steps, ended = env.reset(seed=seed), [], False
    while not ended:
        assert observation in env.observation_space
        seen = env.unwrapped.state, observation
        observation, reward, ended, _, info = env.step(policy(seen[0]))
        steps.append((*seen, reward, info))
    return steps


def staying(hours):
    return Stays([0], [round(3600 * hours)])


@pytest.mark.parametrize("make", [random_scenario, random_same_day, random_slots])
def test_parcels_compartments_and_money_are_conserved(make):
    rng, turned_away = np.random.default_rng(0), 0
    for seed in range(12):
        compartments = [1, 2, (1, 0, 1), (2, 1, 0)][seed % 4]
        env = CostsInInfo(OffersEnv(make(rng), compartments=compartments, days=3, accept=0.6))
        env.reset(seed=seed)
        core, at_first = env.unwrapped, len(env.unwrapped.state.parcels)
        is_empty = core.state.done
        steps = play(env, lambda _, env=env: rng.integers(env.action_space.n), seed)
        summary, log = core.summary(), core.log()
        paid = -core.reward_scale * sum(step[2] for step in steps)
        assert paid == pytest.approx(summary["cost"], abs=1e-6)
        for part, cost in summary["costs"].items():
            charged = sum(step[3]["step_costs"][part] for step in steps)
            assert charged == pytest.approx(cost, abs=1e-6)
        assert summary["accepted"] == log.accepted.sum() <= summary["offers"]
        assert summary["accepted"] == summary["walkers"] + summary["turned_away"]
        assert summary["costs"]["discounts"] == log.discounts.sum()
        returned = summary["turned_away"] + summary["brought_back"]
        assert summary["costs"]["redelivery"] == returned * core.problem.costs.redelivery
        assert (log.occupancy <= log.compartments).all()
        if not is_empty and steps[0][3]["days"] == 0:
            left = summary["picked_up"] + summary["removed"] + len(core.state.parcels)
            assert at_first + summary["walkers"] == left
        for state, *_ in steps:
            parcels, occupied = state.parcels, np.zeros_like(log.compartments)
            np.add.at(occupied, (parcels["locker"], parcels["compartment"]), 1)
            assert (occupied <= log.compartments).all()
            assert (parcels["compartment"] >= parcels["size"]).all()
            assert ((parcels["age_s"] >= 0) & (parcels["age_s"] < LONGEST_STAY_S)).all()
        turned_away += summary["turned_away"]
    assert turned_away


def test_a_day_costs_what_it_does_on_paper():
    """Three neighbours live at the locker, 3 minutes out. It has two compartments."""
    town = same_day_on_street([0, 3, 3, 3, 3], 3)
    env = OffersEnv(dataclasses.replace(town, lockers=Lockers(2, days=2, stays=staying(1))))
    loading, there_and_back, at_locker, fee = 5000, 3000, 2000, 1500
    trip = loading + there_and_back
    assert play(env, lambda _: 0)[-1][3]["cost"] == pytest.approx(2 * (trip + 3 * 2500))
    info = play(env, lambda _: 2)[-1][3]
    assert info["cost"] == pytest.approx(2 * (trip + at_locker + fee + 3 * 1000 + 10_000))
    assert env.log().turned_away.tolist() == [[1], [1]]
    assert env.log().occupancy.tolist() == 2 * [[[0, 0, 2]]]


def test_a_parcel_takes_the_smallest_compartment_that_fits_and_is_removed_after_a_week():
    lockers = Compartments(np.array([[1, 1, 1]]))
    stored = [
        lockers.store(0, order, size, 0, 9 * DAY_S) for order, size in enumerate([1, 0, 0, 0])
    ]
    assert stored == [True, True, True, False]
    assert lockers.parcels(0)["compartment"].tolist() == [1, 0, 2]
    assert not lockers.store(0, 4, 0, 7 * DAY_S - 1, 1)
    assert lockers.store(0, 4, 2, 7 * DAY_S, 1)
    assert (lockers.removed, lockers.picked_up) == (3, 0)


@pytest.mark.parametrize(("count", "a_day"), [(3, 2), (10, 7)])
def test_one_locker_loses_what_erlangs_formula_says(count, a_day):
    """For parcels that come at random times, it holds whatever the stays' distribution is."""
    rng, stays, lockers = (
        np.random.default_rng(0),
        default_stays(),
        Compartments(np.array([[count]])),
    )
    times = rng.exponential(DAY_S / a_day, 40_000).cumsum()
    stays_s = rng.choice(stays.picked_up_s - stays.delivered_s, len(times))
    lost = [not lockers.store(0, 0, 0, *one) for one in zip(times, stays_s, strict=True)]
    load, blocking = a_day * np.minimum(stays_s, LONGEST_STAY_S).mean() / DAY_S, 1.0
    for servers in range(1, count + 1):
        blocking = load * blocking / (servers + load * blocking)
    assert np.mean(lost) == pytest.approx(blocking, abs=0.01)


def test_customers_accept_and_lockers_fill_as_often_as_the_state_says():
    env = OffersEnv(customers=150, days=40, compartments=(2, 1, 1), iterations=1)
    steps = play(env, lambda _: HIGHEST)
    accepted = np.diff([0] + [step[3]["accepted"] for step in steps])
    chances, risks = np.array(
        [(one.chances[-1], one.risk) for s in steps for one in s[0].choices[:1]]
    ).T
    assert accepted.mean() == pytest.approx(chances.mean(), abs=0.04)
    assert env.summary()["turned_away"] == pytest.approx(risks @ accepted, rel=0.15)


def test_all_agents_meet_the_same_orders_tastes_stays_and_absences():
    env, met = OffersEnv(**SMALL), []
    for action in (0, HIGHEST):
        orders = [step[0][:7] for step in play(env, lambda _, action=action: action)]
        day = env.single.day
        met.append((orders, env.future, day.absences(env.single.problem, 100), day.traffic.key))
    assert data_equivalence(*met, exact=True)


def seen(steps):
    return [(state[:8], state.parcels.tolist(), *rest) for state, *rest in steps]


def test_nothing_shows_a_taste_or_a_pick_up_time(monkeypatch):
    env, draw_days = OffersEnv(**SMALL), episode.draw_days
    silent, generous = (seen(play(env, lambda _, one=action: one)) for action in (0, HIGHEST))
    env.reset(seed=0)
    first, present = env._day.first, env.state.parcels["order"]

    def with_other_tastes(*arguments):
        for day in draw_days(*arguments):
            yield day if day.first < first else dataclasses.replace(day, tastes=1 - day.tastes)

    def with_other_stays(*arguments):
        for day in draw_days(*arguments):
            orders = day.first + np.arange(len(day))
            is_secret = (orders >= first) | np.isin(orders, present)
            yield dataclasses.replace(day, stays_s=day.stays_s + 2 * DAY_S * is_secret)

    monkeypatch.setattr(episode, "draw_days", with_other_tastes)
    assert data_equivalence(seen(play(env, lambda _: 0)), silent, exact=True)
    monkeypatch.setattr(episode, "draw_days", with_other_stays)
    other, first_day = (
        seen(play(env, lambda _: HIGHEST)),
        [step[-1]["days"] for step in generous].count(0),
    )
    assert first_day > 5
    assert data_equivalence(other[:first_day], generous[:first_day], exact=True)
    assert not data_equivalence(other, generous)


def test_an_episode_starts_as_full_as_it_can_end_and_never_shows_its_length():
    short, long = (OffersEnv(customers=120, days=days, iterations=1) for days in (1, 2))
    # Rewards, which no agent is handed, keep a share for the end that depends on ``days``.
    steps, longer = (
        [(*shown, info) for *shown, _, info in seen(play(env, lambda _: HIGHEST))[:-1]]
        for env in (short, long)
    )
    assert data_equivalence(steps, longer[: len(steps)], exact=True)
    env, evenings = OffersEnv(days=4, compartments=8, iterations=1), []
    for seed in range(4):
        steps = play(env, lambda _: HIGHEST, seed)
        evenings.append((len(steps[0][0].parcels), len(steps[-1][0].parcels)))
    at_first, at_last = np.mean(evenings, axis=0)
    assert at_first == pytest.approx(at_last, rel=0.15)


def test_a_masked_action_offers_nothing_and_an_accepted_parcel_goes_to_its_locker():
    env = OffersEnv(**SMALL | {"walk_radius_m": 2500, "open_lockers": [121, 122], "days": 1})
    masked = play(env, lambda _: 12)  # a third locker, of two
    assert all(step[3]["invalid_action"] for step in masked)
    assert masked[-1][3]["cost"] == play(env, lambda _: 0)[-1][3]["cost"]
    steps = play(env, lambda state: state.legal_actions[-1])
    accepted = np.diff([0] + [step[3]["accepted"] for step in steps])
    booked = {
        s[0].order: s[0].choices[-1].locker for s, yes in zip(steps, accepted, strict=True) if yes
    }
    stops, served_by = env.single.problem.stops, env.single.state.served_by
    went = {int(stops.names[k]): served_by[k] - stops.lockers[0] for k in stops.customers}
    assert {order: locker for order, locker in went.items() if locker >= 0} == booked != {}


def test_a_logs_sizes_and_doors_are_kept():
    town = same_day_on_street([0, 3, 3], 1)
    x = town.stops.x[1]
    log = OrderTable([0] * 3, 3, x, 0, size=[1, 3, 2], home_only=[False, False, True])
    slots = {"stops": Stops.slots(3, town.stops), "order_model": LoggedDays(log, [3])}
    env = OffersEnv(dataclasses.replace(town, **slots), days=8)
    steps = play(env, lambda _: 0)
    assert {step[0].size for step in steps} == {0, 2}
    assert (len(steps), env.summary()["orders"]) == (16, 24)


def test_lockers_that_are_drawn_at_random_stay_for_the_episode():
    env = OffersEnv("bundled:city30", days=3, near_locker=1)
    assert len(play(env, lambda _: 0)) == 90
    np.testing.assert_array_equal(env.single.problem.stops.node[-6:], env.problem.stops.node[-6:])


def test_it_passes_the_checkers_and_vectorises_copies_wraps_and_renders():
    check_env(gym.make(ID, **SMALL).unwrapped, skip_render_check=True)
    envs = gym.make_vec(ID, 2, **SMALL | {"days": 1})
    envs.reset(seed=0)
    assert sum(envs.step(envs.action_space.sample())[2].sum() for _ in range(30)) >= 2
    env = gym.make(ID, render_mode="ansi", **SMALL)
    env = FlattenWithMask(KeepKeys(ReweightCosts(env, discounts=2), ["door_cost", "risk_1"]))
    env.reset(seed=0)
    for _ in range(20):
        env.step(HIGHEST)
    twins = pickle.loads(pickle.dumps(env)), copy.deepcopy(env)
    for _ in range(15):
        result = env.step(HIGHEST)
        assert result[0] in env.observation_space
        assert all(data_equivalence(twin.step(HIGHEST), result, exact=True) for twin in twins)
    assert f"{env.unwrapped.summary()['turned_away']} turned away" in env.render()
    pictured = OffersEnv(render_mode="rgb_array", **SMALL)
    pictured.reset(seed=0)
    empty = pictured.render()
    play(pictured, lambda _: HIGHEST)
    is_red = [(one == (0xE0, 0x14, 0x2C)).all(axis=2).sum() for one in (empty, pictured.render())]
    assert is_red[1] > is_red[0] + 100
    pytest.importorskip("stable_baselines3.common.env_checker").check_env(OffersEnv(**SMALL))


def test_a_folder_keeps_its_lockers_and_stays(tmp_path):
    lockers = Lockers(
        (2, 1), (0.7, 0.3), (0, 0.5), 2, Stays([10**9, 10**9 + 60], [10**9 + 10**5] * 2)
    )
    town = dataclasses.replace(
        bundled_scenario("offers").with_settings(customers=40), lockers=lockers
    )
    loaded = load_scenario(save_scenario(town, tmp_path))
    assert dataclasses.replace(loaded.lockers, stays=lockers.stays) == lockers
    assert loaded.lockers.stays.picked_up_s.tolist() == lockers.stays.picked_up_s.tolist()
    own, read = (play(OffersEnv(one), lambda _: 1)[-1][3] for one in (town, tmp_path))
    assert own["accepted"] == read["accepted"] > 0
    manifest = tmp_path / "scenario.toml"
    manifest.write_text(manifest.read_text().replace("days = 2", "days = 0"))
    with pytest.raises(InputError, match=r"line \d+: days"):
        load_scenario(tmp_path)


@pytest.mark.parametrize(
    ("env_id", "options", "message"),
    [
        (ID, {"scenario": "bundled:sameday"}, r"\[lockers\] table"),
        (ID, {"compartments": [7, 5]}, "lists 2 sizes"),
        (ID, {"compartments": -1}, "compartments"),
        (ID, {"size_shares": [0.5, 0.2]}, "add up to 1"),
        (ID, {"discounts": [1000, 0]}, "must rise"),
        (ID, {"discounts": 1000}, "must list"),
        (ID, {"days": 10**6}, "days"),
        ("LockerGym/SameDay-v0", {"compartments": 5}, "Offers-v0"),
    ],
)
def test_mistaken_settings_are_named(env_id, options, message):
    with pytest.raises(InputError, match=message):
        gym.make(env_id, **options)


def test_mistaken_actions_are_named():
    env = OffersEnv(on_invalid="raise", **SMALL)
    env.reset(seed=0)
    for action in (13, -1, 0.5, "1", 12):
        with pytest.raises(InvalidActionError):
            env.step(action)


def test_the_unseen_end_hardly_changes_the_return_at_the_usual_gamma():
    rewards = np.array([step[2] for step in play(OffersEnv(days=7), lambda _: 2)])
    first, late = (
        rewards[start:] @ 0.99 ** np.arange(len(rewards) - start) for start in (0, len(rewards) - 5)
    )
    assert late == pytest.approx(first, rel=0.25)
