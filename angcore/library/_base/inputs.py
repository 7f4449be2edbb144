"""Validation of the arguments of public functions. Each check raises a ValueError on failure."""

import operator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .types import EPS, Array

PADDING_ADVICE = (
    " If the dimension changes from step to step, pad each matrix with zeros, below and to the "
    "right, to the largest dimension, and pass the smallest dimension as leading=."
)
SERIES_ADVICE = (
    " If the data is a series of states or of orientations, it is not yet a system: see "
    '"A time series" and "Measured orientations" in docs/data.md.'
)


def integer(name: str, value: Any, minimum: int, maximum: int | None = None) -> int:
    """Return `value` as an int, after checking that ``minimum <= value <= maximum``."""
    if isinstance(value, bool) or not hasattr(value, "__index__") or np.ndim(value):
        raise ValueError(f"{name} must be an integer, got {value!r}.")
    number = operator.index(value)
    if maximum is None and number < minimum:
        raise ValueError(f"{name} must be at least {minimum}, got {number}.")
    if maximum is not None and not minimum <= number <= maximum:
        raise ValueError(f"{name} must be in {minimum}..{maximum}, got {number}.")
    return number


def one_of(name: str, value: Any, *choices: str) -> None:
    """Check that the option `value` is one of the `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, got {value!r}.")


def refuse_for_periodic(**given: Any) -> None:
    """Refuse each option that describes a finite run, if its entry in `given` is true."""
    for name in filter(given.get, given):
        raise ValueError(
            f"{name}= applies to a finite run, but a periodic system has no ends. Omit it, or pass "
            "n periods as a finite run: np.tile(A.matrices, (n, 1, 1))."
        )


def refuse_system(name: str, value: Any, remedy: str) -> None:
    """Refuse a container such as a `PeriodicSystem` in the place of one matrix."""
    if hasattr(value, "matrices") and not hasattr(value, "__array__"):
        raise ValueError(
            f"{name} must be one matrix, but it is a whole system, a {type(value).__name__}. "
            f"{remedy}"
        )


def is_sparse(value: Any) -> bool:
    """Tell whether `value` is a sparse matrix, without the slow import of ``scipy.sparse``."""
    return hasattr(value, "toarray")


def real_array(name: str, value: Any, ragged_advice: str = "") -> NDArray[Any]:
    """Return `value` as a dense array of real numbers, and copy it only if necessary."""
    if np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries. Fill them in, or remove them.")
    if is_sparse(value):
        value = value.toarray()
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(
            f"{name} is ragged: its entries must all have the same shape.{ragged_advice}"
        ) from error
    if array.dtype.kind == "c":
        raise ValueError(
            f"{name} has complex entries ({array.dtype}), but angular values are defined for "
            "real systems. If the imaginary part is round-off, pass the real part. Otherwise pass "
            "the equivalent real system [[Re, -Im], [Im, Re]]."
        )
    if array.dtype.kind not in "biuf":
        advice = " If it yields numbers or matrices, pass it through list() first."
        if array.ndim and array.size and not np.ndim(array.flat[0]):
            entry = type(array.flat[0]).__name__
            advice = f" Its first entry is a {entry}. Convert it by np.array({name}, dtype=float)."
        is_iterable = array.dtype == object and (array.ndim or hasattr(value, "__iter__"))
        raise ValueError(
            f"{name} must hold real numbers, got {type(value).__name__} with dtype {array.dtype}."
            f"{advice if is_iterable else ''}"
        )
    return array


def finite_array(name: str, value: Any) -> Array:
    """Return a float64 copy of `value`, after checking that it contains no NaN or infinity."""
    array = real_array(name, value).astype(float)
    if not np.isfinite(array).all():
        raise ValueError(f"{name} contains NaN or infinity. Every entry must be finite.")
    return array


def precision_of(dtype: np.dtype[Any]) -> float:
    """Return the relative round-off error of numbers of this type after conversion to float64."""
    if dtype.kind == "f":
        return max(EPS, float(np.finfo(dtype).eps))
    return EPS


def check_system_shape(shape: tuple[int, ...]) -> None:
    """Check that `shape` is ``(N, d, d)``, and give advice on the common mistakes."""
    if len(shape) == 2 and shape[0] == shape[1]:
        raise ValueError(
            f"A is one matrix of shape {shape}, not a sequence of shape (N, d, d). For the system "
            "that applies it in every step, pass angcore.periodic(A)."
        )
    if len(shape) == 3 and shape[0] == shape[1] != shape[2]:
        raise ValueError(
            f"A has shape {shape}, which looks like (d, d, N). Time must come first: "
            "transpose it with A.transpose(2, 0, 1)."
        )
    if len(shape) != 3 or shape[1] != shape[2] or 0 in shape:
        raise ValueError(
            f"A must hold N >= 1 square matrices, with shape (N, d, d); got {shape}.{SERIES_ADVICE}"
        )
