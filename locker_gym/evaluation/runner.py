"""The one runner behind ``bench``, ``study`` and ``site``."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from rich import progress as bars
from rich.console import Console

from locker_gym.envs.threads import available_cores
from locker_gym.errors import InputError, LockerGymError
from locker_gym.evaluation import backends, reports
from locker_gym.evaluation.arena import Arena, Trial
from locker_gym.evaluation.description import describe, write_description
from locker_gym.evaluation.folder import JOURNAL, claim_folder, write_results
from locker_gym.evaluation.journal import Journal
from locker_gym.evaluation.player import Outcome, Player
from locker_gym.evaluation.results import Results
from locker_gym.evaluation.seeds import VALIDATION_SEED
from locker_gym.files import PathLike
from locker_gym.limits import checked_number
from locker_gym.mdp.history import History

AnyResults = TypeVar("AnyResults", bound=Results)
_MOST_JOBS = 1024


@dataclass(frozen=True)
class Running:
    """How a run is carried out. None of this changes its results."""

    jobs: int = 1
    cluster: str | None = None
    out: PathLike | None = None
    resume: bool = False
    overwrite: bool = False
    progress: bool = True
    command: str | None = None

    def __post_init__(self) -> None:
        jobs = available_cores() if self.jobs == -1 else self.jobs
        jobs = checked_number("jobs", jobs, whole=True, least=1, most=_MOST_JOBS)
        object.__setattr__(self, "jobs", jobs)
        if self.resume and self.out is None:
            raise InputError("--resume needs --out, the folder to resume from.")


def seed_range(seed: int, count: int, name: str = "episodes") -> range:
    first = checked_number("seed", seed, whole=True, most=2**63)
    size = checked_number(name, count, whole=True, least=1, most=VALIDATION_SEED)
    return range(first, first + size)


@dataclass
class Runner:
    """Plays trials that the journal lacks, and remembers them."""

    description: dict[str, Any]
    player: Player
    folder: Path | None
    _backend: backends.Backend
    _journal: Journal
    _bar: bars.Progress

    def play(self, trials: Sequence[Trial], activity: str = "Playing") -> list[Outcome]:
        """The outcomes, in the order of ``trials`` however they were played."""
        pending = [trial for trial in dict.fromkeys(trials) if trial not in self._journal]
        task = self._bar.add_task(activity, total=len(trials), completed=len(trials) - len(pending))
        for trial, outcome in self._backend(pending):
            self._journal.add(trial, outcome)
            self._bar.advance(task)
        self._bar.remove_task(task)
        return [self._journal[trial] for trial in trials]

    def play_all(self, trials: Sequence[Trial], activity: str = "Playing") -> list[Outcome]:
        """The same, for work that cannot do without any of them."""
        outcomes = self.play(trials, activity)
        for trial, outcome in zip(trials, outcomes, strict=True):
            if "error" in outcome:
                raise LockerGymError(
                    f"Agent '{trial.agent}' raised on seed {trial.seed}, with "
                    f"{dict(trial.options)}: {outcome['error']}"
                )
        return outcomes

    def examples(self, trials: dict[Any, Trial]) -> dict[Any, History]:
        """The histories of trials that have been played."""
        return {
            key: self.player.history(trial, self._journal[trial])
            for key, trial in trials.items()
            if "error" not in self._journal[trial]
        }

    def finish(self, kind: type[AnyResults], **parts: Any) -> AnyResults:
        results = kind(description=self.description | {"finished": True}, **parts)
        if self.folder is not None:
            write_results(self.folder, results)
            write_report = getattr(reports, f"write_{self.description['kind']}_report")
            write_report(results, self.folder, overwrite=True)
        return results


@contextmanager
def start_run(
    kind: str, arena: Arena, settings: dict[str, Any], first: Trial, running: Running
) -> Iterator[Runner]:
    """Check all that can be checked, warm every agent up on ``first``, and start the workers."""
    player = Player(arena)
    description = describe(kind, player, settings, running.command)
    for agent in arena.agents:
        player.warm_up(first._replace(agent=agent))
    console = Console(stderr=True, quiet=not running.progress)
    with ExitStack() as stack:
        if running.cluster is not None:
            backend = stack.enter_context(backends.on_cluster(player, running.cluster))
        elif running.jobs > 1:
            backend = stack.enter_context(backends.in_pool(player, running.jobs))
        else:
            backend = stack.enter_context(backends.in_process(player))
        folder = None
        if running.out is not None:
            folder = claim_folder(
                running.out, description, resume=running.resume, overwrite=running.overwrite
            )
            write_description(folder, description)
        journal = Journal(folder / JOURNAL if folder else None)
        stack.callback(journal.close)
        if len(journal):
            console.print(f"Resuming, with {len(journal):,} episodes already played.")
        bar = stack.enter_context(_progress_bar(console))
        yield Runner(description, player, folder, backend, journal, bar)


def _progress_bar(console: Console) -> bars.Progress:
    return bars.Progress(
        bars.TextColumn("{task.description}"),
        bars.BarColumn(),
        bars.MofNCompleteColumn(),
        bars.TimeRemainingColumn(),
        console=console,
        transient=True,
        refresh_per_second=2,
        redirect_stdout=False,
        disable=console.quiet or not (console.is_terminal or console.is_jupyter),
    )
