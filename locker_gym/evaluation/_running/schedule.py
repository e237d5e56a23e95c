"""The days that ``bench`` and ``sweep`` play, drawn, recorded or given, and the table of them."""

import dataclasses
import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from locker_gym.errors import InputError
from locker_gym.evaluation._running.given_days import Days, GivenDay, listed_days, made_days
from locker_gym.evaluation._running.player import failure_verb
from locker_gym.evaluation._running.runner import Runner, seed_range
from locker_gym.evaluation._running.spec import RunSpec, Trial
from locker_gym.evaluation.statistics import SETTING
from locker_gym.scenarios.replay import NO_VOLUME_IN_REPLAYS, ReplayDay, recorded_days

_SEEDS_LISTED = 10  # in a warning, so that it stays one line


@dataclass(frozen=True)
class Schedule:
    """An episode for each seed. They take any recorded or given ``dates`` in turn.

    In a suite, a seed also chooses among the ``suite_settings``, as it does in ``SuiteEnv``.
    """

    seeds: range
    dates: list[str]
    are_given: bool = False
    suite_settings: tuple[str, ...] = ()

    @property
    def settings(self) -> dict[str, Any]:
        days = (
            {"replay": [], "given days": len(self.dates)}
            if self.are_given
            else {"replay": self.dates}
        )
        return {"seed": self.seeds[0], "episodes": len(self.seeds), **days}

    def trials(self, agent: str, options: tuple[tuple[str, Any], ...] = ()) -> list[Trial]:
        if names := self.suite_settings:
            return [Trial(agent, one, ((SETTING, names[one % len(names)]),)) for one in self.seeds]
        return [
            Trial(agent, seed, options, episode % len(self.dates) if self.dates else None)
            for episode, seed in enumerate(self.seeds)
        ]

    def play(self, runner: Runner, groups: Mapping[str, list[Trial]], by: str) -> pd.DataFrame:
        """A row for each trial, with its group's name in the column ``by``. Warns of failures."""
        trials = [trial for own in groups.values() for trial in own]
        # Day by day, so that each held-out model is fitted once, and the progress bar is even.
        runner.play(sorted(trials, key=lambda trial: (trial.day or 0, trial.seed)))
        outcomes, frame = runner.play(trials), runner.table(trials)
        if any(self.dates):
            frame.insert(2, "date", [self.dates[trial.day or 0] for trial in trials])
        if self.suite_settings:
            frame.insert(2, SETTING, [dict(trial.options)[SETTING] for trial in trials])
            # A setting without windows, say, has no lateness, which is none and not unknown.
            figures = [*runner.description["cost_parts"], *runner.description["counts"]]
            frame[figures] = frame[figures].fillna(0).where(frame["error"] == "", axis=0)
        if by not in frame:
            frame.insert(0, by, [name for name in groups for _ in self.seeds])
        for name, failed in frame[frame["error"] != ""].groupby(by, sort=False):
            listed = ", ".join(map(str, failed["seed"][:_SEEDS_LISTED]))
            first, agent = outcomes[failed.index[0]], failed["agent"].iloc[0]
            warnings.warn(
                f"Agent '{agent}' {failure_verb(first)} in {len(failed)} of {len(self.seeds)} "
                f"episodes{f' of {name}' * (by != 'agent')}, "
                f"with seed {listed}{', ...' if len(failed) > _SEEDS_LISTED else ''}. "
                f"The first: {first['error']}{_place(first['traceback'])}",
                stacklevel=4,
            )
        return frame


def schedule(
    run: RunSpec,
    episodes: int | None,
    seed: int,
    replay: bool,
    default: int,
    given: Days | None = None,
) -> tuple[RunSpec, Schedule]:
    """The run with its recorded or given days, if it has any, and the days to play."""
    if replay and given is not None:
        raise InputError("Pass replay or days, not both.")
    if count := len(run.settings):
        if replay or given is not None:
            raise InputError("A suite has its own days, so it takes neither replay nor days.")
        seeds = seed_range(
            seed, math.ceil(default / count) * count if episodes is None else episodes
        )
        if len(seeds) % count:
            warnings.warn(
                f"The {count} settings count equally only if episodes is a multiple of {count}.",
                stacklevel=4,
            )
        return run, Schedule(seeds, [], suite_settings=tuple(run.settings))
    scenario = run.env.scenario
    if replay and scenario.volume != 1:
        raise InputError(NO_VOLUME_IN_REPLAYS)
    days: Sequence[GivenDay | ReplayDay] = recorded_days(scenario) if replay else ()
    if given is not None and not callable(given):
        days = listed_days(given, scenario.network.n_roads)
    seeds = seed_range(seed, (len(days) or default) if episodes is None else episodes)
    if callable(given):
        days = made_days(given, seeds, scenario.network.n_roads)
    run = dataclasses.replace(run, days=tuple(days))
    return run, Schedule(seeds, [item.date for item in days], are_given=given is not None)


def _place(traceback: str) -> str:
    frames = [line.strip() for line in traceback.splitlines() if line.startswith('  File "')]
    return f" ({frames[-1]})" if frames else ""
