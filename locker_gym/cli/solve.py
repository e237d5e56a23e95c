"""``locker-gym solve``."""

from pathlib import Path
from typing import Annotated

import typer

from locker_gym.cli.app import app
from locker_gym.cli.notices import plain_warnings
from locker_gym.cli.options import EnvOption, ScenarioOption, SetOption, resolve_env
from locker_gym.errors import InputError

_OWN_OPTIONS = ("env", "agent", "episodes", "seed", "out", "overwrite")


@app.command()
def solve(
    env: EnvOption = None,
    scenario: ScenarioOption = None,
    settings: SetOption = None,
    agent: Annotated[str, typer.Option(help="The agent to compare with the optimum.")] = "rollout",
    episodes: Annotated[int, typer.Option(help="How many days that agent plays.")] = 1000,
    seed: Annotated[int, typer.Option(help="The first day's seed.")] = 0,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A folder for solution.json.")
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Write into a folder that is not empty.")
    ] = False,
) -> None:
    """Solve a small problem exactly (Tiny by default), and measure an agent's gap."""
    from locker_gym.evaluation import optimality

    env_id, options = resolve_env(env, scenario, settings, default="LockerGym/Tiny-v0")
    for key in options.keys() & _OWN_OPTIONS:
        raise InputError(f"'{key}' is not an environment option. Use --{key}.")
    with plain_warnings():
        solution = optimality.solve(
            env_id, agent, episodes=episodes, seed=seed, out=out, overwrite=overwrite, **options
        )
    print(solution)
    if out is not None:
        print(f"Wrote {out / optimality.FILE_NAME}")
