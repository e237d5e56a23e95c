"""The kernel that drives a day on, from one choice of trips to the next."""

from typing import Any

import numpy as np

from locker_gym.arrays import Array, record_dtype
from locker_gym.envs._batch.arrays import BatchArrays
from locker_gym.envs._batch.step import step_envs
from locker_gym.envs.observation import CLIP
from locker_gym.jit import Struct, inline, kernel
from locker_gym.mdp.actions import is_legal
from locker_gym.mdp.records import DEPOT
from locker_gym.mdp.transition import copy_progress
from locker_gym.planning.dispatch.arrays import DispatchArrays
from locker_gym.planning.dispatch.driver import (
    OFF_COURSE,
    choose_ready_trips,
    needs_trips,
    next_action,
)
from locker_gym.planning.dispatch.searches import PLAN, PLAN_MORNING, PLAN_TRIP, SET_UP, search
from locker_gym.planning.search.travel_times import set_present_legs

DRIVE = 0  # as a job's work; any other is that of ``search``
# Why driving has stopped.
DAY_OVER, CHOICE, NEEDS_TABLE, NEEDS_DRAWS, NEEDS_PATHS, LOG_FULL = range(6)

CONTROL = record_dtype(
    work=np.int64,
    outcome=np.int64,
    n_actions=np.int64,  # in the log
    reward=np.float64,  # of all actions since it was last set to 0
    has_chosen=np.bool_,  # whether the van that decides has been given its trip, or told to wait
    has_paths=np.bool_,  # whether Python has just given the planner this van's present times
)


class Job(Struct):
    """A stop-by-stop environment, and the dispatcher that drives in it."""

    control: Any  # a CONTROL record
    batch: BatchArrays
    dispatch: DispatchArrays
    sends_all: bool  # every trip leaves as soon as it can, so there is no choice to stop for
    table_holds: Array  # as in TravelTimes
    present_s: Array  # (stops,) room for the deciding van's times; empty if traffic is not random
    log: Array  # the actions taken


@kernel
def run_job(job: Job) -> None:
    if job.control.work == DRIVE:
        job.control.n_actions = 0
        job.control.outcome = _drive(job)
    else:
        _search(job, job.control.work)


@kernel
def _search(job: Job, work: int) -> int:
    return search(job.dispatch, work)


@inline
def _drive(job: Job) -> int:
    """Returns why it has stopped. Once Python has seen to that, it can be called again."""
    control, dispatch, root = job.control, job.dispatch, job.dispatch.root
    while True:
        _show_state(job)
        if not root.tally.working:
            return DAY_OVER
        if control.n_actions == len(job.log):
            return LOG_FULL
        if not control.has_chosen and needs_trips(dispatch):
            if not _has_table(job):
                return NEEDS_TABLE
            if not job.sends_all:
                return CHOICE
            if not dispatch.kept.status.has_draws:
                return NEEDS_DRAWS
            _search(job, SET_UP + (PLAN if dispatch.kept.status.n_routes else PLAN_MORNING))
            choose_ready_trips(dispatch)
            control.has_chosen = True
        action = next_action(dispatch)
        if action == OFF_COURSE:
            if not _has_table(job):
                return NEEDS_TABLE
            if not (control.has_paths or _show_present_times(job)):
                return NEEDS_PATHS
            action = _search(job, PLAN_TRIP)
        _step(job, action)


@inline
def _show_state(job: Job) -> None:
    """The planner gets what a ``State`` holds, with estimates in place of the real arrivals."""
    env, root = job.batch.envs[0], job.dispatch.root
    copy_progress(root, env.episode)
    for van in range(len(root.vehicles)):
        root.vehicles[van].arrival = env.arrivals[van]


@kernel
def _has_table(job: Job) -> bool:
    root, location_of = job.dispatch.root, job.dispatch.plans[0].problem.location_of
    has_table = job.table_holds[0] <= root.tally.time < job.table_holds[1]
    for stop in range(len(root.stops)):
        has_table &= location_of[root.stops[stop].node] >= 0
    return bool(has_table)


@inline
def _show_present_times(job: Job) -> bool:
    """Those of the observation, as an agent would read them. False if it has cut one off."""
    root, problem, units = job.dispatch.root, job.dispatch.plans[0].problem, job.batch.scales
    if root.vehicles[root.tally.vehicle].target == DEPOT:
        return True
    observed = job.batch.envs[0].features[units.at.travel_time :]
    for stop in range(len(job.present_s)):
        if not 0 <= observed[stop] < CLIP:
            return False
        job.present_s[stop] = observed[stop] * np.float32(units.seconds)
    set_present_legs(problem.legs, problem.location_of, root, job.present_s)
    return True


@inline
def _step(job: Job, action: int) -> None:
    """An illegal action gives way to the highest legal one."""
    control, exchange, root = job.control, job.batch.exchange, job.dispatch.root
    taken = action
    if not is_legal(root, action):
        for other in range(len(root.stops)):
            taken = other if is_legal(root, other) else taken
    exchange.commands[0] = job.log[control.n_actions] = taken
    step_envs(job.batch)
    control.n_actions += 1
    control.reward += exchange.rewards[0]
    control.has_chosen = control.has_paths = False
