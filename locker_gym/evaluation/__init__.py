"""Benchmarks, the four-scenario study and locker siting."""
