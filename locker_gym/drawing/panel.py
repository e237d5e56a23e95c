"""A map in pixels, drawn frame after frame."""

import numpy as np

from locker_gym.drawing import layers
from locker_gym.drawing.canvas import LAND, Rect
from locker_gym.drawing.congestion import has_streets, road_grades
from locker_gym.drawing.raster import RasterCanvas
from locker_gym.drawing.scene import Scene
from locker_gym.drawing.viewport import Viewport
from locker_gym.mdp.history import History


class MapPanel:
    """Keeps the picture of the roads for as long as their grades and the view stay the same."""

    def __init__(self, canvas: RasterCanvas, box: Rect) -> None:
        self._canvas, self._box = canvas, box
        self._shown: tuple[object, ...] = ()
        self._roads = canvas.area(box).copy()

    def draw(self, history: History, scene: Scene, view: Viewport) -> None:
        canvas, problem = self._canvas, history.problem
        canvas.clip = self._box
        grades = road_grades(history, scene.time) if has_streets(problem) else np.empty(0)
        wanted = (problem.network, view, grades.tobytes())
        if wanted == self._shown:
            canvas.area(self._box)[:] = self._roads
        else:
            canvas.fill(self._box, LAND)
            if len(grades):
                layers.draw_roads(canvas, view, problem, grades)
                layers.draw_scale_bar(canvas, view)
            self._shown, self._roads = wanted, canvas.area(self._box).copy()
        layers.draw_routes(canvas, view, scene)
        layers.draw_stops(canvas, view, scene)
        layers.draw_stop_numbers(canvas, view, problem)
        layers.draw_vans(canvas, view, scene)
        canvas.clip = None
