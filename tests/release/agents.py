"""The pinned agents' days, and a Stable-Baselines3 model on its own."""

import gymnasium as gym

from locker_gym.agents import make_agent
from locker_gym.evaluation import play_episode
from tests.release.episodes import env_id, village

SEEDS = (0, 1, 2)
DAYS = {
    "Tiny": lambda: gym.make(env_id("Tiny")),
    "village": lambda: gym.make(env_id("Custom"), scenario=village(customers=4)),
    "City30": lambda: gym.make(env_id("City30"), customers=12, lockers=3, vehicles=2, capacity=4),
    "shortest": lambda: gym.make(env_id("City"), customers=10, routing="shortest", per_km=200),
}
AGENTS = ("random", "nearest", "rollout", "rollout(samples=0)", "exact", "replan", "learned")
SEARCH = "learned-search"


def days_of(agent):
    return ["Tiny", "village"] if agent == "exact" else list(DAYS)


def play(agent, day, weights=None):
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
