"""A generated town of 12 nodes and 34 roads, with true lengths, in each format that is read."""

import networkx as nx
import pandas as pd
from pyproj import Geod


def town():
    """Its nodes and its roads, as tables."""
    grid = nx.grid_2d_graph(3, 4).to_directed()
    place = {f"n{4 * row + at}": (-83 + at / 100, 40 + row / 100) for row, at in grid}
    ends = [[f"n{4 * row + at}" for row, at in edge] for edge in grid.edges]
    nodes = pd.DataFrame(
        [(node, *at) for node, at in place.items()], columns=["node", "lon", "lat"]
    )
    roads = pd.DataFrame(
        [
            (f"r{number}", u, v, round(Geod(ellps="WGS84").inv(*place[u], *place[v])[2]), 40)
            for number, (u, v) in enumerate(ends)
        ],
        columns=["road", "from", "to", "length", "speed"],
    )
    return nodes, roads


def as_folder(folder, nodes, roads, stops=None):
    tables = {"nodes": nodes, "roads": roads} | ({} if stops is None else {"stops": stops})
    for name, table in tables.items():
        text = table if isinstance(table, str) else table.to_csv(index=False)
        (folder / f"{name}.csv").write_text(text, "utf-8")
    files = "".join(f'{name} = "{name}.csv"\n' for name in tables)
    (folder / "scenario.toml").write_text(f"format = 1\n[files]\n{files}")
    return folder


def as_graph(nodes, roads, crs="epsg:4326"):
    graph = nx.MultiDiGraph(crs=crs)
    graph.add_nodes_from((node, {"x": x, "y": y}) for node, x, y in nodes.to_numpy())
    for road in roads.rename(columns={"speed": "maxspeed", "street": "name"}).to_dict("records"):
        graph.add_edge(road.pop("from"), road.pop("to"), **road)
    return graph
