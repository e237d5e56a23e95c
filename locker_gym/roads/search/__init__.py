"""Fastest-path searches. Nothing here is public."""
