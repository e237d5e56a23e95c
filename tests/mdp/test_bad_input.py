"""Kernels check no index, so all that reaches them from outside has to work or be refused.

``test_bounds_checks.py`` runs some of these tests again with numba's index checks on.
"""

import contextlib
import dataclasses
import functools
import os
from collections import Counter

import gymnasium as gym
import numpy as np
import pytest

from locker_gym import (
    InputError,
    LockerEnv,
    LockerVectorEnv,
    OrderDay,
    RecordedDay,
    SimulatedDay,
    bundled_scenario,
    travel_time_distribution,
)
from locker_gym.errors import InvalidActionError
from locker_gym.mdp.lookahead import Lookahead, draw_futures
from locker_gym.mdp.settings import Costs, Fleet, Orders, Service
from locker_gym.roads.days import ExpectedDay
from tests.worlds import (
    NINE,
    at_random,
    play,
    play_to_the_end,
    random_same_day,
    random_town,
    same_day_on_street,
)

ROUNDS = int(os.environ.get("LOCKER_GYM_FUZZ_ROUNDS", 1))  # more make a longer search
NAN, INF = float("nan"), float("inf")
NUMBERS = [-(10**12), -2, -1, 0, 1e-300, 0.5, 1, 2, 3, 7, 40, 2**16 + 1, 2**40 + 1, 10**30]
ODD = [*NUMBERS, NAN, INF, -INF, None, True, "1", (), [1], np.array([1, 2])]


def pick(rng, values):
    return values[rng.integers(len(values))]


@contextlib.contextmanager
def works_or_is_refused(outcomes, what):
    try:
        yield
    except (InputError, InvalidActionError):
        outcomes["refused"] += 1
    except Exception as error:
        error.add_note(f"The input was {what!r}")
        raise
    else:
        outcomes["works"] += 1


def assert_both_happen(outcomes, least=10):
    assert min(outcomes["works"], outcomes["refused"]) >= least, outcomes


def finish(env, rng):
    """Play on at random. The episode has to end, and every number has to be finite."""
    for _ in range(2000):
        observation, reward, ended, _, info = env.step(rng.choice(env.action_masks().nonzero()[0]))
        assert np.isfinite(reward)
        if ended:
            assert np.isfinite(info["cost"])
            assert observation in env.observation_space
            return
    pytest.fail("The episode does not end.")


def midway(rng, town=random_town):
    """An environment, and a state from some point of the episode that it has played."""
    env = LockerEnv(town(rng, rng.random() < 0.2))
    decisions, _ = play_to_the_end(env, at_random(rng))
    return env, pick(rng, decisions)[0]


def changed(rng, value, odd=0.05):
    """Something else in the place of a value, or of one part of it. It is often nearly right.

    With the chance ``odd``, at each level, it can be of any type.
    """
    if rng.random() < odd:
        return pick(rng, ODD)
    if dataclasses.is_dataclass(value):
        # A state's vans and orders have most of its fields.
        names = [field.name for field in dataclasses.fields(value)]
        large = [name for name in ("fleet", "orders") if getattr(value, name, None)]
        name = pick(rng, names + large * 10)
        return dataclasses.replace(value, **{name: changed(rng, getattr(value, name), odd)})
    if hasattr(value, "_fields"):
        name = pick(rng, value._fields)
        return value._replace(**{name: changed(rng, getattr(value, name), odd)})
    if hasattr(value, "items") and value:
        key = pick(rng, list(value))
        others = {other: value[other] for other in value if other != key}
        swaps = [{}, {pick(rng, NUMBERS): value[key]}, *[{key: changed(rng, value[key], odd)}] * 8]
        return others | pick(rng, swaps)
    if isinstance(value, np.ndarray) and value.ndim == 2:
        other = value.astype(pick(rng, [value.dtype, float]))
        other[-1, -1] = pick(rng, [0, -1, 1e30, NAN, INF]) if other.dtype == float else 0
        return pick(rng, [other, other, value[:0], value[:, 1:], value[0]])
    if isinstance(value, tuple | np.ndarray) and not len(value):
        return (pick(rng, NUMBERS),)
    if isinstance(value, tuple | np.ndarray):
        items, place = list(value), rng.integers(len(value))
        swaps = [[], [items[place]] * 2, *[[changed(rng, items[place], odd)]] * 6]
        items[place : place + 1] = pick(rng, swaps)
        return tuple(items)
    if isinstance(value, bool | np.bool_):
        return not value
    if isinstance(value, int | float | np.number) and rng.random() < 0.6:
        return np.asarray(value).item() + pick(rng, [-1, 1, -600, 600])
    return pick(rng, [*NUMBERS, NAN, INF, NINE + 60])


