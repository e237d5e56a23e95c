"""``locker-gym solve`` and its Python function."""

import json

import numpy as np
import pytest
from scipy import stats

from locker_gym import LockerEnv
from locker_gym.agents import Agent, Random
from locker_gym.evaluation.optimality import solve

SMALL = {"customers": 2, "lockers": 0}


def test_solve_prints_and_saves_and_does_not_overwrite(cli, tmp_path):
    status, printed = cli("solve", "--episodes", 100, "--out", tmp_path)
    saved = json.loads((tmp_path / "solution.json").read_text())
    assert status == 0
    assert f"{saved['cost']:,.2f}" in printed and f"{saved['states']:,}" in printed
    assert (saved["format"], saved["agent"]) == (1, "rollout")
    assert [first["name"] for first in saved["first_decisions"]] == ["C1", "C4"]
    assert 0 < saved["gap"]["low"] < saved["gap"]["high"] < 0.05 * saved["cost"]
    status, printed = cli("solve", "--out", tmp_path)
    assert status == 2 and "--overwrite" in printed


def test_cost_plus_gap_is_the_agents_simulated_mean():
    solution = solve(agent="random", episodes=1000, **SMALL)
    env, agent, costs = LockerEnv("bundled:tiny", **SMALL), Random(), []
    for seed in range(1000, 3000):
        observation, info = env.reset(seed=seed)
        agent.reset(env.problem, seed=seed)
        while "cost" not in info:
            observation, *_, info = env.step(agent.act(observation, env.state))
        costs.append(info["cost"])
    margin = 2 * stats.sem(costs)
    assert solution.gap.low > 10 * margin
    assert solution.gap.low - margin < np.mean(costs) - solution.cost < solution.gap.high + margin


def test_illegal_actions_count_in_the_gap():
    class Stubborn(Agent):
        def act(self, observation, state):
            return 0 if state.stop == 0 else state.remaining[0]

    gaps = [solve(agent=one, episodes=5, **SMALL).gap.value for one in (Stubborn(), "nearest")]
    assert gaps[0] == pytest.approx(gaps[1] + 5000)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--env", "City30"], "too large to solve exactly"),
        (["--set", "vehicles=2"], "one vehicle"),
        (["--set", "seed=2"], "--seed"),
        (["--episodes", 0], "episodes"),
        (["--agent", "rolout"], "rollout"),
    ],
)
def test_a_mistake_gives_one_message_and_no_folder(cli, tmp_path, arguments, message):
    status, printed = cli("solve", *arguments, "--out", tmp_path / "out")
    assert status == 2 and message in printed
    assert not (tmp_path / "out").exists()


def test_the_gap_is_the_released_one():
    assert solve(agent="nearest", episodes=40, seed=5).gap.value == pytest.approx(1134.463971009519)


def test_an_agents_simulator_does_not_draw_the_day_that_it_plays():
    real, simulated = [], []

    class Peeking(Agent):
        def reset(self, problem, seed=None):
            self.simulator = LockerEnv(problem)
            self.simulator.reset(seed=seed)

        def act(self, observation, state):
            real.append(state.traffic.tolist())
            simulated.append(self.simulator.state.traffic.tolist())
            self.simulator.step(state.legal_actions[-1])
            return state.legal_actions[-1]

    solve(agent=Peeking(), episodes=10, **SMALL)
    assert sum(one == other for one, other in zip(real, simulated, strict=True)) < len(real) / 2
