"""Searches on the contraction hierarchy, all lanes at once."""

from locker_gym.arrays import Array
from locker_gym.jit import inline, kernel
from locker_gym.jit.memory import zero
from locker_gym.roads.search.lanes import clear, relax, relax_by_pairs, relax_turned, spread_four
from locker_gym.roads.search.marks import Marks, mark_lanes, read_mark, write_mark
from locker_gym.roads.search.router import DOWN, UP, Hierarchy, Router
from locker_gym.roads.search.workspace import BACK, NO_NODE, OUT, Search


@kernel
def customize(hierarchy: Hierarchy, metric: Array, choices: Marks, weights: Array) -> None:
    """Give every arc its least weight through lower vertices: Floyd-Warshall on the fill."""
    zero(choices.low)
    zero(choices.high)
    for arc in hierarchy.blanks:
        clear(metric, arc)
    lanes, roads = weights.shape
    for road in range(0, roads - 3, 4):
        spread_four(metric, hierarchy.road_half, weights, road)
    for road in range(roads - roads % 4, roads):
        half = hierarchy.road_half[road]
        for lane in range(lanes):
            metric[half >> 1].value[half & 1, lane] = weights[lane, road]
    for row in range(len(hierarchy.parallels)):
        half, road = hierarchy.parallels[row, 0], hierarchy.parallels[row, 1]
        for lane in range(lanes):
            if weights[lane, road] < metric[half >> 1].value[half & 1, lane]:
                metric[half >> 1].value[half & 1, lane] = weights[lane, road]
                write_mark(choices, half >> 1, half & 1, lane, hierarchy.parallels[row, 2])

    table, sides, low, high = hierarchy.ascent, hierarchy.sides, choices.low, choices.high
    for row in range(len(table) - 1):
        arc, base, first, end = table[row, 0], table[row, 1], table[row, 2], table[row + 1, 2]
        relax_by_pairs(metric, arc, base, sides, first, end, low, high)


@inline
def mark_ancestors(hierarchy: Hierarchy, marks: Array, vertex: int) -> None:
    """Mark a vertex and all that upward arcs lead to, which lie on one chain of parents."""
    while not marks[vertex]:
        marks[vertex] = True
        if hierarchy.first_up[vertex] < hierarchy.first_up[vertex + 1]:
            vertex = hierarchy.upper[hierarchy.first_up[vertex]]


@kernel
def sweep(router: Router, search: Search) -> None:
    """Fill ``reach`` and ``via`` for the scope: one sweep up from the ends, and one sweep down."""
    hierarchy, reach, metric, via = router.hierarchy, search.reach, search.metric, search.via
    scope, arcs = search.scope[: search.counts.scope], search.counts.scope_arcs
    for vertex in scope:
        clear(reach, vertex)
    for way in range(2):
        for lane in range(search.ends.shape[1]):
            if search.ends[way, lane] != NO_NODE:
                origin = router.vertex[way, search.ends[way, lane]]
                reach[origin].value[way, lane] = 0
                mark_ancestors(hierarchy, search.marked, origin)
    for vertex in scope:
        if search.marked[vertex]:
            search.marked[vertex] = False
            for arc in range(hierarchy.first_up[vertex], hierarchy.first_up[vertex + 1]):
                above = hierarchy.upper[arc]
                mark_lanes(reach, via, above, relax(reach, above, reach, vertex, metric, arc), arc)
    for step in range(arcs):
        down = search.scope_arcs[step]
        lower, upper = hierarchy.lower[down], hierarchy.upper[down]
        fell = relax_turned(reach, lower, metric, down, reach, upper)
        mark_lanes(reach, via, lower, fell, down)


@kernel
def unpack(router: Router, search: Search, lane: int, way: int, vertex: int, path: Array) -> int:
    """Write the roads between the search's end and a vertex, in driving order. Returns how many."""
    hierarchy, stack = router.hierarchy, search.stack
    origin, depth, length = router.vertex[way, search.ends[way, lane]], 0, 0
    while vertex != origin:
        arc = read_mark(search.via, vertex, way, lane)
        from_above = hierarchy.lower[arc] == vertex
        stack[depth] = 2 * arc + (DOWN if from_above == (way == OUT) else UP)
        depth += 1
        vertex = hierarchy.upper[arc] if from_above else hierarchy.lower[arc]
    if way == BACK:
        for place in range(depth // 2):
            stack[place], stack[depth - 1 - place] = stack[depth - 1 - place], stack[place]
    while depth:
        depth -= 1
        half = stack[depth]
        arc, direction = half >> 1, half & 1
        choice = read_mark(search.choices, arc, direction, lane)
        triangle = hierarchy.triangles[arc, 0] + choice - 1
        if choice and triangle < hierarchy.triangles[arc, 1]:
            stack[depth] = 2 * hierarchy.sides[triangle, 1 - direction] + UP
            stack[depth + 1] = 2 * hierarchy.sides[triangle, direction] + DOWN
            depth += 2
            continue
        road = _parallel_road(hierarchy, half, choice) if choice else hierarchy.half_road[half]
        length = _append(router, search.position, path, length, road)
    return length


@kernel
def _parallel_road(hierarchy: Hierarchy, half: int, choice: int) -> int:
    parallels, first, end = hierarchy.parallels, 0, len(hierarchy.parallels)
    while first < end:  # np.searchsorted takes longer to compile than all else in this file
        middle = (first + end) // 2
        first, end = (middle + 1, end) if parallels[middle, 0] < half else (first, middle)
    return int(parallels[first + choice - parallels[first, 2], 1])


@inline
def _append(router: Router, position: Array, path: Array, length: int, road: int) -> int:
    """Add a road to a path, cutting out the loop that it may close over zero-length roads."""
    position[router.road_vertex[0, road]] = length
    path[length] = road
    head = router.road_vertex[1, road]
    earlier = position[head]
    if earlier <= length and router.road_vertex[0, path[earlier]] == head:
        return int(earlier)
    return length + 1
