import gc
import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
gc.set_threshold(50_000)  # a worker holds millions of objects, which are slow to scan


@pytest.fixture(scope="session")
def real_data():
    """The folder of real data; tests that ask for it are skipped where it is absent."""
    folder = Path(os.environ.get("LOCKER_GYM_REAL_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("no real data: set LOCKER_GYM_REAL_DATA to its folder")
    return folder.resolve()


@pytest.fixture
def cli(capsys):
    """Run ``locker-gym`` in this process. Returns its exit status and all that it printed."""
    from locker_gym.cli import main

    def run(*arguments):
        with pytest.raises(SystemExit) as exit_:
            main([str(argument) for argument in arguments])
        printed = capsys.readouterr()
        return exit_.value.code, printed.out + printed.err

    return run


@pytest.fixture(scope="module")
def cluster():
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        host="127.0.0.1",
        n_workers=2,
        threads_per_worker=1,
        dashboard_address=None,
        scheduler_kwargs={
            "dashboard": False,
            "dashboard_address": "127.0.0.1:0",
            "allowed_failures": 0,  # so that every trial that a lost worker held is blamed
        },
    ) as local:
        yield local.scheduler_address
