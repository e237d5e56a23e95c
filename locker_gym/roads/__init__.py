"""The road network, its traffic and its fastest paths."""
