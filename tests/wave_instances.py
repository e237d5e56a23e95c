"""Small generated files in the layout of the competition's instances."""

import numpy as np


def instance_text(seed=0, customers=8, hours=2):
    rng, size = np.random.default_rng(seed), customers + 1
    seconds = rng.integers(200, 2500, (size, size)) * ~np.eye(size, dtype=bool)
    ready = 4800 + 3600 * (np.arange(customers) % hours)
    windows = [(0, 4800 + 3600 * (hours + 1)), *zip(ready, ready + 2400, strict=True)]

    def by_node(rows):
        return [
            f"{node}\t" + "\t".join(map(str, np.ravel(row))) for node, row in enumerate(rows, 1)
        ]

    return "\n".join(
        [
            *("NAME : generated", "TYPE : VRPTW", f"DIMENSION : {size}", "CAPACITY : 30"),
            *("EDGE_WEIGHT_SECTION", *("\t".join(map(str, row)) for row in seconds)),
            *("NODE_COORD_SECTION", *by_node(rng.integers(3000, size=(size, 2)))),
            *("DEMAND_SECTION", *by_node([0, *rng.integers(1, 9, customers)])),
            *("DEPOT_SECTION", "1", "-1"),
            *("SERVICE_TIME_SECTION", *by_node([0, *rng.integers(100, 400, customers)])),
            *("TIME_WINDOW_SECTION", *by_node(windows), "EOF", ""),
        ]
    )


def write_instance(path, **options):
    path.write_text(instance_text(**options), encoding="utf-8")
    return path
