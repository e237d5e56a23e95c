"""The figures of Offers-v0.

    python baselines/measure/offers.py {tune,settings,ppo,speed} [--episodes N] [--out DIR]

Each keeps its episodes under --out, and carries on from them when it is run again.

tune      offer-flat's discount and risk, on tuning seeds.
settings  offer-priced and learned in other settings, as a share of the best offer-flat of each.
          One is a log of Jilin, if LOCKER_GYM_REAL_DATA names its folder.
ppo       stock MaskablePPO, trained for --minutes of CPU time.
speed     steps a second of CPU time, with the driving.
"""

import argparse
import dataclasses
import time
from pathlib import Path
from typing import Any

import gymnasium as gym
import pandas as pd
from real_data import real_scenario

from locker_gym import Lockers, benchmark
from locker_gym.agents import OfferFlat
from locker_gym.evaluation import play_episode, propose_lockers, summarize
from locker_gym.evaluation.seeds import TRAINING_SEED, VALIDATION_SEED

ID = "LockerGym/Offers-v0"
FLAT_RULES = [
    (0, 0.25),
    *((one, risk) for one in (1000, 2000) for risk in (0, 0.25, 0.5)),
    (3000, 0),
]
SETTINGS: dict[str, dict[str, Any]] = {
    "5 compartments": {"compartments": 5},
    "40 compartments": {"compartments": 40},
    "three sizes": {"compartments": [7, 5, 3]},
    "accept 0.05": {"accept": 0.05},
    "accept 0.7": {"accept": 0.7},
    "25 orders a day": {"chance": 0.05},
    "150 orders a day": {"chance": 0.3},
    "walks of 1,500 m": {"walk_radius_m": 1500},
    "dear redelivery": {"redelivery": 40_000},
    "quick doors": {"home_min": 2},
    "dear lockers": {"locker_fee": 6000},
    "random stops": {"scenario": "bundled:sameday", "compartments": 8, "accept": 0.4},
}
EPISODES = {"tune": 24, "settings": 10, "ppo": 200, "speed": 5}
PPO_STEPS = 10_240  # between checkpoints
COLUMNS = ["cost", "share", "share_low", "share_high", "accepted", "turned_away"]


def played(name: str, agents: Any, seed: int = 0, **options: Any) -> pd.DataFrame:
    out = asked.out / f"{name}-{episodes}"
    return benchmark(ID, agents, episodes, seed, asked.jobs, out, resume=out.exists(), **options)


def show(summary: pd.DataFrame) -> None:
    print(summary[COLUMNS].round(4).to_string(), flush=True)


def tune() -> None:
    agents = [f"offer-flat({discount}, {risk})" for discount, risk in FLAT_RULES]
    days = played("tune", agents, VALIDATION_SEED)
    show(summarize(days, days.groupby("agent")["cost"].mean().idxmin()))


def settings() -> None:
    """The flat rule's discount is chosen on the very episodes that are reported, in its favour."""
    cases = dict(SETTINGS)
    if log := real_scenario("Jilin 31", asked.out):
        log = dataclasses.replace(propose_lockers(log, 4), lockers=Lockers(10))
        cases["a log of Jilin"] = {"scenario": log, "accept": 0.25}
    for name, options in cases.items():
        flat = [f"offer-flat({discount})" for discount in (0, 1000, 2000)]
        days = played(name, ["offer-none", *flat, "offer-priced", "learned"], **options)
        best = days.groupby("agent")["cost"].mean()[["offer-none", *flat]].idxmin()
        print(f"\n{name}, against {best}")
        show(summarize(days, best).loc[["offer-priced", "learned"]])


def ppo() -> None:
    from sb3_contrib import MaskablePPO

    model_file, clock = asked.out / "ppo.zip", asked.out / "ppo-seconds.txt"
    seconds = float(clock.read_text()) if clock.exists() else 0.0
    if seconds:
        model = MaskablePPO.load(model_file, gym.make(ID))
    else:
        model = MaskablePPO("MlpPolicy", gym.make(ID), seed=TRAINING_SEED)
    model.set_random_seed(TRAINING_SEED + model.num_timesteps)
    while seconds < 60 * asked.minutes:
        started = time.process_time()
        model.learn(PPO_STEPS, reset_num_timesteps=False).save(model_file)
        seconds += time.process_time() - started
        clock.write_text(str(seconds))
    print(f"{model.num_timesteps:,} steps in {seconds / 60:.1f} minutes of CPU time")
    own = played(f"ppo-{model.num_timesteps}", {"MaskablePPO": model_file})
    show(summarize(pd.concat([played("offer-flat", ["offer-flat"]), own])))


def speed() -> None:
    env, agent = gym.make(ID), OfferFlat()
    play_episode(env, agent, 0)
    started = time.process_time()
    steps = sum(len(play_episode(env, agent, seed).actions) for seed in range(episodes))
    print(f"{steps / (time.process_time() - started):,.0f} steps a second")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("what", choices=EPISODES)
    parser.add_argument("--episodes", type=int)
    parser.add_argument("--minutes", type=float, default=15)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--out", type=Path, default=Path("runs/offers"))
    asked = parser.parse_args()
    episodes = asked.episodes or EPISODES[asked.what]
    asked.out.mkdir(parents=True, exist_ok=True)
    {"tune": tune, "settings": settings, "ppo": ppo, "speed": speed}[asked.what]()
