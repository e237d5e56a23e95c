"""Whole episodes in a few kilobytes: one number for each value at each step.

A whole number or a text gets a checksum, and must match exactly. Floats get a weighted sum, and
may differ in the last digits, as they do between processors.
"""

import json
import zlib

import numpy as np

# Of an array's Euclidean norm. The weights have random signs, so rounding errors do not add up.
TOLERANCE = 2e-6
_STREAM = np.random.RandomState(0)  # NumPy never changes this generator
_WEIGHTS = _STREAM.uniform(1, 2, 2**16) * _STREAM.choice([-1, 1], 2**16)


class Trace:
    """A table with a row for each value's name and type, and a column for each step."""

    def __init__(self, steps):
        rows = {}
        for number, step in enumerate(steps):
            for name, value in _leaves("", step):
                row = rows.setdefault(f"{name} {_type(value)}", np.full((2, len(steps)), np.nan))
                row[:, number] = _condensed(value)
        self.names = sorted(rows)
        self.numbers, self.tolerances = np.stack([rows[name] for name in self.names], axis=1)

    def differences(self, names, numbers):
        """How this differs from a stored trace, the earliest step first."""
        if odd := set(names) ^ set(self.names):
            return [f"{name} is {'gone' if name in names else 'new'}" for name in sorted(odd)]
        steps = min(numbers.shape[1], self.numbers.shape[1])
        old, new = numbers[:, :steps], self.numbers[:, :steps]
        same = (abs(new - old) <= self.tolerances[:, :steps]) | (np.isnan(old) & np.isnan(new))
        found = [f"step {step}: {names[row]} differs" for step, row in np.argwhere(~same.T)]
        if numbers.shape != self.numbers.shape:
            found.append(f"{numbers.shape[1]} steps became {self.numbers.shape[1]}")
        return found


def _leaves(name, value):
    if isinstance(value, np.ndarray) and value.dtype == object:
        value = dict(enumerate(value))
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _leaves(f"{name}.{key}".lstrip("."), inner)
    else:
        yield name, value


def _type(value):
    if isinstance(value, np.ndarray):
        return f"{value.dtype}{list(value.shape)}"
    return type(value).__name__


def _flat(value):
    if isinstance(value, np.ndarray | np.generic):
        return value.ravel().tolist()
    if isinstance(value, list | tuple):
        return [one for inner in value for one in _flat(inner)]
    return [value]


def _condensed(value):
    """The number that stands for a value, and how far it may be off."""
    flat = _flat(value)
    if any(isinstance(one, float) for one in flat):
        floats = np.nan_to_num(np.array(flat, float), nan=-7, posinf=-8, neginf=-9)
        return floats @ _WEIGHTS[: len(floats)], TOLERANCE * np.linalg.norm(floats)
    text = json.dumps(value, default=lambda array: array.tolist())
    return zlib.crc32(text.encode()) % 2**24, 0  # which a float32 holds exactly
