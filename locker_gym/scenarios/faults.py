"""Collecting everything that is wrong with an input, so that it can be mended in one go."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from locker_gym.errors import InputError, TooLargeError

LISTED_ALIKE = 20


class ScenarioWarning(UserWarning):
    """Input that can be used, but is probably not what was meant."""


class Faults:
    """The faults and the doubts found so far."""

    def __init__(self) -> None:
        self.errors: list[str] = []
        self.doubts: list[str] = []
        self._too_large = False

    def __len__(self) -> int:
        return len(self.errors)

    def add(self, message: str) -> None:
        self.errors.append(message)

    def add_alike(
        self,
        place: object,
        items: Sequence[Any],
        describe: Callable[[Any], str],
        *,
        doubt: bool = False,
    ) -> None:
        """Add a message for each of the first few ``items``, and a count of the others."""
        messages = self.doubts if doubt else self.errors
        messages.extend(describe(item) for item in items[:LISTED_ALIKE])
        if len(items) > LISTED_ALIKE:
            messages.append(f"{place}: {len(items) - LISTED_ALIKE:,} more like that.")

    @contextmanager
    def caught(self, prefix: str = "", suffix: str = "") -> Iterator[None]:
        """Turn an ``InputError`` that ends the block into a fault."""
        try:
            yield
        except InputError as error:
            self._too_large |= isinstance(error, TooLargeError)
            self.add(f"{prefix}{error}{suffix}")

    def settle(self) -> None:
        """Warn of the doubts, and raise one error that lists the faults, if there are any."""
        for doubt in self.doubts:
            warnings.warn(doubt, ScenarioWarning, stacklevel=4)
        self.doubts.clear()
        kind = TooLargeError if self._too_large else InputError
        if len(self.errors) == 1:
            raise kind(self.errors[0])
        if self.errors:
            raise kind("\n- ".join(["These faults need mending:", *self.errors]))
