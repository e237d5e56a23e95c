"""What the policy adds to learned-search, on validation days: python baselines/ablation.py"""

from locker_gym.agents import LearnedSearch
from locker_gym.evaluation import benchmark, summarize
from locker_gym.evaluation.seeds import VALIDATION_SEED


def unguided() -> LearnedSearch:
    """The same search, with a policy that gives every legal action the same odds."""
    agent = LearnedSearch()
    for layer in (agent.network.score, agent.network.shortcut):
        layer.weight.data.zero_()
    return agent


if __name__ == "__main__":
    for env, days in (("LockerGym/City30-v0", 100), ("LockerGym/City100-v0", 16)):
        agents = {"unguided": unguided(), "learned-search": LearnedSearch()}
        episodes = benchmark(env, agents, days, VALIDATION_SEED, jobs=-1)
        print(env, summarize(episodes)[["cost", "share", "share_low", "share_high"]], sep="\n")
