"""The ``rgb_array`` mode: a map, with the clock, the cost and a legend beside it."""

import numpy as np

from locker_gym.arrays import Array
from locker_gym.clock import format_clock
from locker_gym.drawing import legend, painting
from locker_gym.drawing.congestion import GRADE_NAMES, has_streets, road_grades
from locker_gym.drawing.palette import INK, LAND, MUTED, PAPER, ROADS
from locker_gym.drawing.raster import Raster
from locker_gym.drawing.scene import Scene, scene_at
from locker_gym.drawing.view import Box, View
from locker_gym.drawing.wording import format_cost, van_status
from locker_gym.mdp.history import History
from locker_gym.mdp.problem import Problem
from locker_gym.mdp.state import State

WIDTH, HEIGHT = 992, 720  # multiples of 16, as video encoders prefer
MAP = Box(0, 0, 768, HEIGHT)
_LEFT, _RIGHT, _ROW = MAP.width + 20, WIDTH - 20, 22
_MOST_VANS_LISTED = 7


class PictureViewer:
    """Keeps the legend while the problem lasts, and the roads while their grades and view do."""

    def __init__(self) -> None:
        self._page = Raster(WIDTH, HEIGHT)
        self._problem: Problem | None = None
        self._roads_shown: tuple[View, bytes] | None = None
        self._backdrop = self._page.save()

    def render(self, history: History) -> Array:
        """(720, 992, 3) uint8."""
        page, scene, view = self._page, scene_at(history), View.of([history], MAP, margin=26)
        self._lay_backdrop(history, view)
        page.clip = MAP
        painting.paint_routes(page, view, scene)
        painting.paint_stops(page, view, scene)
        painting.paint_vans(page, view, scene)
        page.clip = None
        self._write_figures(scene, history.state)
        return page.image()

    def close(self) -> None:
        self._problem = None

    def _lay_backdrop(self, history: History, view: View) -> None:
        page, problem = self._page, history.problem
        page.restore(self._backdrop)
        if problem is not self._problem:
            self._problem, self._roads_shown = problem, None
            self._write_legend(problem)
        grades = road_grades(history, history.state.time) if has_streets(problem) else np.empty(0)
        if self._roads_shown != (view, grades.tobytes()):
            self._roads_shown = view, grades.tobytes()
            page.fill(MAP, LAND)
            if len(grades):
                page.clip = MAP
                painting.paint_roads(page, view, problem, grades)
                painting.paint_scale_bar(page, view)
            self._backdrop = page.save()

    def _write_legend(self, problem: Problem) -> None:
        page = self._page
        page.fill(Box(MAP.width, 0, WIDTH - MAP.width, HEIGHT), PAPER)
        rows = legend.stop_entries(problem)
        if has_streets(problem):
            rows += ["", legend.ROAD_HEADING, *GRADE_NAMES]
        for place, row in enumerate(reversed(rows)):
            y = HEIGHT - 24 - place * (_ROW - 1)
            if row == legend.ROAD_HEADING:
                page.text(_LEFT, y, row, legend.TEXT_SIZE, INK)
            elif row:
                legend.paint_entry(page, _LEFT, y, row)
        page.text(_LEFT, 86, "Cost so far", 12, MUTED)
        page.text(_LEFT, 146, "Customers served", 12, MUTED)

    def _write_figures(self, scene: Scene, state: State) -> None:
        page, customers = self._page, scene.problem.n_customers
        page.text(_LEFT, 42, format_clock(state.time), 36, INK, bold=True)
        page.text(_LEFT, 110, format_cost(sum(state.costs)), 22, INK, bold=True)
        page.text(_RIGHT, 146, f"{scene.n_delivered}/{customers}", 12, INK, "end", bold=True)
        page.fill(Box(_LEFT, 160, _RIGHT - _LEFT, 6), ROADS[0])
        page.fill(Box(_LEFT, 160, (_RIGHT - _LEFT) * scene.n_delivered / customers, 6), INK)
        listed = min(len(state.fleet), _MOST_VANS_LISTED)
        for number in range(listed):
            y, decides = 194 + number * _ROW, number == state.vehicle and not state.done
            painting.paint_van(page, _LEFT + 11, y, number, 17)
            page.text(_LEFT + 30, y, van_status(state, number), 12, INK, bold=decides)
        if listed < len(state.fleet):
            page.text(
                _LEFT, 194 + listed * _ROW, f"and {len(state.fleet) - listed} more", 12, MUTED
            )
