"""The ``locker-gym`` command. Each module here adds its commands to ``app``."""

import importlib
import pkgutil
import sys

from locker_gym.cli.app import app
from locker_gym.cli.notices import NO_ROOM, escaping_output
from locker_gym.errors import LockerGymError

__all__ = ["app", "main"]

for _module in pkgutil.iter_modules(__path__):
    importlib.import_module(f"{__name__}.{_module.name}")


def main(arguments: list[str] | None = None) -> None:
    """Run a command. A user's mistake, or a full disk, ends in one message and status 2."""
    try:
        with escaping_output():
            app(arguments, prog_name="locker-gym")
    except LockerGymError as error:
        _fail(str(error))
    except OSError as error:
        if error.filename is None and error.errno not in NO_ROOM:
            raise
        where = error.filename or "The output cannot be written"
        _fail(" ".join([f"{where}: {error.strerror}.", *getattr(error, "__notes__", ())]))


def _fail(message: str) -> None:
    print(f"Error: {message}", file=sys.stderr)
    sys.exit(2)
