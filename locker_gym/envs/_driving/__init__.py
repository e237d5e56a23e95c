"""The planner's driving inside an environment, as kernels that need no Python in between."""
