"""The three render modes, and video."""

import os
import shutil
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest
from matplotlib.font_manager import findSystemFonts

from locker_gym import LockerEnv
from locker_gym.drawing import raster
from locker_gym.drawing.canvas import DARK, ROADS, VANS
from locker_gym.drawing.rgb import MAP
from locker_gym.mdp.stops import Stops
from locker_gym.roads.network import Network
from locker_gym.roads.traffic import TrafficModel
from locker_gym.scenarios import Scenario
from tests.drawing.episodes import LOCKER, NEAR, after, count_near, steps, street, where

pytestmark = pytest.mark.filterwarnings("error")


def pixel(east, north):
    """The street is 2600 m by 2000 m, and fills the map's width but for its margins."""
    scale = (MAP.width - 60) / 2600
    return np.array([30 + east * scale, MAP.height / 2 - (north - 1000) * scale])


def map_of(env):
    return env.render()[:, : MAP.width]


def run_python(code, *prefix):
    screens = ("DISPLAY", "WAYLAND_DISPLAY", "MPLBACKEND")
    environ = {name: value for name, value in os.environ.items() if name not in screens}
    code = f"import sys, gymnasium as gym, locker_gym\n{code}"
    command = [*prefix, sys.executable, "-W", "error", "-c", code]
    done = subprocess.run(command, env=environ, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_a_van_is_drawn_where_its_path_says_with_a_trail_behind_and_dashes_ahead():
    frame = map_of(after([NEAR, LOCKER]))
    van, behind, ahead, across_country = (
        count_near(frame, VANS[1], pixel(*place), 16)
        for place in ((1500, 0), (500, 0), (2000, 1000), (1000, 1000))
    )
    assert van > 300 > behind > ahead > across_country == 0


def test_walks_appear_when_their_locker_is_chosen():
    before, chosen = map_of(after([NEAR])), map_of(after([NEAR, LOCKER]))
    for east in (1700, 2300):
        x, y = pixel(east, 2000).astype(int)
        darkest = [frame[y - 3 : y + 4, x - 9 : x + 9].min() for frame in (before, chosen)]
        assert darkest[1] < 100 < 200 < darkest[0]


def test_the_two_directions_of_a_road_have_their_own_colours_and_keep_right():
    frame = map_of(after([], street(westward_kmh=9)))
    x, y = pixel(500, 0).astype(int)
    flowing, jammed = (where(frame[:, x : x + 1], ROADS[grade])[:, 1] for grade in (0, 3))
    assert y - 12 < jammed.mean() < y < flowing.mean() < y + 12


def test_what_is_kept_between_frames_never_shows_in_a_later_one():
    env = LockerEnv(gym.spec("LockerGym/City30-v0").kwargs["scenario"], "rgb_array", customers=8)
    env.reset(seed=5)
    env.render()
    frames = [env.render() for _ in steps(env)]
    env.close()
    assert np.array_equal(frames[-1], env.render())
    assert not np.array_equal(frames[0], frames[-1])
    assert (frames[0].shape, frames[0].dtype) == ((720, 992, 3), np.uint8)


@pytest.mark.parametrize("spread", [100, 0], ids=["positions", "all at one point"])
def test_a_table_of_distances_has_routes_but_no_roads(spread):
    x, y = spread * np.cos(np.arange(6)), spread * np.sin(np.arange(6))
    tail, head = np.nonzero(~np.eye(6, dtype=bool))
    network = Network(x, y, tail, head, [100] * 30, [36] * 30, through=False)
    scenario = Scenario(network, TrafficModel(network.speed_kmh), Stops(np.arange(6), x, y, 5))
    frame = map_of(after([1, 2, 3], scenario))
    assert len(where(frame, ROADS[0], tolerance=2)) < 100
    assert len(where(frame, VANS[0])) > 100
    assert "." not in "".join(after([1], scenario, "ansi").render().splitlines()[1:29])


def test_text_tells_the_same_story():
    env = after([NEAR, LOCKER], mode="ansi")
    lines = env.render().splitlines()
    # Van 0 drove 100 s and served for 50 s; van 1's locker takes 60 s, a fee and two 600 m walks.
    cost = 210 / 60 * 500 + 1500 + 2 * 0.6 * 2000
    assert lines[0] == f"09:02  cost {cost:,.0f}  1 of 4 delivered"
    drawn = [line.strip("| ") for line in lines[2:28] if line.strip("| ")]
    assert drawn[0].replace(" ", "") == "wUw"
    assert "".join(sign for sign in drawn[-1] if sign not in "*+") == "D01o"
    assert lines[-3:] == [
        "van 0: at stop 1, load 11, decides",
        "van 1: to stop 5, load 10",
        "locker 5 serves 3, 4",
    ]


def test_a_letter_that_no_font_has_becomes_a_question_mark():
    unassigned = "\u0378"
    shown, expected = (raster.text_image(f"a{one}", 12, DARK, False) for one in (unassigned, "?"))
    assert np.array_equal(shown, expected)


def test_korean_is_set_in_a_font_that_has_it():
    if not any("NotoSansCJK" in file for file in findSystemFonts()):
        pytest.skip("needs Noto Sans CJK")
    one, other = (raster.text_image(words, 12, DARK, False) for words in ("대전", "서울"))
    assert not np.array_equal(one, other)


def test_each_mode_loads_no_more_than_it_needs_and_none_needs_a_display():
    run_python("""
unneeded = {"ansi": "matplotlib", "rgb_array": "matplotlib.pyplot", "human": "pygame"}
for mode, unwanted in unneeded.items():
    with gym.make("LockerGym/Tiny-v0", render_mode=mode) as env:
        env.reset(seed=0)
        env.step(1)
        assert (env.render() is None) == (mode == "human")
    assert unwanted not in sys.modules, mode
""")


@pytest.mark.skipif(not shutil.which("xvfb-run"), reason="needs Xvfb")
def test_the_window_shows_the_picture_and_closes():
    pytest.importorskip("tkinter")
    code = """
from matplotlib import pyplot
shown, drawn = (gym.make("LockerGym/Tiny-v0", render_mode=mode) for mode in ("human", "rgb_array"))
for env in shown, drawn:
    env.reset(seed=0)
    env.step(1)
assert (pyplot.gcf().axes[0].images[0].get_array() == drawn.render()).all()
shown.close()
assert not pyplot.get_fignums()
"""
    run_python(code, "xvfb-run", "-a")


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning")
def test_record_video_writes_a_frame_for_each_decision(tmp_path):
    moviepy = pytest.importorskip("moviepy")
    env = gym.make("LockerGym/Tiny-v0", render_mode="rgb_array")
    with gym.wrappers.RecordVideo(env, str(tmp_path / "video")) as recorder:
        frames = [env.render() for _ in steps(recorder)]
    with moviepy.VideoFileClip(tmp_path / "video" / "rl-video-episode-0.mp4") as clip:
        filmed = list(clip.iter_frames())
    assert len(filmed) == len(frames)
    errors = [np.abs(frame.astype(int) - filmed[-1]).mean() for frame in frames]
    assert np.argmin(errors) == len(frames) - 1
