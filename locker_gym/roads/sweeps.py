"""Searches on the contraction hierarchy, all lanes at once."""

from locker_gym.arrays import Array
from locker_gym.jit import inline, kernel
from locker_gym.roads.lanes import clear, copy, offer, read, relax, relax_turned, zero
from locker_gym.roads.router import DOWN, UP, Hierarchy, Router
from locker_gym.roads.workspace import BACK, NO_NODE, Search


@kernel
def customize(hierarchy: Hierarchy, metric: Array, weights: Array) -> None:
    """Give every arc its least weight through lower vertices: Floyd-Warshall on the fill."""
    for arc in range(len(metric)):
        clear(metric, arc)
    for road in range(len(hierarchy.road_half)):
        offer(metric, hierarchy.road_half[road], weights, road)
    sides = hierarchy.triangles
    for triangle in range(len(sides)):
        near, far, top = sides[triangle, 0], sides[triangle, 1], sides[triangle, 2]
        relax_turned(metric, top, metric, near, metric, far)


@inline
def mark_ancestors(hierarchy: Hierarchy, marks: Array, vertex: int) -> None:
    """Mark a vertex and all that upward arcs lead to, which lie on one chain of parents."""
    while not marks[vertex]:
        marks[vertex] = True
        if hierarchy.first_up[vertex] < hierarchy.first_up[vertex + 1]:
            vertex = hierarchy.upper[hierarchy.first_up[vertex]]


@kernel
def sweep(router: Router, search: Search) -> None:
    """Fill ``reach`` for the scope: one sweep up from the ends, and one sweep down."""
    hierarchy, counts = router.hierarchy, search.counts[0]
    climb, reach, metric = search.climb, search.reach, search.metric
    for place in range(counts.climbed):
        clear(climb, search.climbed[place])
    for direction in range(2):
        for lane in range(search.ends.shape[1]):
            if search.ends[direction, lane] != NO_NODE:
                origin = router.vertex[direction, search.ends[direction, lane]]
                zero(climb, origin, direction, lane)
                mark_ancestors(hierarchy, search.marked, origin)

    climbed = 0
    for place in range(counts.scope):
        vertex = search.scope[place]
        copy(reach, vertex, climb, vertex)
        if search.marked[vertex]:
            search.marked[vertex] = False
            search.climbed[climbed] = vertex
            climbed += 1
            for arc in range(hierarchy.first_up[vertex], hierarchy.first_up[vertex + 1]):
                relax(climb, hierarchy.upper[arc], climb, vertex, metric, arc)
    counts.climbed = climbed

    for place in range(counts.scope_arcs - 1, -1, -1):
        arc = search.scope_arcs[place]
        relax_turned(reach, hierarchy.lower[arc], metric, arc, reach, hierarchy.upper[arc])


@inline
def _stack_halves(hierarchy: Hierarchy, search: Search, lane: int, way: int, vertex: int) -> int:
    """Stack the halves between a vertex and the search's end. Returns their number.

    No predecessors are stored: the same float32 sums are formed again, and one matches exactly.
    """
    climb, reach, metric = search.climb, search.reach, search.metric
    depth = 0
    while read(reach, vertex, way, lane) < read(climb, vertex, way, lane):
        arc = hierarchy.first_up[vertex] + 0
        while read(reach, vertex, way, lane) != read(metric, arc, 1 - way, lane) + read(
            reach, hierarchy.upper[arc], way, lane
        ):
            arc += 1
        search.stack[depth] = 2 * arc + 1 - way
        depth += 1
        vertex = hierarchy.upper[arc]
    place = hierarchy.first_down[vertex + 1] - 1
    while place >= hierarchy.first_down[vertex]:
        arc = hierarchy.arcs_down[place]
        below = hierarchy.lower[arc]
        offered = read(climb, below, way, lane) + read(metric, arc, way, lane)
        if offered == read(climb, vertex, way, lane):
            search.stack[depth] = 2 * arc + way
            depth += 1
            vertex = below
            place = hierarchy.first_down[vertex + 1]
        place -= 1
    return depth


@inline
def unpack(router: Router, search: Search, lane: int, way: int, vertex: int, path: Array) -> int:
    """Write the roads between the search's end and a vertex, in driving order. Returns how many."""
    hierarchy, metric, stack = router.hierarchy, search.metric, search.stack
    depth = _stack_halves(hierarchy, search, lane, way, vertex)
    if way == BACK:
        for place in range(depth // 2):
            stack[place], stack[depth - 1 - place] = stack[depth - 1 - place], stack[place]
    length = 0
    while depth:
        depth -= 1
        half = stack[depth]
        arc, direction = half >> 1, half & 1
        weight = read(metric, arc, direction, lane)
        road = hierarchy.first_road[half]
        while road >= 0 and search.weights[lane, road] != weight:
            road = hierarchy.next_road[road]
        if road >= 0:
            length = _append(router, search.position, path, length, road)
            continue
        for triangle in range(hierarchy.first_triangle[arc], hierarchy.first_triangle[arc + 1]):
            first = hierarchy.triangles[triangle, direction]
            second = hierarchy.triangles[triangle, 1 - direction]
            if read(metric, first, DOWN, lane) + read(metric, second, UP, lane) == weight:
                stack[depth], stack[depth + 1] = 2 * second + UP, 2 * first + DOWN
                depth += 2
                break
    return length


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
