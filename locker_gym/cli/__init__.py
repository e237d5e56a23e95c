"""The ``locker-gym`` command. Each module here adds its commands to ``app``."""

import importlib
import pkgutil
import sys

from locker_gym.cli.app import app
from locker_gym.errors import LockerGymError

__all__ = ["app", "main"]

for _module in pkgutil.iter_modules(__path__):
    importlib.import_module(f"{__name__}.{_module.name}")


def main(arguments: list[str] | None = None) -> None:
    """Run a command. A user's mistake ends in one message and status 2."""
    try:
        app(arguments, prog_name="locker-gym")
    except LockerGymError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    except OSError as error:
        if error.filename is None:
            raise
        print(f"Error: {error.filename}: {error.strerror}.", file=sys.stderr)
        sys.exit(2)
