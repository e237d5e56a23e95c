"""Every ``locker-gym`` command in the docs runs, at a small size and on stand-ins for downloads."""

import re
import shlex
from pathlib import Path

import osmnx  # noqa: F401 (a fixture below needs it, so a run without it skips the file here)
import pandas as pd
import pytest

from tests.cli import osm_stand_in as osm
from tests.cli.test_import_maps import tables  # noqa: F401
from tests.cli.test_import_osm import server as map_servers  # noqa: F401
from tests.conftest import ROOT
from tests.evaluation.test_competition import repository as competition  # noqa: F401
from tests.evaluation.test_locker_cases import repository as locker_cases  # noqa: F401
from tests.test_docs import PAGES, blocks, named
from tests.wave_instances import write_instance

TUTORIALS = ("docs/own-city.md", "docs/study.md")  # each names the reports that it writes
# Pages that continue another, and so run after it.
CONTINUES = {"docs/what-if.md": "docs/own-city.md"}
# What is added to a command that starts so. Of a flag that is given twice, the last counts.
SMALL = {
    "bench|sweep|study": "--episodes 2 --jobs 1",
    "solve": "--episodes 2",
    "(bench|animate|study)(?!.*--scenario)(?!.*Offers)": "--set customers=8",
    "animate": "--seconds 1 --width 280",
    "compete": "--jobs 1",
    "compete training": "--days 1",
    "train": "--steps 1",
    "train --(env Dispatch|recipe)": "--set customers=8",
    "(bench|sweep|train) --env Offers": "--set days=1 --set volume=0.1",
    "site --scenario (my-orders|jilin)": "--candidates 1 --choosing-days 12 --episodes 2 --jobs 1 "
    "--set days=1 --set home_min=10",
    "site --scenario bundled:city": "--choosing-days 2 --episodes 2 --jobs 1",
    "sweep --scenario my-orders": "--set days=1",
}


def commands(page):
    script = "".join(blocks(page, "sh|console"))
    return re.findall(r"^(?:\$ )?(?:/usr/bin/time )?locker-gym (.*)", script, re.M)


def benchmarking(request, run):
    for seed, results in enumerate(("first", "second")):
        run(f"train --env Tiny --recipe ppo --seed {seed} --out runs/ppo-{seed}")
        run(f"bench --agents rollout,runs/ppo-{seed} --out {results}")
    return {"tcp://127.0.0.1:8786": request.getfixturevalue("cluster")}


def waves(request, run):
    request.getfixturevalue("competition")
    Path("training").mkdir()
    return {"INSTANCE": str(write_instance(Path("training/a.txt")))}


def importing(request, run):
    request.getfixturevalue("tables")
    points = {point: (lon - 1.2, lat + 3.07) for point, (lon, lat) in osm.POINTS.items()}
    osm.write_map(Path("bremen-latest.osm.pbf"), points)
    return {}


def lockers(request, run):
    request.getfixturevalue("locker_cases").rename("locker_delivery")
    Path("plan.txt").write_text("vans: one\nwindows: no\nroute: 5(2) 1 3 4\n")
    return {"INSTANCE": "locker_delivery/instances/instances/n4l1w9.001.txt", "PLAN": "plan.txt"}


def own_city(request, run):
    monkeypatch = request.getfixturevalue("monkeypatch")
    monkeypatch.setitem(osm.PLACES, "Piedmont, California, USA", osm.PLACES["Ringtown"])
    days = pd.date_range("2022-05-02 08:00", periods=60, freq="6h").strftime("%m-%d %H:%M:%S")
    places = [(126.56 + order % 7 / 1000, 43.87 + order % 5 / 1000) for order in range(60)]
    log = pd.DataFrame(places, columns=["lng", "lat"]).assign(region_id=31, accept_time=days)
    log.to_csv("lade_jilin.csv.gz", index_label="order_id")
    log[["lng", "lat"]].to_csv("list.csv", index=False)
    return {}


def training(request, run):
    (recipe,) = blocks(ROOT / "docs/training.md", "toml")
    Path("mine.toml").write_text(recipe)
    run("import orders bundled:generated --out my-orders")
    return {}


# Each of these makes the files that a page's commands read, and gives the words to replace.
STAND_INS = {
    "docs/benchmarking.md": benchmarking,
    "docs/competition.md": waves,
    "docs/importing.md": importing,
    "docs/lockers.md": lockers,
    "docs/own-city.md": own_city,
    "docs/training.md": training,
}


@pytest.mark.parametrize(
    "name", [named(page) for page in PAGES if commands(page) and named(page) not in CONTINUES]
)
def test_a_page_s_commands_run(name, cli, request, tmp_path, monkeypatch):
    def run(line):
        words = shlex.split(line, comments=True)
        for start, flags in SMALL.items():
            if re.match(start, line):
                words += flags.split()
        status, printed = cli(*words)
        assert status == 0, f"{line}\n{printed}"

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("locker_gym.evaluation.locker_plans.sizing.SIZING_DAYS", 50)
    monkeypatch.setattr("locker_gym.training.tasks.base.Task.validation_days", lambda _: 2)
    pages = [ROOT / one for one in (name, *(one for one in CONTINUES if CONTINUES[one] == name))]
    replaced = STAND_INS[name](request, run) if name in STAND_INS else {}
    for line in (line for page in pages for line in commands(page)):
        for old, new in replaced.items():
            line = line.replace(old, new)
        run(line)
    text = "".join(page.read_text("utf-8") for page in pages)
    promised = re.findall(r"`([\w-]+/\w+\.html)`", text)
    assert promised or name not in TUTORIALS
    assert all(Path(path).exists() for path in promised)


def test_the_docs_commands_are_found():
    assert sum(len(commands(page)) for page in PAGES) > 20
