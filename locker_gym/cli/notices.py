"""How a command reports warnings, interruptions, a full disk and a narrow console encoding."""

import codecs
import errno
import io
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import typer

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_INTERRUPTED = 130
_ESCAPE = "locker-gym-escape"
_STAND_INS = {"±": "+/-", "…": "...", "×": "x"}
_escaped: set[str] = set()


@contextmanager
def plain_warnings() -> Iterator[None]:
    """Print warnings as messages for a user, without Python's file and line."""
    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = lambda message, *_, **__: print(
            f"Warning: {message}", file=sys.stderr
        )
        yield


@contextmanager
def resumable(advice: str) -> Iterator[None]:
    """After Ctrl-C or a full disk, say how to carry on."""
    try:
        with plain_warnings():
            yield
    except KeyboardInterrupt:
        print(f"Interrupted. {advice}", file=sys.stderr)
        raise typer.Exit(_INTERRUPTED) from None
    except OSError as error:
        if error.errno in NO_ROOM:
            error.add_note(f"Make room on the disk. {advice}")
        raise


@contextmanager
def escaping_output() -> Iterator[None]:
    """Print what the output's encoding lacks as escapes, and say so once at the end."""
    _escaped.clear()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors=_ESCAPE)
    try:
        yield
    finally:
        _flush()
        if _escaped:
            print(
                f"Warning: The output's encoding, {sys.stdout.encoding}, lacks some characters, so "
                "they are printed as escapes. Set PYTHONIOENCODING=utf-8 to see them.",
                file=sys.stderr,
            )


def printable(text: str) -> str:
    """Text as it will be printed, so that a table can measure it."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, _ESCAPE).decode(encoding)


def _flush() -> None:
    try:
        print(end="", flush=True)
    except OSError as error:
        # Otherwise Python would try again as it exits, and print a second error.
        with suppress(OSError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
            os.dup2(nowhere.fileno(), sys.stdout.fileno())
        if error.errno in NO_ROOM:
            raise


def _escape(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    letter = error.object[error.start]
    if letter not in _STAND_INS:
        _escaped.add(letter)
    escape = letter.encode("ascii", "backslashreplace").decode()
    return _STAND_INS.get(letter, escape), error.start + 1


codecs.register_error(_ESCAPE, _escape)
