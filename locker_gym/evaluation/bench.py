"""Agents side by side on the same days."""

import dataclasses
from typing import Any

import numpy as np
import pandas as pd

from locker_gym.evaluation._running.given_days import Days
from locker_gym.evaluation._running.runner import RunOptions, start_run
from locker_gym.evaluation._running.schedule import schedule
from locker_gym.evaluation._running.spec import RunSpec, Trial, make_bench_spec
from locker_gym.evaluation.defaults import (
    BENCH_AGENTS,
    BENCH_DAYS,
    OFFERS_AGENTS,
    SAME_DAY_REFERENCE,
    WAVES_AGENTS,
)
from locker_gym.evaluation.environments.maker import EnvArgument
from locker_gym.evaluation.pooling import RUN_OF, Pool, methods_of
from locker_gym.evaluation.results import Results
from locker_gym.evaluation.seeds import REPORTING_SEED
from locker_gym.evaluation.statistics import check_reference, summarize
from locker_gym.evaluation.yardsticks import YARDSTICK, mark_of
from locker_gym.files import PathLike


def benchmark(
    env: EnvArgument = "LockerGym/City30-v0",
    agents: Any = BENCH_AGENTS,
    episodes: int | None = None,
    seed: int = REPORTING_SEED,
    jobs: int = 1,
    out: PathLike | None = None,
    *,
    replay: bool = False,
    days: Days | int | None = None,
    reference: str | None = None,
    pool: Pool = True,
    cluster: str | None = None,
    resume: bool = False,
    overwrite: bool = False,
    progress: bool = True,
    **options: Any,
) -> pd.DataFrame:
    """Play every agent on the same days, and return a row for each agent and episode.

    An episode in which an agent raises, or kills its worker, has an ``error`` and no cost.

    Args:
        env: an id, a scenario folder or a ``Scenario``. It may also be an environment of your own:
            an id that you registered, a subclass of ``LockerEnv``, a function that takes
            ``**options`` and returns a wrapped environment, or either as ``"module:name"``. The
            score is the true cost, whatever that environment does to the rewards. With a suite's
            id, the seeds take its settings in turn, and the column ``suite_setting`` names them.
        agents: a list of what ``make_agent`` takes, or a dict of them by name. In same-day
            delivery ``replan`` joins the default ones. ``hindsight`` is told each day's orders,
            and ``foresight`` its traffic. A path with ``*``, or a list in the dict, gives several
            runs of one method, which the column ``run_of`` names and ``summarize`` pools.
        episodes: 100 by default; with ``replay`` or a list of ``days``, one for each day. In
            a suite the default is rounded up, so that each setting has as many.
        seed: episode i resets the environment and the agent with ``seed + i``.
        jobs: worker processes; -1 is one for each core. The results do not depend on it.
        out: a results folder to write. An unfinished run in it is resumed.
        replay: drive on the scenario's recorded days, in turn, each with the traffic model fitted
            on the others.
        days: days of your own, such as ``RecordedDay``s, in place of the model's: a list to take
            in turn, or a function that returns the day of an episode's seed.
            For ``Offers-v0``, a number is how many days an episode has.
        reference: the agent that the folder's summary compares with; see ``summarize``.
        pool: further agents that are runs of one method; see ``summarize``.
        cluster: the address of a Dask scheduler, to use in place of ``jobs``.
        resume: keep the episodes of a finished run in ``out``, and play those that failed.
        overwrite: replace whatever run is in ``out``.
        progress: show a progress bar on a terminal.
        **options: for the environment, such as ``vehicles=2`` or ``routing="shortest"``.
    """
    running = RunOptions(jobs, cluster, out, resume, overwrite, progress)
    if isinstance(days, int | np.integer):  # the key of [lockers] has the same name
        options["days"], days = days, None
    run = make_bench_spec(env, agents, options)
    if agents is BENCH_AGENTS:
        run = with_default_agents(run)
    return run_bench(
        run, episodes, seed, running, replay=replay, days=days, reference=reference, pool=pool
    ).episodes


def with_default_agents(run: RunSpec) -> RunSpec:
    names = [*BENCH_AGENTS, *[SAME_DAY_REFERENCE] * run.env.scenario.rules.later_orders]
    if run.env.scenario.has_waves:
        names = [*WAVES_AGENTS]
    if run.env.is_offers:
        names = [*OFFERS_AGENTS]
    return dataclasses.replace(run, agents={name: name for name in names})


def run_bench(
    run: RunSpec,
    episodes: int | None,
    seed: int,
    running: RunOptions,
    *,
    replay: bool = False,
    days: Days | None = None,
    reference: str | None = None,
    pool: Pool = True,
) -> Results:
    methods = methods_of(run.agents, pool, run.methods)
    row_of = {agent: methods.get(agent, agent) for agent in run.agents}
    if reference is not None:
        check_reference(reference, list(dict.fromkeys(row_of.values())))
    run = dataclasses.replace(run, allows_yardsticks=True)
    run, played = schedule(run, episodes, seed, replay, BENCH_DAYS, days)
    trials = {agent: played.trials(agent) for agent in run.agents}
    firsts: dict[str, Trial] = {}
    for agent, own in trials.items():
        firsts.setdefault(row_of[agent], own[0])
    samples = next(iter(trials.values()))[: len(run.settings) or 1]
    with start_run("bench", run, played.settings, samples, running) as runner:
        frame = played.play(runner, trials, "agent")
        marks = {name: mark_of(agent) for name, agent in runner.player.agents.items()}
        if any(marks.values()):
            frame.insert(1, YARDSTICK, frame["agent"].map(marks))
        if methods:
            frame.insert(1, RUN_OF, [methods.get(agent, "") for agent in frame["agent"]])
        summary, examples = summarize(frame, reference), runner.examples(firsts)
        return runner.finish(Results, episodes=frame, summary=summary, examples=examples)
