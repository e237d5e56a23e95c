"""The shelf and each van's load, as rows of blocks under a same-day map."""

import math

from locker_gym.drawing import layers
from locker_gym.drawing.canvas import DARK, LATE, MUTED, PALE_ROADS, SHELF, WHITE, Rect, van_colour
from locker_gym.drawing.captions import fleet_activity
from locker_gym.drawing.raster import RasterCanvas
from locker_gym.drawing.scene import Scene, has_large_fleet
from locker_gym.mdp.problem import Problem
from locker_gym.mdp.timeline import ParcelStatus

_PADDING, _ROW, _BLOCK_HEIGHT = 6, 22, 12
_LABEL_WIDTH, _ICON_WIDTH, _COUNT_WIDTH, _GAP = 40, 30, 30, 8
_WIDE_CELL, _NARROW_CELL = 130, 70
_WIDEST_BLOCK = 14


def loads_height(problem: Problem, width: float) -> int:
    columns, listed = _grid(problem, width)
    return 2 * _PADDING + _ROW * (1 + max(math.ceil(listed / columns), 1))


def draw_loads(canvas: RasterCanvas, box: Rect, scene: Scene) -> None:
    """A block is a parcel, as wide as its demand. A van's grey bar is its capacity."""
    problem, y = scene.problem, box.top + _PADDING + _ROW / 2
    columns, listed = _grid(problem, box.width)
    cell, capacity = (box.width + _GAP) / columns, problem.fleet.capacity
    unit = min((cell - _ICON_WIDTH - _GAP) / capacity, _WIDEST_BLOCK)
    unit = math.floor(unit) if unit >= 4 else unit  # whole pixels make equal blocks look equal
    canvas.fill(box, WHITE)

    shelf, left = scene.customers(ParcelStatus.ON_SHELF), box.left + _LABEL_WIDTH
    fitting = (box.width - _LABEL_WIDTH - _COUNT_WIDTH) / max(problem.stops.demand[shelf].sum(), 1)
    canvas.text(box.left, y, "Shelf", 12, MUTED)
    right = _draw_blocks(canvas, left, y, min(unit, fitting), scene, shelf, SHELF)
    canvas.text(right + 3, y, str(len(shelf)), 12, DARK, bold=True)

    if not listed:
        canvas.text(box.left, y + _ROW, fleet_activity(scene), 12, MUTED)
    for number in range(listed):
        row, column = divmod(number, columns)
        left, middle = round(box.left + column * cell), y + (row + 1) * _ROW
        layers.draw_van(canvas, left + 13, middle, number, 17)
        left += _ICON_WIDTH
        bar = Rect(left, middle - _BLOCK_HEIGHT / 2, unit * capacity - 1, _BLOCK_HEIGHT)
        canvas.fill(bar, PALE_ROADS[0])
        _draw_blocks(canvas, left, middle, unit, scene, scene.on_board(number), van_colour(number))


def _grid(problem: Problem, width: float) -> tuple[int, int]:
    """How many columns of vans there are, and how many vans are listed."""
    if has_large_fleet(problem):
        return 4, 0  # the columns still set the width of a parcel on the shelf
    vans, columns = problem.fleet.vehicles, max(int(width // _WIDE_CELL), 3)
    if vans > 3 * columns:
        columns = int(width // _NARROW_CELL)
    return min(columns, vans), vans


def _draw_blocks(
    canvas: RasterCanvas,
    left: float,
    y: float,
    unit: float,
    scene: Scene,
    customers: list[int],
    colour: str,
) -> float:
    """Returns where the blocks end."""
    for customer in customers:
        right = left + unit * scene.problem.stops.demand[customer]
        block = Rect(round(left), y - _BLOCK_HEIGHT / 2, round(right) - round(left), _BLOCK_HEIGHT)
        canvas.fill(block, WHITE)
        block = block._replace(width=block.width - (block.width > 1))
        canvas.fill(block, LATE if scene.parcels[customer].late_s else colour)
        left = right
    return left
