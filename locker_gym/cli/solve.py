"""``locker-gym solve``."""

from pathlib import Path
from typing import Annotated

import typer

from locker_gym.cli.app import app
from locker_gym.cli.notices import plain_warnings
from locker_gym.cli.options import ScenarioOption, SetOption, resolve_env
from locker_gym.errors import InputError

_OWN_OPTIONS = ("env", "agent", "episodes", "seed", "out", "overwrite")


@app.command()
def solve(
    env: Annotated[
        str | None,
        typer.Option("--env", metavar="ID", help="An id such as LockerGym/Tiny-v0, or just Tiny."),
    ] = None,
    scenario: ScenarioOption = None,
    settings: SetOption = None,
    agent: Annotated[str, typer.Option(help="The agent to compare with the optimum.")] = "rollout",
    episodes: Annotated[int, typer.Option(help="How many days that agent plays.")] = 1000,
    seed: Annotated[int, typer.Option(help="The seed of the first day.")] = 0,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The folder to write solution.json to.")
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Write into a folder that is not empty.")
    ] = False,
) -> None:
    """Solve a small problem exactly, and measure how far an agent is from the optimum.

    The environment is Tiny unless you choose another.
    """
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
