"""The ``rgb_array`` mode: a map, with the clock, the cost and a legend beside it."""

from locker_gym.arrays import Array
from locker_gym.clock import format_clock
from locker_gym.drawing import layers, legend
from locker_gym.drawing.canvas import DARK, MUTED, ROADS, WHITE, Rect
from locker_gym.drawing.captions import format_cost, van_status
from locker_gym.drawing.panel import MapPanel
from locker_gym.drawing.raster import RasterCanvas
from locker_gym.drawing.scene import Scene, scene_at
from locker_gym.drawing.viewport import Viewport
from locker_gym.mdp.history import History
from locker_gym.mdp.problem import Problem
from locker_gym.mdp.state import State

WIDTH, HEIGHT = 992, 720  # multiples of 16, as video encoders prefer
MAP = Rect(0, 0, 768, HEIGHT)
_FIGURES = Rect(MAP.width, 0, WIDTH - MAP.width, 364)
_LEGEND = Rect(MAP.width, _FIGURES.height, _FIGURES.width, HEIGHT - _FIGURES.height)
_LEFT, _RIGHT, _ROW = MAP.width + 20, WIDTH - 20, 22
_MOST_VANS_LISTED = 7


class RgbViewer:
    """Redraws the legend and the roads only when they change."""

    def __init__(self) -> None:
        self._canvas = RasterCanvas(WIDTH, HEIGHT)
        self._map = MapPanel(self._canvas, MAP)
        self._legend: list[legend.LegendEntry] = []

    def render(self, history: History) -> Array:
        """(720, 992, 3) uint8."""
        scene = scene_at(history)
        self._map.draw(history, scene, Viewport.of([history], MAP, margin=30))
        self._draw_legend(history.problem)
        self._draw_figures(scene, history.state)
        return self._canvas.image()

    def close(self) -> None:
        """There is nothing to release."""

    def _draw_legend(self, problem: Problem) -> None:
        entries = legend.stop_entries(problem) + legend.road_entries(problem)
        if entries == self._legend:
            return
        self._legend, y = entries, HEIGHT - 24
        self._canvas.fill(_LEGEND, WHITE)
        for entry in reversed(entries):
            legend.draw_entry(self._canvas, _LEFT, y, entry)
            y -= 34 if entry.is_heading else 21

    def _draw_figures(self, scene: Scene, state: State) -> None:
        canvas, customers = self._canvas, scene.problem.n_customers
        canvas.fill(_FIGURES, WHITE)
        canvas.text(_LEFT, 86, "Cost so far", 12, MUTED)
        canvas.text(_LEFT, 146, "Customers served", 12, MUTED)
        canvas.text(_LEFT, 42, format_clock(state.time), 36, DARK, bold=True)
        canvas.text(_LEFT, 110, format_cost(sum(state.costs)), 22, DARK, bold=True)
        canvas.text(_RIGHT, 146, f"{scene.n_delivered}/{customers}", 12, DARK, "end", bold=True)
        canvas.fill(Rect(_LEFT, 160, _RIGHT - _LEFT, 6), ROADS[0])
        canvas.fill(Rect(_LEFT, 160, (_RIGHT - _LEFT) * scene.n_delivered / customers, 6), DARK)
        listed = min(len(state.fleet), _MOST_VANS_LISTED)
        for number in range(listed):
            y, decides = 194 + number * _ROW, number == state.vehicle and not state.done
            layers.draw_van(canvas, _LEFT + 11, y, number, 17)
            canvas.text(_LEFT + 30, y, van_status(state, number), 12, DARK, bold=decides)
        if listed < len(state.fleet):
            canvas.text(
                _LEFT, 194 + listed * _ROW, f"and {len(state.fleet) - listed} more", 12, MUTED
            )
