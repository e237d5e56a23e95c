"""Benchmarks, the paper's study, locker siting, what-if sweeps, and a day's routes."""

from typing import TYPE_CHECKING

from locker_gym.lazy import lazy_exports

if TYPE_CHECKING:
    from locker_gym.evaluation._running.folder import load_results as load_results
    from locker_gym.evaluation.bench import benchmark as benchmark
    from locker_gym.evaluation.candidates import propose_lockers as propose_lockers
    from locker_gym.evaluation.combining import combine_results as combine_results
    from locker_gym.evaluation.datasets import write_minari as write_minari
    from locker_gym.evaluation.day_plans.planning import plan as plan
    from locker_gym.evaluation.day_plans.tables import DayPlan as DayPlan
    from locker_gym.evaluation.episode import Episode as Episode
    from locker_gym.evaluation.episode import play_episode as play_episode
    from locker_gym.evaluation.four_cases import study as study
    from locker_gym.evaluation.optimality import solve as solve
    from locker_gym.evaluation.results import LockerPlanResults as LockerPlanResults
    from locker_gym.evaluation.results import Results as Results
    from locker_gym.evaluation.results import SiteResults as SiteResults
    from locker_gym.evaluation.results import StudyResults as StudyResults
    from locker_gym.evaluation.results import SweepResults as SweepResults
    from locker_gym.evaluation.siting import site as site
    from locker_gym.evaluation.statistics import summarize as summarize
    from locker_gym.evaluation.what_if import sweep as sweep

__getattr__, __dir__ = lazy_exports(__name__)
