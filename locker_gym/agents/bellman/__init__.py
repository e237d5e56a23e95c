"""The parts of ``Exact``. Nothing here is public."""
