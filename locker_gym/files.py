"""Writing without losing anything, and finding the files that ship with the package."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from locker_gym.errors import InputError

PathLike = str | os.PathLike[str]


@contextmanager
def atomic_path(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path to write to, which replaces ``path`` only if the block succeeds."""
    target = Path(path)
    # The suffix stays, since many writers choose their format by it.
    scratch = target.with_name(f".{target.stem}.{uuid.uuid4().hex[:8]}.part{target.suffix}")
    try:
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic_path(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


def output_folder(path: PathLike, *, overwrite: bool = False) -> Path:
    """Create a folder for results, refusing one that already holds something."""
    folder = Path(path)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be used as a folder ({error.strerror}).") from error
    if not overwrite and any(folder.iterdir()):
        raise InputError(f"{folder} is not empty. Choose another folder, or pass --overwrite.")
    return folder


def bundled(relative: str) -> Path:
    """A shipped file such as ``data/city``: inside an installed wheel, or else in the checkout."""
    package = Path(__file__).parent
    packed = package / "_bundled"
    return (packed if packed.is_dir() else package.parent) / relative
