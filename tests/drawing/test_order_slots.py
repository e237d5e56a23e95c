"""Pictures of days with order slots, and with a van for every order."""

import numpy as np

from locker_gym import LockerEnv
from locker_gym.agents import NearestNeighbor
from locker_gym.drawing import make_viewer
from locker_gym.drawing.canvas import Rect
from locker_gym.drawing.scene import scene_at
from locker_gym.drawing.viewport import Viewport
from locker_gym.evaluation import play_episode
from locker_gym.scenarios import competition_day, read_waves, replay_routes
from tests.mdp.test_slots import city_with_slots
from tests.wave_instances import write_instance


def test_a_large_fleet_is_counted_and_each_leg_is_the_road_that_a_search_finds(tmp_path):
    env = LockerEnv(read_waves(write_instance(tmp_path / "small.txt")), render_mode="rgb_array")
    day = competition_day(env.scenario, 0)
    stops = range(1, len(day.orders) + 1)
    trips = [stops[first : first + 3] for first in range(0, len(stops), 3)]
    replay_routes(env, trips, day=day)
    history = env.history()
    for leg in history.legs:
        assert np.array_equal(leg.roads, history.problem.path(leg.origin, leg.target, leg.decided))
    assert len(scene_at(history).vans) <= len(trips) < len(history.state.fleet)
    text = make_viewer("ansi", 4).render(history)
    assert f"0 vans out, {len(trips)} trips done" in text
    assert len(text.splitlines()) < 40
    assert env.render().shape == (720, 992, 3)


def test_the_view_of_a_logs_day_allows_for_the_orders_to_come():
    env = LockerEnv(city_with_slots(), render_mode="rgb_array")
    env.reset(seed=1)
    first, view = env.render(), Viewport.of([env.history()], Rect(0, 0, 99, 99), 0, steady=True)
    play_episode(env, NearestNeighbor(), 1)
    pixels = view.pixels(np.array([(order.x, order.y) for order in env.state.orders.values()]))
    assert ((pixels >= 0) & (pixels <= 99)).all()
    assert (env.render() != first).any()
