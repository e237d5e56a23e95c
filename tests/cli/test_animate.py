"""``locker-gym animate``."""

import gymnasium as gym
import numpy as np
import pytest
from PIL import Image, ImageSequence

from locker_gym.agents import make_agent
from locker_gym.drawing.animation import AnimatedEpisode
from locker_gym.drawing.canvas import LATE, SHELF, VANS
from locker_gym.evaluation import play_episode
from tests.drawing.episodes import NINE, after, same_day, where

QUICK = ("animate", "--env", "Tiny", "--seconds", 1)


def frames_of(path):
    with Image.open(path) as gif:
        return [np.asarray(frame.convert("RGB")) for frame in ImageSequence.Iterator(gif)]


def test_the_default_length_is_small_and_shows_the_days_that_bench_plays(cli, tmp_path):
    out = tmp_path / "new" / "day.gif"
    status, printed = cli("animate", "--agents", "nearest,random", "--seed", 3, "--out", out)
    assert status == 0
    for name in ("nearest", "random"):
        cost = play_episode(gym.make("LockerGym/City30-v0"), make_agent(name), 3).cost
        assert f"{name}: cost {cost:,.0f}" in printed
    assert out.stat().st_size < 1_300_000
    with Image.open(out) as gif:
        assert (gif.n_frames, gif.info["loop"]) == (125, 0)


def test_the_maps_share_a_day_and_a_clock(cli, tmp_path):
    out = tmp_path / "day.gif"
    assert cli(*QUICK, "--agents", "one=nearest,two=nearest", "--width", 300, "--out", out)[0] == 0
    maps = [(frame[60:340, 12:312], frame[60:340, 324:624]) for frame in frames_of(out)]
    assert all(np.array_equal(left, right) for left, right in maps)
    first, middle = (len(where(maps[place][0], VANS[0])) for place in (0, len(maps) // 2))
    assert middle > first > 0


def test_the_cost_shown_is_the_last_one_booked():
    replay = AnimatedEpisode("a", after([]).history(), [0, 0, 60, 90], [0, 5, 8, 20], [0] * 4)
    assert [replay.cost_at(time) for time in (0, 59, 60, 1000)] == [5, 5, 8, 20]


def test_a_same_day_cost_accrues_between_decisions_on_top_of_the_penalties_so_far():
    times = NINE + np.array([0, 300, 2610])
    replay = AnimatedEpisode("a", same_day().history(), times, [0, 1, 99], [0, 5000, 7000])
    assert replay.cost_at(NINE + 60) == pytest.approx(500)
    assert replay.cost_at(NINE + 360) == pytest.approx(6 * 500 + 200 + 5000)  # one minute late
    assert replay.cost_at(NINE + 2610) == 99


@pytest.mark.parametrize(("chance", "has_orders"), [(1, True), (0, False)])
def test_a_same_day_gif_keeps_the_colours_of_the_shelf_and_of_lateness(
    cli, tmp_path, chance, has_orders
):
    settings = "orders=true", f"chance={chance}", "early=1", "promise_min=0", "capacity=1"
    arguments = [word for setting in settings for word in ("--set", setting)]
    assert cli(*QUICK, *arguments, "--agents", "nearest", "--out", tmp_path / "day.gif")[0] == 0
    maps = [frame[56:300] for frame in frames_of(tmp_path / "day.gif")]
    assert (len(where(maps[0], SHELF)) > 0) == has_orders
    assert (len(where(maps[-1], LATE)) > 0) == has_orders


def test_a_file_is_replaced_only_when_asked(cli, tmp_path):
    out = tmp_path / "day.gif"
    out.write_text("mine")
    arguments = (*QUICK, "--agents", "아주 " * 20 + "긴 이름=nearest", "--out", out)
    status, printed = cli(*arguments)
    assert (status, out.read_text()) == (2, "mine")
    assert "--overwrite" in printed
    status, printed = cli(*arguments, "--overwrite")
    assert (status, len(frames_of(out))) == (0, 12)
    assert "Warning" not in printed


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--agents", "rolout"), "Did you mean 'rollout'?"),
        (("--agents", ","), "1 to 6 agents"),
        (("--out", "day.mp4"), ".gif"),
        (("--seconds", "nan"), "--seconds"),
        (("--set", "vehicle=2"), "Did you mean 'vehicles'?"),
        (("--set", "render_mode=human"), "render_mode"),
        (("--agents", "tests.evaluation.towns:Fragile", "--seed", 2), "raised on seed 2"),
    ],
)
def test_a_mistake_gets_one_message_and_no_file(cli, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    status, printed = cli(*QUICK, "--agents", "nearest", *arguments)
    assert status == 2
    assert message in printed
    assert not list(tmp_path.iterdir())
