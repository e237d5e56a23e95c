"""The pinned agents' days, and a Stable-Baselines3 model on its own."""

import gymnasium as gym

from locker_gym.agents import make_agent
from locker_gym.evaluation import play_episode
from tests.release.episodes import OTHER_ORDERS, env_id, village
from tests.release.stored import SCENARIO

SEEDS = (0, 1, 2)
DAYS = {
    "Tiny": lambda: gym.make(env_id("Tiny")),
    "village": lambda: gym.make(env_id("Custom"), scenario=village(customers=4)),
    "City30": lambda: gym.make(env_id("City30"), customers=12, lockers=3, vehicles=2, capacity=4),
    "shortest": lambda: gym.make(env_id("City"), customers=10, routing="shortest", per_km=200),
    "SameDay": lambda: gym.make(env_id("SameDay"), customers=20, lockers=3),
    "rush": lambda: gym.make(env_id("SameDay"), customers=10, capacity=3, **OTHER_ORDERS),
    "folder": lambda: gym.make(env_id("Custom"), scenario=SCENARIO),
}
PAPERS_DAYS, SAME_DAYS = list(DAYS)[:4], list(DAYS)[4:]
_PLAIN = ("random", "nearest", "rollout", "rollout(samples=0)")
# Each agent's days. Of the planners, only 0.1.0's were recorded.
PLAYED = {
    "0.1.0": dict.fromkeys([*_PLAIN, "replan", "learned"], PAPERS_DAYS)
    | {"exact": PAPERS_DAYS[:2]},
    "0.2.0": dict.fromkeys(_PLAIN, SAME_DAYS) | {"learned": list(DAYS)},
}
SEARCH = "learned-search"


def play(agent, day, weights=None):
    """Without ``weights``, a learned agent has those that it ships with."""
    player = make_agent(f"{agent}({weights!r})" if agent.startswith("learned") else agent)
    env = DAYS[day]()
    return [play_episode(env, player, seed) for seed in SEEDS]


def sb3_env():
    return gym.make(env_id("City"), customers=9, lockers=2, vehicles=2, observe_stop_times=True)


def play_sb3(model):
    """A day's actions, and at each step the chance that the policy gives the one it takes."""
    env, actions, chances, done = sb3_env(), [], [], False
    observation, _ = env.reset(seed=SEEDS[0])
    while not done:
        mask = env.unwrapped.action_masks()
        actions.append(int(model.predict(observation, action_masks=mask, deterministic=True)[0]))
        tensors, _ = model.policy.obs_to_tensor(observation)
        chances.append(model.policy.get_distribution(tensors, mask).distribution.probs.max().item())
        observation, _, done, _, _ = env.step(actions[-1])
    return {"actions": actions, "chances": chances}