def test_a_changed_state_works_or_is_refused():
    rng, outcomes = np.random.default_rng(0), Counter()
    for _ in range(20 * ROUNDS):
        env, state = midway(rng)
        problem = env.problem
        simulator, lookahead = LockerEnv(problem), Lookahead(problem)
        for _ in range(30):
            other = state
            with contextlib.suppress(TypeError, ValueError, OverflowError):  # no State holds that
                other = changed(rng, state)
            with works_or_is_refused(outcomes, getattr(other, "__dict__", other)):
                simulator.reset(seed=0, options={"state": other})
                finish(simulator, rng)
            with works_or_is_refused(outcomes, getattr(other, "__dict__", other)):
                assert lookahead.nearest(other) in range(problem.n_stops)
                futures = draw_futures(problem, other, 1, rng)
                assert np.isfinite(lookahead.costs(other, [[[]] * len(state.fleet)], futures)).all()
    assert_both_happen(outcomes, 50)


def test_a_state_of_another_town_is_refused_even_without_its_fingerprint():
    rng = np.random.default_rng(1)
    towns = [midway(rng) for _ in range(6)]
    for env, own in towns:
        simulator = LockerEnv(env.problem)
        for state in (state for _, state in towns if state is not own):
            for foreign in (state, dataclasses.replace(state, fingerprint=None)):
                with pytest.raises(InputError, match="does not belong"):
                    simulator.reset(options={"state": foreign})


@pytest.mark.parametrize(
    "options", [{"use_lockers": False}, {"capacity": 1}, {"start": "08:00"}, {"orders": True}]
)
def test_a_state_from_other_settings_is_refused(options):
    plain, other = (gym.make("LockerGym/City-v0", **one).unwrapped for one in ({}, options))
    plain.reset(seed=0), other.reset(seed=0)
    for env, state in ((plain, other.state), (other, plain.state)):
        with pytest.raises(InputError, match="does not belong"):
            LockerEnv(env.problem).reset(seed=1, options={"state": state})
        with pytest.raises(InputError, match="does not belong"):
            Lookahead(env.problem).nearest(state)


def test_a_plan_works_or_is_refused():
    rng, outcomes = np.random.default_rng(2), Counter()
    for _ in range(8 * ROUNDS):
        env, state = midway(rng)
        lookahead, futures = Lookahead(env.problem), draw_futures(env.problem, state, 2, rng)
        for _ in range(40):
            shape = rng.integers(1, 3), len(state.fleet), rng.integers(6)
            plans = rng.integers(env.problem.n_stops, size=shape).tolist()
            plans = changed(rng, tuple(tuple(map(tuple, plan)) for plan in plans))
            with works_or_is_refused(outcomes, plans):
                assert np.isfinite(lookahead.costs(state, plans, futures)).all()
    assert_both_happen(outcomes)


@pytest.mark.parametrize("action", [NAN, INF, 1.5, -1, 37, 2**32 + 1, None])
def test_a_plan_with_something_that_is_no_stop_is_refused(action):
    env = gym.make("LockerGym/City30-v0").unwrapped
    env.reset(seed=0)
    futures = draw_futures(env.problem, env.state, 2, np.random.default_rng(0))
    with pytest.raises(InputError, match="from 0 to 36"):
        Lookahead(env.problem).costs(env.state, [[np.array([1, action]), [], []]], futures)


def test_an_action_works_or_is_refused():
    rng, outcomes = np.random.default_rng(3), Counter()
    for _ in range(6 * ROUNDS):
        town = random_town(rng)
        env, envs = LockerEnv(town), LockerVectorEnv(2, town)
        env.reset(seed=0), envs.reset(seed=0)
        for _ in range(60):
            action = pick(rng, [*ODD, *range(town.n_stops), np.uint64(2**63 + 1), np.int8(1)])
            with works_or_is_refused(outcomes, action):
                if env.step(action)[2]:
                    env.reset()
            for actions in (action, [action, action], [0, action]):
                with works_or_is_refused(outcomes, actions):
                    envs.step(actions)
    assert_both_happen(outcomes)


def some_days(env, state):
    roads, stops = env.scenario.network.n_roads, env.scenario.n_stops
    recorded = RecordedDay(np.full((2, roads), 30), 108)
    times = np.where(np.arange(stops) == 1, NINE, NAN)
    return [
        SimulatedDay(1),
        SimulatedDay(1, NINE, state.traffic),
        ExpectedDay(NINE, state.traffic),
        recorded,
        OrderDay(recorded, times, 1),
        OrderDay(SimulatedDay(1), times, 1, np.ones((2, stops), bool)),
    ]


def test_a_day_works_or_is_refused():
    rng, outcomes = np.random.default_rng(4), Counter()
    foreign = [*some_days(*midway(rng)), 1, "day", np.ones((2, 2))]
    for _ in range(8 * ROUNDS):
        env, state = midway(rng, random_same_day if rng.random() < 0.7 else random_town)
        problem, days = env.problem, some_days(env, state)
        simulator, lookahead = LockerEnv(problem), Lookahead(problem)
        for _ in range(25):
            day = pick(rng, foreign)
            with works_or_is_refused(Counter(), "a field of a day"):
                day = changed(rng, pick(rng, days), odd=0) if rng.random() < 0.9 else day
            what = getattr(day, "__dict__", day)
            for options in ({"day": day}, {"day": day, "state": state}):
                with works_or_is_refused(outcomes, what):
                    simulator.reset(seed=0, options=options)
                    finish(simulator, rng)
            with works_or_is_refused(outcomes, what):
                assert np.isfinite(lookahead.costs(state, [[[]] * len(state.fleet)], [day])).all()
            if isinstance(day, OrderDay):
                with works_or_is_refused(outcomes, what):
                    assert day.absences(problem, 3).shape == (3, problem.n_stops)
    assert_both_happen(outcomes)


