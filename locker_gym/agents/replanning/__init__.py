"""The parts of ``Replan``. Nothing here is public."""
