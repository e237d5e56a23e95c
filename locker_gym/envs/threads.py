"""How many threads to use."""

import os


def available_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def default_threads() -> int:
    """One for each core, unless OMP_NUM_THREADS asks for fewer, as job runners do."""
    asked = os.environ.get("OMP_NUM_THREADS", "")
    return (
        min(int(asked), available_cores()) if asked.isdigit() and int(asked) else available_cores()
    )
