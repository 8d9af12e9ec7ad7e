"""Checks of arguments. Each returns the value in its plain form, or says what is wrong with it."""

import difflib
import math
import numbers
import reprlib
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Word = TypeVar("Word", bound=str)

MAX_NAME = 200  # characters


def brief(value: object) -> str:
    """Return a short form of any value, on one line, for a message."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist() if value.size <= 1000 else f"an array of shape {value.shape}"
    try:
        return " ".join(reprlib.repr(value).splitlines())
    except ValueError:  # Python refuses to print integers of thousands of digits.
        return "huge"


def number(
    name: str,
    value: object,
    *,
    minimum: float | None = None,
    maximum: float | None = None,
    above: float | None = None,
) -> float:
    """Return a finite float with minimum ≤ value ≤ maximum and value > above."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} is {brief(value)}, but it must be a number")
    try:
        result = float(value)
    except OverflowError:
        result = math.inf
    if not math.isfinite(result):
        rule = "a finite number"
    elif above is not None and result <= above:
        rule = "positive" if above == 0 else f"greater than {above}"
    elif minimum is not None and result < minimum:
        rule = f"at least {minimum}"
    elif maximum is not None and result > maximum:
        rule = f"at most {maximum}"
    else:
        return result
    raise ValueError(f"{name} is {brief(value)}, but it must be {rule}")


def integer(name: str, value: object, *, minimum: int = 0, maximum: int = 2**62) -> int:
    """Return an int with minimum ≤ value ≤ maximum. Whole floats such as 1e5 count."""
    approximate = number(name, value)
    result = int(value) if isinstance(value, numbers.Integral) else int(approximate)
    if not approximate.is_integer():
        rule = "a whole number"
    elif result < minimum:
        rule = f"at least {minimum}"
    elif result > maximum:
        rule = f"at most {maximum}"
    else:
        return result
    raise ValueError(f"{name} is {brief(value)}, but it must be {rule}")


def array(name: str, value: Any) -> Floats:
    """Return a new float64 array of any shape, whose entries are all finite."""
    try:
        given = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} is {brief(value)}, but its rows must be equally long") from None
    if given.dtype.kind not in "iuf":
        raise TypeError(f"{name} is {brief(value)}, but it must consist of numbers")
    result = np.array(given, dtype=np.float64, order="C")
    finite = np.isfinite(result)
    if not finite.all():
        where = np.argwhere(~finite)[0].tolist()
        entry = f"{name}{where or ''}"
        raise ValueError(f"{entry} is {result[tuple(where)]}, but it must be a finite number")
    return result


def vector(name: str, value: object) -> Floats:
    """Return three finite floats. The scalar 0 stands for the zero vector."""
    result = array(name, value)
    if result.ndim == 0 and result == 0:
        return np.zeros(3)
    if result.shape != (3,):
        raise ValueError(f"{name} is {brief(value)}, but it must be three numbers: x, y and z")
    if isinstance(value, list | tuple) and any(isinstance(entry, bool) for entry in value):
        raise TypeError(f"{name} is {brief(value)}, but it must consist of numbers")
    return result


def flag(name: str, value: object) -> bool:
    """Return True or False."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} is {brief(value)}, but it must be True or False")
    return bool(value)


def choice(name: str, value: object, choices: Sequence[Word]) -> Word:
    """Return one of some words."""
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} is {brief(value)}; {suggest(value, choices)}")
    return next(word for word in choices if word == value)


def label(name: str, value: object) -> str:
    """Return a name of the user's, which every file format can hold on one line."""
    if not isinstance(value, str):
        raise TypeError(f"{name} is {brief(value)}, but it must be a str")
    odd = any(unicodedata.category(c) in ("Cc", "Cs") or c in "\ufffe\uffff" for c in value)
    if odd or not value.strip() or len(value) > MAX_NAME:
        raise ValueError(
            f"{name} is {brief(value)}, but it must be one line of 1 to {MAX_NAME} characters, "
            "without tabs or control codes"
        )
    return str(value)


def suggest(word: object, choices: Iterable[str]) -> str:
    """Return "did you mean 'x'?" for a near miss, and otherwise "choose from 'x', 'y'"."""
    choices = list(choices)
    by_lower_case = {choice.lower(): choice for choice in choices}
    text = word.lower() if isinstance(word, str) else ""
    close = difflib.get_close_matches(text, by_lower_case, n=1, cutoff=0.7)
    if close:
        return f"did you mean {by_lower_case[close[0]]!r}?"
    return "choose from " + ", ".join(map(repr, choices))
