"""The errors that mean a user's mistake, as opposed to a bug."""

import difflib
import importlib
from collections.abc import Iterable
from types import ModuleType


class LockerGymError(Exception):
    """A mistake that the user can mend. The command line prints it and exits with status 2."""


class InputError(LockerGymError, ValueError):
    """A bad file, setting or argument."""


class UnknownArgumentError(InputError, TypeError):
    """A keyword argument that an environment does not take."""


class UnsupportedError(InputError):
    """A kind of scenario that an agent cannot play."""


class TooLargeError(InputError):
    """Input past a stated limit."""


class InvalidActionError(LockerGymError, ValueError):
    """An action outside the space, or an illegal one under ``on_invalid="raise"``."""


class MissingExtraError(LockerGymError, ImportError):
    """An optional dependency is not installed."""


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise MissingExtraError(
            f"{purpose} needs the '{extra}' extra ({error.name} is not installed). "
            f'In the locker-gym folder, run: pip install ".[{extra}]"'
        ) from error


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A sentence, with a leading space, that offers the nearest spelling; empty if none is near."""
    nearest = difflib.get_close_matches(word, list(known), n=1)
    return f" Did you mean '{nearest[0]}'?" if nearest else ""
