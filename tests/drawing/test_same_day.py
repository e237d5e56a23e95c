"""Pictures of same-day delivery, on a day that is worked out on paper in ``episodes.py``."""

import numpy as np
import pytest

from locker_gym.drawing.animation import AnimatedEpisode, side_by_side
from locker_gym.drawing.canvas import DARK, FAINT, LATE, SHELF, VANS
from locker_gym.drawing.rgb import MAP
from locker_gym.drawing.scene import scene_at
from tests.drawing.episodes import (
    CORNER,
    LOCKER,
    NEAR,
    NINE,
    THREE_TRIPS,
    count_near,
    same_day,
    where,
)

pytestmark = pytest.mark.filterwarnings("error")

MAP_HEIGHT = 664
SHELF_ROW, VAN_ROW = 681, 703


def pixel(east, north):
    """The street is 2600 m by 2000 m, and fills the map's width but for its margins."""
    scale = (MAP.width - 60) / 2600
    return np.array([30 + east * scale, MAP_HEIGHT / 2 - (north - 1000) * scale])


def blocks(frame, row, colour):
    """How many separate blocks of a colour lie in a row of pixels, right of the van's icon."""
    columns = where(frame[row : row + 1, 41 : MAP.width], colour)[:, 0]
    return len(columns) and 1 + int((np.diff(columns) > 1).sum())


def test_the_rows_under_the_map_count_the_shelf_and_the_load():
    def counts(decisions):
        frame = same_day(THREE_TRIPS[:decisions]).render()
        rows = (SHELF_ROW, SHELF), (SHELF_ROW, LATE), (VAN_ROW, VANS[0]), (VAN_ROW, LATE)
        return [blocks(frame, *row) for row in rows]

    assert counts(0) == [2, 0, 0, 0]
    assert counts(2) == [0, 0, 2, 0]
    assert counts(3) == [1, 0, 1, 0]  # At 300 s the parcel for the corner is only just due.
    assert counts(4) == [0, 1, 0, 1]


def test_an_address_is_quiet_until_it_orders_and_is_ringed_once_it_is_late():
    def colours(decisions):
        frame = same_day(THREE_TRIPS[:decisions]).render()
        return [count_near(frame, one, pixel(1400, 2000), 14) > 0 for one in (FAINT, SHELF, LATE)]

    assert colours(0) == [True, False, False]
    assert colours(3)[1:] == [True, False]
    assert colours(4)[1:] == [True, True]


def test_a_miss_leaves_a_cross_beside_the_home():
    frames = (same_day(THREE_TRIPS[:5], corner_is_out=out).render() for out in (True, False))
    missed, delivered = (count_near(frame, DARK, pixel(2033, 33), 3) for frame in frames)
    assert missed > delivered == 0


def test_a_scene_has_the_present_trip_apart_from_those_that_are_over():
    history = same_day().history()
    (van,) = (scene := scene_at(history, NINE + 1900)).vans
    assert van.driven == pytest.approx(np.array([(0, 0), (1000, 0), (1500, 0)]), abs=0.01)
    assert [np.hypot(*np.diff(trip, axis=0).T).sum() for trip in van.trips] == [4000, 8000]
    assert (scene.locker_visits, scene.is_over) == ({LOCKER: 1}, False)
    last = scene_at(history)
    assert (last.locker_visits, last.is_over, last.vans[0].parked) == ({LOCKER: 2}, True, True)


@pytest.mark.parametrize(
    ("change", "seconds"), [({"last_order": 1100}, 900), ({"corner_is_out": False}, 400)]
)
def test_frames_of_two_days_are_the_same_until_the_days_differ(change, seconds):
    def frames(env):
        times, cost = [NINE, env.state.time], sum(env.state.costs)
        replay = AnimatedEpisode("a", env.history(), times, [0, cost], [0, 0])
        return side_by_side([replay], frames=30, panel_width=280)  # one each 90 s

    pairs = zip(frames(same_day()), frames(same_day(**change)), strict=True)
    first_apart = next(number for number, pair in enumerate(pairs) if not np.array_equal(*pair))
    assert first_apart == np.ceil(seconds / 90)


def test_text_tells_the_same_story():
    lines = same_day(THREE_TRIPS[:7], mode="ansi").render().splitlines()
    assert lines[0].endswith("2 of 4 delivered")
    assert lines[1] == "3 late, 1 missed, 1 brought back"
    drawn = ["".join(sign for sign in line if sign not in "| .*") for line in lines[3:29]]
    assert [line for line in drawn if line] == ["w0!", "Dxr"]
    assert lines[-3:] == [
        "shelf holds 4!",
        "van 0: at stop 5, decides, carries nothing",
        "locker 5 serves 3!",
    ]
    assert same_day(THREE_TRIPS[:4], mode="ansi").render().endswith(f"carries {CORNER}!m\n")
    assert f"shelf holds {NEAR}, {CORNER}\n" in same_day([], mode="ansi").render()
