"""Interrupts, kills and clusters change no result."""

import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal

from locker_gym.agents import Random
from locker_gym.errors import InputError
from locker_gym.evaluation import benchmark, load_results, site, study, sweep
from tests.evaluation.towns import Fatal, Gated, untimed, wait_for

ROOT = Path(__file__).parents[2]
needs_signals = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")


def test_an_interrupted_run_plays_only_what_it_lacks_despite_a_torn_line(town, tmp_path):
    seeds, interrupts = [], [3]

    class Interrupted(Random):
        def reset(self, problem, seed=None):
            if seed in interrupts:
                raise KeyboardInterrupt
            seeds.append(seed)
            super().reset(problem, seed)

    out = tmp_path / "out"
    with pytest.raises(KeyboardInterrupt):
        benchmark(town, {"random": Interrupted}, 5, out=out)
    with pytest.raises(InputError, match="unfinished"):
        load_results(out)
    journal = out / "journal.jsonl"
    journal.write_bytes(journal.read_bytes()[:-9])
    seeds.clear()
    interrupts.clear()
    frame = benchmark(town, {"random": Interrupted}, 5, out=out)
    assert seeds[3:] == [2, 3, 4]  # after the warm-up, and the check of the two that it has
    assert len(journal.read_text().splitlines()) == 5
    assert_frame_equal(untimed(frame), untimed(benchmark(town, ["random"], 5)), check_exact=True)


@needs_signals
def test_a_killed_command_resumes_and_leaves_no_workers(town, tmp_path):
    psutil = pytest.importorskip("psutil")
    out, spec = tmp_path / "out", f"tests.evaluation.towns:Gated({str(tmp_path)!r})"
    command = [sys.executable, "-m", "locker_gym", "bench", "--scenario", town, "--out", out]
    command += ["--agents", f"random={spec}", "--episodes", "6", "--jobs", "2"]
    journal = out / "journal.jsonl"
    with subprocess.Popen(command, cwd=ROOT, stderr=subprocess.DEVNULL) as run:
        try:
            wait_for(lambda: journal.exists() and journal.read_text().count("\n") == 5)
            workers = psutil.Process(run.pid).children()
        finally:
            run.kill()

    def is_gone(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_for(lambda: all(map(is_gone, workers)))
    (tmp_path / "resets").unlink()
    frame = benchmark(town, {"random": spec}, 6, out=out)
    assert (tmp_path / "resets").read_text().split()[4:] == ["3"]  # after a warm-up and 3 checks
    assert_frame_equal(untimed(frame), untimed(benchmark(town, ["random"], 6)), check_exact=True)


def test_an_episode_that_kills_its_worker_is_named_and_fails_alone(town, tmp_path):
    with pytest.warns(UserWarning, match=r"1 of 8 episodes, with seed 0\..*died.*exit status 9"):
        frame = benchmark(town, {"random": Fatal(0)}, 8, jobs=2, out=tmp_path / "out")
    expected = benchmark(town, ["random"], 8)
    assert_frame_equal(untimed(frame)[1:], untimed(expected)[1:], check_dtype=False)
    assert load_results(tmp_path / "out").summary["failed"].tolist() == [1]


@needs_signals
def test_a_live_folder_is_refused_and_a_worker_killed_from_outside_costs_nothing(town, tmp_path):
    out = tmp_path / "out"
    with ThreadPoolExecutor(1) as thread:
        run = thread.submit(benchmark, town, {"random": Gated(tmp_path)}, 8, jobs=2, out=out)
        wait_for(lambda: (tmp_path / "waiting").exists() or run.done())
        try:
            for choice in ({}, {"overwrite": True}, {"resume": True}):
                with pytest.raises(InputError, match="in use by another run"):
                    benchmark(town, ["nearest"], 1, out=out, **choice)
        finally:
            os.kill(int((tmp_path / "pid").read_text()), signal.SIGKILL)
        frame = run.result()
    assert_frame_equal(untimed(frame), untimed(benchmark(town, ["random"], 8)), check_exact=True)


def test_study_site_and_sweep_are_the_same_on_a_cluster(town, cluster):
    for run, arguments in ((study, {}), (site, {"choosing_days": 2}), (sweep, {})):
        here, there = (
            run(town, agent="random", episodes=2, cluster=address, **arguments)
            for address in (None, cluster)
        )
        assert_frame_equal(untimed(here.summary), untimed(there.summary), check_exact=True)


@needs_signals
def test_a_cluster_that_loses_a_worker_midway_gives_the_local_results(town, tmp_path, cluster):
    with ThreadPoolExecutor(1) as thread:
        run = thread.submit(benchmark, town, {"random": Gated(tmp_path)}, 12, cluster=cluster)
        wait_for(lambda: (tmp_path / "waiting").exists() or run.done())
        worker = int((tmp_path / "pid").read_text())
        assert worker != os.getpid()
        os.kill(worker, signal.SIGKILL)
        frame = run.result()
    assert_frame_equal(untimed(frame), untimed(benchmark(town, ["random"], 12)), check_exact=True)


def test_on_a_cluster_too_only_the_episode_that_kills_its_worker_fails(town, cluster):
    with pytest.warns(UserWarning, match=r"1 of 8 episodes, with seed 2\."):
        frame = benchmark(town, [Fatal(2)], 8, cluster=cluster)
    assert frame["cost"].drop(2).equals(benchmark(town, ["random"], 8)["cost"].drop(2))
