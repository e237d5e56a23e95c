"""What a learned agent loses without one of its parts.

    python baselines/measure/ablation.py [ID | FOLDER] [DAYS]

On Jams30, learned plays without seeing the jams. On Choose30, it fills each locker nearest first.
Elsewhere learned-search plays without its network: with equal odds for every stop on City30, and
with one price for every parcel on a folder of the competition's training instances. On SameDay
its peer is anticipate.
"""

import sys
from pathlib import Path

import numpy as np

from locker_gym import Problem, State
from locker_gym.agents import Agent, Learned, LearnedSearch
from locker_gym.agents.learned.waves import GuidedWaves
from locker_gym.agents.policy.dispatch_network import Shelf
from locker_gym.arrays import Array
from locker_gym.envs.observation import scaled_stop_times
from locker_gym.evaluation import benchmark, summarize
from locker_gym.evaluation.competition import RunOptions, run_competition

USUAL_SCORE = -1.1  # the network's median, of the parcels that can wait


class BlindToJams(Learned):
    """It sees each time as it is at the mean speeds. Its vans still take the live paths."""

    def with_stop_times(self, observation: dict[str, Array], state: State) -> dict[str, Array]:
        usual = scaled_stop_times(self.problem.travel_table(state.time).seconds, self.problem.units)
        table = usual.reshape(self.problem.n_stops, -1)
        seen = {key: value for key, value in observation.items() if "jam" not in key}
        times = {"travel_time": table[state.stop], "depot_time": table[:, 0].copy()}
        return seen | times | {"stop_times": usual}


class NearestFirst(Learned):
    def act(self, observation: dict[str, Array], state: State) -> int:
        return self.lookahead.nearest(state) if state.filling else super().act(observation, state)


class Unguided(LearnedSearch):
    def reset(self, problem: Problem, seed: int | None = None) -> None:
        super().reset(problem, seed)
        for name, values in () if problem.orders else self.network.named_parameters():
            if "score" in name or "shortcut" in name:
                values.data.zero_()

    def planning_agent(self) -> Agent | None:
        agent = super().planning_agent()
        if isinstance(agent, GuidedWaves):
            return OnePrice(self.network, agent.drafts, agent.samples, agent.effort)
        return agent


class OnePrice(GuidedWaves):
    weight = 1.0  # a price that knows nothing gets no say beside the futures

    def scores(self, shelf: Shelf) -> Array:
        return np.full(len(shelf.parcels), USUAL_SCORE)


ABLATIONS = {
    "Jams30": {"learned": "learned", "blind to the jams": BlindToJams},
    "Choose30": {"learned": "learned", "nearest first": NearestFirst},
    "SameDay": {"learned-search": "learned-search", "anticipate": "anticipate"},
}

if __name__ == "__main__":
    name = sys.argv[1] if len(sys.argv) > 1 else "SameDay"
    days = int(sys.argv[2]) if len(sys.argv) > 2 else 200
    agents = ABLATIONS.get(name, {"learned-search": "learned-search", "no network": Unguided})
    if Path(name).is_dir():
        running = RunOptions(jobs=-1)
        summary = run_competition(Path(name), agents, running, count=days, tuning=True).summary
    else:
        played = benchmark(f"LockerGym/{name}-v0", agents, days, jobs=-1)
        summary = summarize(played, next(iter(agents)))
    print(summary.filter(regex="^(cost$|share|decision_ms|cpu_s)").to_string())