@pytest.mark.parametrize("method", ["states_from", "speeds_from"])
def test_a_day_refuses_the_traffic_model_of_another_network(method):
    city, tiny = bundled_scenario("city"), bundled_scenario("tiny")
    for network, traffic in ((city.network, tiny.traffic), (tiny.network, city.traffic)):
        with pytest.raises(InputError, match="roads, but the network has"):
            getattr(SimulatedDay(0), method)(network, traffic, NINE, 3)


def questions_about_travel(problem, state):
    """Each function that gives an array, with arguments that are right."""
    day, city = SimulatedDay(0, NINE), (problem.network, problem.traffic)
    leg = functools.partial(travel_time_distribution, problem, samples=2)

    def between_nodes(origin, target, time, states):
        return leg(origin, target, time=time, states=states).samples

    def from_state(node, time, stop):
        return leg(dataclasses.replace(state, node=node, time=time), stop).samples

    return [
        (lambda *given: problem.travel_table(*given).seconds, (NINE, state.traffic)),
        (problem.path, (0, 1, NINE, state.traffic)),
        (between_nodes, (0, 1, NINE, state.traffic)),
        (from_state, (state.node, state.time, 1)),
        (functools.partial(day.speeds_from, *city), (NINE, 2)),
        (functools.partial(day.states_from, *city), (NINE, 2)),
    ]


def test_a_question_about_travel_works_or_is_refused():
    rng, outcomes = np.random.default_rng(5), Counter()
    for _ in range(3 * ROUNDS):
        env, state = midway(rng)
        for ask, arguments in questions_about_travel(env.problem, state) * 15:
            given, place = list(arguments), rng.integers(len(arguments))
            with works_or_is_refused(outcomes, (ask, given)):
                given[place] = changed(rng, given[place], odd=0)
                assert np.isfinite(ask(*given)).all()
    assert_both_happen(outcomes)


SETTINGS = [
    *(
        field.name
        for table in (Fleet, Service, Costs, Orders)
        for field in dataclasses.fields(table)
    ),
    *("levels", "noise", "customers", "lockers", "orders", "use_lockers", "open_lockers"),
    *("routing", "on_invalid", "numeric_info"),
]


def test_a_setting_works_or_is_refused():
    rng, outcomes = np.random.default_rng(6), Counter()
    values = [
        *NUMBERS,
        NAN,
        INF,
        None,
        "1",
        (),
        [1],
        1e-15,
        10**6,
        "00:00",
        "24:00",
        [0, 1e-300],
        [NAN],
    ]
    for name in SETTINGS * ROUNDS:
        town = random_same_day(rng)
        for _ in range(5):
            options = {name: pick(rng, values)}
            with works_or_is_refused(outcomes, options):
                env = LockerEnv(town, **options)
                env.reset(seed=0)
                finish(env, rng)
    assert_both_happen(outcomes)


def test_a_changed_problem_works_or_is_refused():
    rng, outcomes = np.random.default_rng(7), Counter()
    for _ in range(6 * ROUNDS):
        problem = midway(rng)[0].problem
        for _ in range(25):
            part = pick(rng, ["stops", "stops", "network", "traffic", None])
            whole = getattr(problem, part) if part else problem
            fields = [name for name, value in vars(whole).items() if name in whole.__annotations__]
            name = pick(rng, fields if part else ["start", "open_lockers", "units", "depth"])
            change = {name: changed(rng, getattr(whole, name), odd=0)}
            with works_or_is_refused(outcomes, change):
                whole = dataclasses.replace(whole, **change)
                env = LockerEnv(dataclasses.replace(problem, **{part: whole}) if part else whole)
                env.reset(seed=0)
                finish(env, rng)
    assert_both_happen(outcomes)


def test_a_problem_whose_rewards_would_be_infinite_is_refused():
    problem = midway(np.random.default_rng(0))[0].problem
    with pytest.raises(InputError, match="units must be above zero"):
        dataclasses.replace(problem, units=problem.units._replace(cost=0))


def test_a_parcel_on_board_needs_an_order():
    env = LockerEnv(same_day_on_street([0, 1], 1))
    play(env, [1])
    with pytest.raises(InputError, match="does not belong"):
        Lookahead(env.problem).nearest(dataclasses.replace(env.state, orders={}))


def test_a_word_is_not_taken_for_true_and_a_tiny_tick_rounds_nothing():
    def cost(**options):
        env = gym.make("LockerGym/City-v0", customers=5, **options)
        return play_to_the_end(env, lambda state: state.legal_actions[-1])[1][-1][4]["cost"]

    with pytest.raises(InputError, match="noise must be True or False"):
        cost(noise="no")
    for tick_s in (1e-300, 1e-15, 1e-6):
        assert cost(tick_s=tick_s) == pytest.approx(cost(), rel=1e-6)
