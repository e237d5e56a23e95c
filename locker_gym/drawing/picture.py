"""The ``rgb_array`` mode: a map, with the clock, the cost and a legend beside it."""

from locker_gym.arrays import Array
from locker_gym.clock import format_clock
from locker_gym.drawing import legend, painting
from locker_gym.drawing.palette import INK, MUTED, PAPER, ROADS
from locker_gym.drawing.panel import MapPanel
from locker_gym.drawing.raster import Raster
from locker_gym.drawing.scene import Scene, scene_at
from locker_gym.drawing.view import Box, View
from locker_gym.drawing.wording import format_cost, van_status
from locker_gym.mdp.history import History
from locker_gym.mdp.problem import Problem
from locker_gym.mdp.state import State

WIDTH, HEIGHT = 992, 720  # multiples of 16, as video encoders prefer
MAP = Box(0, 0, 768, HEIGHT)
_FIGURES = Box(MAP.width, 0, WIDTH - MAP.width, 364)
_LEGEND = Box(MAP.width, _FIGURES.height, _FIGURES.width, HEIGHT - _FIGURES.height)
_LEFT, _RIGHT, _ROW = MAP.width + 20, WIDTH - 20, 22
_MOST_VANS_LISTED = 7


class PictureViewer:
    """Redraws the legend and the roads only when they change."""

    def __init__(self) -> None:
        self._page = Raster(WIDTH, HEIGHT)
        self._map = MapPanel(self._page, MAP)
        self._legend: list[legend.Entry] = []

    def render(self, history: History) -> Array:
        """(720, 992, 3) uint8."""
        scene = scene_at(history)
        self._map.draw(history, scene, View.of([history], MAP, margin=30))
        self._write_legend(history.problem)
        self._write_figures(scene, history.state)
        return self._page.image()

    def close(self) -> None:
        """There is nothing to release."""

    def _write_legend(self, problem: Problem) -> None:
        entries = legend.stop_entries(problem) + legend.road_entries(problem)
        if entries == self._legend:
            return
        self._legend, y = entries, HEIGHT - 24
        self._page.fill(_LEGEND, PAPER)
        for entry in reversed(entries):
            legend.paint_entry(self._page, _LEFT, y, entry)
            y -= 34 if entry.is_heading else 21

    def _write_figures(self, scene: Scene, state: State) -> None:
        page, customers = self._page, scene.problem.n_customers
        page.fill(_FIGURES, PAPER)
        page.text(_LEFT, 86, "Cost so far", 12, MUTED)
        page.text(_LEFT, 146, "Customers served", 12, MUTED)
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
