"""A map on a page of pixels, drawn frame after frame."""

import numpy as np

from locker_gym.drawing import painting
from locker_gym.drawing.congestion import has_streets, road_grades
from locker_gym.drawing.palette import LAND
from locker_gym.drawing.raster import Raster
from locker_gym.drawing.scene import Scene
from locker_gym.drawing.view import Box, View
from locker_gym.mdp.history import History


class MapPanel:
    """Keeps the picture of the roads for as long as their grades and the view stay the same."""

    def __init__(self, page: Raster, box: Box) -> None:
        self._page, self._box = page, box
        self._shown: tuple[object, ...] = ()
        self._roads = page.area(box).copy()

    def draw(self, history: History, scene: Scene, view: View) -> None:
        page, problem = self._page, history.problem
        page.clip = self._box
        grades = road_grades(history, scene.time) if has_streets(problem) else np.empty(0)
        wanted = (problem.network, view, grades.tobytes())
        if wanted == self._shown:
            page.area(self._box)[:] = self._roads
        else:
            page.fill(self._box, LAND)
            if len(grades):
                painting.paint_roads(page, view, problem, grades)
                painting.paint_scale_bar(page, view)
            self._shown, self._roads = wanted, page.area(self._box).copy()
        painting.paint_routes(page, view, scene)
        painting.paint_stops(page, view, scene)
        painting.paint_stop_numbers(page, view, problem)
        painting.paint_vans(page, view, scene)
        page.clip = None
