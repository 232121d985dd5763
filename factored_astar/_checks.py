"""Checks on what a model file holds. Kernels trust their indices, so a file must pass these first.

Each raises `ValueError`, which `open_archive` reports as damage to the file.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

_LARGEST_WEIGHT = float(np.finfo(np.float32).max)
_HALF_INFINITY, _HALF_SIGN = 0x7C00, 0x8000  # as float16 spells them; NaN is above infinity


def integers(
    name: str, array: np.ndarray, shape: tuple[int | None, ...], low: Any, end: Any
) -> np.ndarray:
    """`array`, contiguous, if it has `shape` and low <= array < end. None stands for any extent.

    The result is int32 if the bounds allow, and otherwise int64.
    """
    extents = zip(array.shape, shape, strict=False)
    if array.ndim != len(shape) or any(wanted not in (None, found) for found, wanted in extents):
        raise ValueError(f"{name} has the wrong shape")
    if array.dtype.kind not in "iu" or ((array < low) | (array >= end)).any():
        raise ValueError(f"{name} has a value that is out of range, or no integer")
    is_narrow = max(-np.min(low), np.max(end)) <= 1 << 31
    return np.ascontiguousarray(array, np.int32 if is_narrow else np.int64)


def require_finite(arrays: Mapping[str, np.ndarray]) -> None:
    """Every array holds real numbers that single precision can."""
    for name, array in arrays.items():
        if array.dtype.kind in "biu":
            continue
        if array.dtype.kind != "f":
            raise ValueError(f"{name} does not hold numbers")
        if not _fits_single_precision(array):
            raise ValueError(f"{name} has a weight that is not a finite number")


def _fits_single_precision(array: np.ndarray) -> bool:
    if array.dtype == np.float16:  # numpy is slow at these, but their bits sort as integers
        positive, negative = (array.view(kind).max(initial=0) for kind in (np.int16, np.uint16))
        return positive < _HALF_INFINITY and negative < _HALF_INFINITY + _HALF_SIGN
    return bool(
        (np.isfinite(array) if array.itemsize <= 4 else abs(array) <= _LARGEST_WEIGHT).all()
    )


def number(name: str, value: Any, low: float, high: float, kind: type = float) -> Any:
    """`value` from a header, if it is from `low` to `high`; `kind` is float or int."""
    if type(value) not in (int, kind) or not low <= value <= high:
        raise ValueError(f"{name} is not a number from {low:g} to {high:g}")
    return kind(value)


def texts(name: str, values: Any) -> list[str]:
    """`values` from a header, if it is a list of strings."""
    if not (isinstance(values, list) and set(map(type, values)) <= {str}):
        raise ValueError(f"{name} is not a list of strings")
    return values
