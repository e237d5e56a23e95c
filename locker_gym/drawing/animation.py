"""Finished episodes side by side, on one clock."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from locker_gym.arrays import Array
from locker_gym.clock import INSTANT_S, format_clock
from locker_gym.drawing import legend
from locker_gym.drawing.canvas import DARK, MUTED, WHITE, Rect
from locker_gym.drawing.captions import orders_delivered, setbacks
from locker_gym.drawing.loads import draw_loads, loads_height
from locker_gym.drawing.panel import MapPanel
from locker_gym.drawing.raster import RasterCanvas, text_width
from locker_gym.drawing.scene import Scene, scene_at, timeline_of
from locker_gym.drawing.viewport import Viewport, aspect
from locker_gym.mdp.history import History
from locker_gym.mdp.problem import Problem
from locker_gym.wording import format_cost

_GAP, _HEADER, _ROW, _CLOCK_WIDTH = 12, 56, 20, 112
_MOST_COLUMNS = 3
_ROOMY_WIDTH = 364  # a narrower map has no room to name its cost beside its counts
# A same-day episode is long, so new road colours in every period would flicker and fill the file.
# Jams are too short to be shown so seldom.
_SAME_DAY_TRAFFIC_S = 1800


class AnimatedEpisode(NamedTuple):
    """One agent's finished episode, with the costs that were booked at each decision's time."""

    label: str
    history: History
    times: Sequence[float]
    costs: Sequence[float]
    penalties: Sequence[float]

    def cost_at(self, time: float) -> float:
        decision = int(np.searchsorted(self.times, time + INSTANT_S)) - 1
        if self.history.problem.rules.shared_parcels or time >= self.times[-1]:
            return self.costs[decision]
        # Hours can pass between decisions, and an overdue parcel is booked only at its visit.
        accrued = sum(timeline_of(self.history).costs_until(time).values())
        return accrued + (self.penalties[decision] if decision >= 0 else 0.0)


def side_by_side(
    episodes: Sequence[AnimatedEpisode], frames: int, panel_width: int
) -> Iterator[Array]:
    """(height, width, 3) pictures at even steps, from the start to the last van's return."""
    histories = [episode.history for episode in episodes]
    problem, panel_height = histories[0].problem, round(panel_width * aspect(histories))
    below = 0 if problem.rules.shared_parcels else loads_height(problem, panel_width)
    rows = math.ceil(len(episodes) / _MOST_COLUMNS)
    columns = math.ceil(len(episodes) / rows)
    across, down = panel_width + _GAP, _HEADER + panel_height + below + 4
    width, footer = columns * across + _GAP, rows * down + 18
    entries = _legend_places(problem, width)
    canvas = RasterCanvas(width, footer + max(entries[-1][1], _ROW) + 18)
    for x, y, entry in entries:
        legend.draw_entry(canvas, x, footer + y, entry)

    corners = [divmod(place, columns) for place in range(len(episodes))]
    boxes = [
        Rect(_GAP + column * across, _HEADER + row * down, panel_width, panel_height)
        for row, column in corners
    ]
    margin = 14 if below else 24
    panels = [(MapPanel(canvas), Viewport.of(histories, box, margin)) for box in boxes]
    end = max(episode.times[-1] for episode in episodes)
    for time in np.linspace(problem.start, end, frames):
        is_held = problem.orders and not problem.traffic.jams
        traffic_time = time - (time - problem.start) % _SAME_DAY_TRAFFIC_S if is_held else time
        for episode, (panel, view) in zip(episodes, panels, strict=True):
            scene = scene_at(episode.history, time)
            panel.draw(episode.history, scene, view, traffic_time)
            _draw_header(canvas, view.box, episode, scene)
            if below:
                under = view.box._replace(top=view.box.top + panel_height, height=below)
                draw_loads(canvas, under, scene)
        canvas.fill(Rect(0, footer - 10, _CLOCK_WIDTH - 4, 2 * _ROW), WHITE)
        canvas.text(_GAP, footer + _ROW / 2, format_clock(time), 28, DARK, bold=True)
        yield canvas.image()


def _draw_header(canvas: RasterCanvas, box: Rect, episode: AnimatedEpisode, scene: Scene) -> None:
    # The cost stands back from the edge, so that it is not read with the next map's name.
    left, right, top = box.left, box.left + box.width - 2 * _GAP, box.top - _HEADER
    canvas.fill(Rect(left - 2, top, box.width + 4, _HEADER), WHITE)
    room = right - left - text_width(format_cost(episode.costs[-1]), 18, True) - 2 * _GAP
    label = episode.label
    while len(label) > 2 and text_width(label, 18, True) > room:
        label = "…" + label[2:]  # the end of a path says more than its start
    canvas.text(left, top + 20, label, 18, DARK, bold=True)
    cost = format_cost(episode.cost_at(scene.time))
    canvas.text(right, top + 20, cost, 18, DARK, "end", bold=True)
    counts = [orders_delivered(scene), *setbacks(scene)[:2]]
    if scene.is_over and len(counts) == 1:  # there is no room for both
        counts.append(f"all back at {format_clock(episode.times[-1])}")
    canvas.text(left, top + 41, ", ".join(counts), 12, MUTED)
    if box.width >= _ROOMY_WIDTH:
        words = "total cost" if scene.is_over else "cost so far"
        canvas.text(right, top + 41, words, 12, MUTED, "end")


def _legend_places(problem: Problem, width: int) -> list[tuple[int, int, legend.LegendEntry]]:
    """Each entry's x and y, in lines to the right of the clock."""
    places, y = [], 0
    for group in (legend.stop_entries(problem), legend.road_entries(problem)):
        x = _CLOCK_WIDTH
        for entry in group:
            needed = math.ceil(text_width(entry.words, legend.TEXT_SIZE))
            needed += legend.SYMBOL_WIDTH * (not entry.is_heading)
            if x + needed > width - _GAP and x > _CLOCK_WIDTH:
                x, y = _CLOCK_WIDTH, y + _ROW
            places.append((x, y, entry))
            x += needed + 10
        y += _ROW
    return places
