"""Masked PPO in one file, in plain torch on the native vector environment.

    python train/masked_ppo.py [--env ID] [--steps N] [--days N]

The policy scores each stop with one small network, which also sees the mean over all stops. Copy
this file and change it. It ends by benchmarking the policy against Nearest Neighbour.
"""

import argparse

import gymnasium as gym
import numpy as np
import torch
from torch import Tensor, nn

from locker_gym import Problem, State
from locker_gym.evaluation import benchmark, summarize

N_ENVS, HORIZON = 64, 64  # each round collects HORIZON steps in each environment
EPOCHS, BATCH = 2, 256
LEARNING_RATE, CLIP, GAE_LAMBDA, ENTROPY_WEIGHT, VALUE_WEIGHT = 2e-3, 0.2, 0.9, 0.005, 0.05
WIDTH = 64
TRAINING_SEED = 2_000_000  # far from the benchmark's seeds, which start at 0


def inputs_of(observation: dict[str, np.ndarray]) -> tuple[Tensor, Tensor, Tensor]:
    """(envs, stops, features) for the stops, (envs, features) for the rest, and the mask."""
    tensors = {key: torch.tensor(observation[key]).float() for key in sorted(observation)}
    mask = tensors["action_mask"] > 0
    is_depot = (torch.arange(mask.shape[1]) == 0).expand(mask.shape)
    of_stops = [value for value in tensors.values() if value.shape == mask.shape]
    others = [value for value in tensors.values() if value.shape != mask.shape]
    return torch.stack([is_depot, *of_stops], 2).asinh(), torch.cat(others, 1).asinh(), mask


class Policy(nn.Module):
    def __init__(self, stop_features: int, other_features: int) -> None:
        super().__init__()
        self.embed = nn.Sequential(nn.Linear(stop_features, WIDTH), nn.ReLU())
        self.summarise = nn.Sequential(nn.Linear(2 * WIDTH + other_features, WIDTH), nn.ReLU())
        self.own, self.context = nn.Linear(WIDTH, WIDTH), nn.Linear(WIDTH, WIDTH)
        self.score, self.value = nn.Linear(WIDTH, 1), nn.Linear(WIDTH, 1)

    def forward(self, stops: Tensor, others: Tensor, mask: Tensor) -> tuple[Tensor, Tensor]:
        """The log-probability of each action, and the value of the state."""
        each = self.embed(stops)
        legal_mean = (mask[:, None].float() @ each)[:, 0] / mask.sum(1, keepdim=True)
        summary = self.summarise(torch.cat([each.mean(1), legal_mean, others], 1))
        logits = 4 * self.score((self.own(each) + self.context(summary)[:, None]).relu())[:, :, 0]
        # Masking: an illegal action gets no probability, and so no gradient either.
        return logits.masked_fill(~mask, -1e9).log_softmax(1), 20 * self.value(summary)[:, 0]

    # These two methods make it an agent for the benchmark.

    def reset(self, problem: Problem, seed: int | None = None) -> None:
        pass

    @torch.no_grad()
    def act(self, observation: dict[str, np.ndarray], state: State) -> int:
        batch = {key: value[None] for key, value in observation.items()}
        return int(self(*inputs_of(batch))[0].argmax())


def train(env_id: str, steps: int) -> Policy:
    torch.manual_seed(TRAINING_SEED)
    # In this mode an episode's last step returns the next episode's first observation.
    envs = gym.make_vec(env_id, N_ENVS, autoreset_mode="SameStep", on_invalid="raise")
    inputs = inputs_of(envs.reset(seed=TRAINING_SEED)[0])
    policy = Policy(inputs[0].shape[2], inputs[1].shape[1])
    optimizer = torch.optim.Adam(policy.parameters(), LEARNING_RATE, eps=1e-5)
    rounds, costs = max(steps // (N_ENVS * HORIZON), 1), []

    for number in range(rounds):
        # 1. Play.
        played, outcomes = [], []
        with torch.no_grad():
            for _ in range(HORIZON):
                log_probabilities, value = policy(*inputs)
                action = torch.multinomial(log_probabilities.exp(), 1)
                observation, reward, ended, _, info = envs.step(action[:, 0].numpy())
                played.append((*inputs, action, log_probabilities.gather(1, action)[:, 0], value))
                outcomes.append((torch.tensor(reward).float(), torch.tensor(~ended), value))
                costs += info["final_info"]["cost"][ended].tolist() if ended.any() else []
                inputs = inputs_of(observation)
            next_value = policy(*inputs)[1]

        # 2. Estimate the advantages. Episodes are finite, so nothing is discounted.
        advantage, advantages = torch.zeros(N_ENVS), []
        for reward, goes_on, value in reversed(outcomes):
            advantage = reward + goes_on * (next_value + GAE_LAMBDA * advantage) - value
            advantages.insert(0, advantage)
            next_value = value
        *seen, actions, old_log_probabilities, values = map(torch.cat, zip(*played, strict=True))
        advantages = torch.cat(advantages)
        returns = values + advantages
        advantages = (advantages - advantages.mean()) / advantages.std()

        # 3. Improve the policy by PPO's clipped objective.
        optimizer.param_groups[0]["lr"] = LEARNING_RATE * (1 - number / rounds)
        for _ in range(EPOCHS):
            for rows in torch.randperm(len(actions)).split(BATCH):
                log_probabilities, value = policy(*(part[rows] for part in seen))
                taken = log_probabilities.gather(1, actions[rows])[:, 0]
                ratio = (taken - old_log_probabilities[rows]).exp()
                clipped = ratio.clamp(1 - CLIP, 1 + CLIP)
                gain = torch.minimum(ratio * advantages[rows], clipped * advantages[rows]).mean()
                entropy = -(log_probabilities.exp() * log_probabilities).sum(1).mean()
                error = nn.functional.huber_loss(value, returns[rows])
                optimizer.zero_grad()
                (VALUE_WEIGHT * error - gain - ENTROPY_WEIGHT * entropy).backward()
                nn.utils.clip_grad_norm_(policy.parameters(), 1.0)
                optimizer.step()

        if number % 10 == 9 and costs:
            print(f"step {(number + 1) * N_ENVS * HORIZON:>9,}  mean cost {np.mean(costs):,.0f}")
            costs = []
    return policy


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--env", default="LockerGym/City30-v0")
    parser.add_argument("--steps", type=int, default=500_000)
    parser.add_argument("--days", type=int, default=200, help="of the benchmark")
    asked = parser.parse_args()
    agents = {"nearest": "nearest", "ppo": train(asked.env, asked.steps)}
    episodes = benchmark(asked.env, agents, asked.days)
    print(summarize(episodes)[["cost", "share", "share_low", "share_high"]])
