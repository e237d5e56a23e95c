"""Array types, and immutable records that hold arrays."""

import contextlib
import dataclasses
import mmap
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from locker_gym.errors import InputError

Array = NDArray[Any]
_HUGE_PAGE = 2 * 2**20


def frozen(values: ArrayLike, dtype: DTypeLike) -> Array:
    """A read-only copy."""
    array = np.array(values, dtype=dtype, order="C")
    array.flags.writeable = False
    return array


def copy_records(target: Array, source: Array) -> None:
    """``target[:] = source`` for contiguous records, which NumPy would copy field by field."""
    if (target.dtype, target.shape) != (source.dtype, source.shape):
        raise ValueError(f"{source.shape} records do not fit {target.shape}")
    target.view(np.uint8)[:] = source.view(np.uint8)


def copied(records: Array) -> Array:
    """A quick copy of contiguous records."""
    return np.frombuffer(bytearray(records.view(np.uint8)), records.dtype)


def record_dtype(**fields: Any) -> np.dtype[Any]:
    return np.dtype(list(fields.items()), align=True)


def lazy_zeros(shape: tuple[int, ...], dtype: DTypeLike) -> Array:
    """Zeros that start on a cache line, and take memory only where they are written."""
    count = int(np.prod(shape))
    pages = mmap.mmap(-1, max(count * np.dtype(dtype).itemsize, 1), access=mmap.ACCESS_COPY)
    return np.frombuffer(pages, dtype, count).reshape(shape)


def hot_zeros(shape: tuple[int, ...], dtype: DTypeLike) -> Array:
    """Zeros that start on a cache line, on huge pages if they are large and the system has these.

    Sweeping a batch's searches otherwise misses the address cache on every page.
    """
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    if size < _HUGE_PAGE // 2 or not hasattr(mmap, "MADV_HUGEPAGE"):
        return lazy_zeros(shape, dtype)
    pages = mmap.mmap(-1, size + 2 * _HUGE_PAGE, access=mmap.ACCESS_COPY)
    with contextlib.suppress(OSError):
        pages.madvise(mmap.MADV_HUGEPAGE)
    start = -np.frombuffer(pages, np.uint8).ctypes.data % _HUGE_PAGE
    return np.frombuffer(pages, dtype, int(np.prod(shape)), start).reshape(shape)


class Immutable:
    """Base of frozen dataclasses that hold arrays. Copies share them; pickles drop their caches."""

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        fields = dataclasses.fields(self)  # type: ignore[arg-type]
        return type(self), tuple(getattr(self, field.name) for field in fields)

    def _freeze(self, name: str, dtype: DTypeLike, size: int, default: Any = None) -> Array:
        """Replace a field by a read-only array of ``size`` finite values; a scalar fills it."""
        given = getattr(self, name)
        values = np.asarray(default if given is None else given)
        where = f"{type(self).__name__}.{name}"
        if values.ndim and values.shape != (size,):
            raise InputError(f"{where} has shape {values.shape}, but {size} values are needed.")
        if values.dtype.kind not in "biuf":
            raise InputError(f"{where} must hold numbers.")
        values = np.broadcast_to(values, size)
        self._refuse(name, ~np.isfinite(values), "is not a finite number")
        if np.dtype(dtype).kind == "i":
            self._refuse(name, values != np.round(values), "is not a whole number")
            self._refuse(name, np.abs(values) > np.iinfo(np.dtype(dtype).str).max, "is too large")
        array = frozen(values, dtype)
        object.__setattr__(self, name, array)
        return array

    def _freeze_optional(self, name: str, size: int, most: float) -> None:
        given = getattr(self, name)
        try:
            values = frozen(np.broadcast_to(given, size), np.float64)
        except (ValueError, TypeError) as error:
            needed = f"needs one value, or {size} of them"
            raise InputError(f"{type(self).__name__}.{name} {needed}.") from error
        self._refuse(name, (values < 0) | np.isinf(values), "is negative or infinite")
        self._refuse(name, values > most, f"is above {most:,}")
        object.__setattr__(self, name, values)

    def _refuse(self, name: str, faulty: Array, cause: str) -> None:
        if faulty.any():
            place = ", ".join(str(index) for index in np.argwhere(faulty)[0])
            raise InputError(f"{type(self).__name__}.{name}[{place}] {cause}.")
