"""The arrays and kernels behind the environments. Nothing here is public."""
