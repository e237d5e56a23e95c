"""No simulator that is built from a problem plays the real day, whatever its seed."""

import pickle

import gymnasium as gym
import numpy as np
import pytest

from locker_gym import LockerEnv, LockerVectorEnv, benchmark
from locker_gym.mdp.lookahead import Lookahead, draw_futures
from tests.worlds import SAME_DAY

SEEDS = range(4)
SMALL = {"customers": 10, "lockers": 2}


def finish(env, seed, **options):
    """What tells a day from any other: its cost under one fixed rule, and its order times."""
    env.reset(seed=seed, options=options)
    ended = False
    while not ended:
        *_, ended, _, info = env.step(np.flatnonzero(env.action_masks())[-1])
    return marks(info["cost"], env.state, after=options.get("state"))


def marks(cost, state, after=None):
    later = {order.released for order in state.orders.values()} - {9 * 3600}
    known = {order.released for order in after.orders.values()} if after else set()
    return {round(float(cost), 4), *(later - known)}


def finish_together(problem, seed):
    envs, found = LockerVectorEnv(len(SEEDS), problem), {}
    envs.reset(seed=seed)
    while len(found) < len(SEEDS):
        masks = envs.action_masks()
        *_, ended, _, info = envs.step((masks * np.arange(masks.shape[1])).argmax(axis=1))
        for env in np.flatnonzero(ended):
            found.setdefault(env, marks(info["cost"][env], envs.state(env)))
    return [found[env] for env in SEEDS]


@pytest.mark.parametrize("env_id", ["LockerGym/City-v0", "LockerGym/City30-v0", SAME_DAY])
def test_no_seed_gives_a_simulator_the_real_day(env_id):
    env = gym.make(env_id, **SMALL).unwrapped
    for seed in (0, 2):
        env.reset(seed=seed)
        problem, state = env.problem, env.state
        real = finish(env, seed)
        simulator = LockerEnv(problem)
        assert finish(simulator, seed, day=env.day) == real  # so the real day would be noticed

        days = [real, *(finish(simulator, one) for one in SEEDS)]
        days += [finish(simulator, one, state=state) for one in SEEDS]
        inner = LockerEnv(simulator.problem)
        days += [finish(inner, seed), finish(inner, seed, state=state), finish(inner, None)]
        assert sum(map(len, days)) == len(set().union(*days))

        # The vector's days are those of single simulators, and so are not the real one either.
        assert finish_together(problem, 0) == days[1 : 1 + len(SEEDS)]


def test_a_problem_from_a_vector_a_pickle_or_an_id_hides_the_day_too():
    envs, env = gym.make_vec(SAME_DAY, 2, **SMALL), gym.make(SAME_DAY, **SMALL).unwrapped
    envs.reset(seed=0)
    real, problem = finish(env, 1), pickle.loads(pickle.dumps(envs.problem(1)))
    simulator = gym.make("LockerGym/Custom-v0", scenario=problem).unwrapped
    assert finish(simulator, 1, day=env.day) == real
    assert not real & finish(simulator, 1)


def test_a_day_that_began_from_a_state_is_hidden_from_its_own_simulator():
    env = gym.make("LockerGym/City-v0", **SMALL).unwrapped
    env.reset(seed=0)
    state = env.state
    days = [finish(env, 0), finish(env, 0, state=state)]
    days.append(finish(LockerEnv(env.problem), 0, state=state))
    assert len(set().union(*days)) == 3


def test_futures_that_are_drawn_with_the_days_seed_are_not_the_day():
    env = gym.make("LockerGym/City-v0", **SMALL).unwrapped
    env.reset(seed=0)
    futures = [env.day, *draw_futures(env.problem, env.state, 7, np.random.default_rng(0))]
    assert len(set(Lookahead(env.problem).costs(env.state, [[[]] * 3], futures).ravel())) == 8


def test_an_agent_that_simulates_with_its_seed_cannot_foretell_its_score():
    class Foreteller:
        def reset(self, problem, seed=None):
            self.simulator, self.seed = LockerEnv(problem), seed

        def act(self, observation, state):
            if self.seed not in forecasts:
                forecasts[self.seed] = finish(self.simulator, self.seed, state=state)
            return state.legal_actions[-1]

    forecasts = {}
    scores = benchmark("LockerGym/City30-v0", {"mine": Foreteller()}, episodes=3, progress=False)
    for seed, cost in zip(scores["seed"], scores["cost"], strict=True):
        (forecast,) = forecasts[seed]
        assert 1e-7 < abs(forecast / cost - 1) < 0.3
