"""Checks of single arguments."""

import math
import numbers
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from .messages import listing


def check_option(name: str, value: Any, choices: Iterable[str | None]) -> Any:
    """Check that an argument is one of a few words, in any case."""
    choices = list(choices)
    value = value.lower() if isinstance(value, str) else value
    if not (value is None or isinstance(value, str)) or value not in choices:
        raise ValueError(f"{name} must be one of {listing(map(repr, choices), 12)}; got {value!r}.")
    return value


def check_number(name: str, value: Any, above: float = -math.inf, below: float = math.inf) -> float:
    """Check that an argument is a number strictly between two bounds."""
    if getattr(value, "ndim", None) == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number; got {value!r}.")
    if not above < float(value) < below:
        raise ValueError(f"{name} must lie between {above:g} and {below:g}; got {value}.")
    return float(value)


def check_int(name: str, value: Any, least: int = 1) -> int:
    """Check that an argument is a whole number, of any numeric type."""
    checked = check_number(name, value)
    if checked != round(checked) or checked < least:
        raise ValueError(f"{name} must be a whole number of at least {least}; got {value}.")
    return round(checked)


def check_bool(name: str, value: Any) -> bool:
    """Check that an argument is true or false, since a word like "no" would count as true."""
    if isinstance(value, str) or value not in (True, False):
        raise TypeError(f"{name} must be True or False; got {value!r}.")
    return bool(value)


def check_bands(bands: Any) -> dict[str, tuple[float, float]]:
    """Check that an argument names ranges of frequency."""
    expected = 'bands must be a dict of limits in Hz, such as {"alpha": (8, 12)}'
    if not isinstance(bands, Mapping):
        raise TypeError(f"{expected}; got {bands!r}.")
    try:
        checked = {str(name): (float(low), float(high)) for name, (low, high) in bands.items()}
    except (TypeError, ValueError):
        checked = {}
    if not checked or not all(low <= high for low, high in checked.values()):
        raise ValueError(f"{expected}; got {bands!r}.")
    return checked


def word_or_number(name: str, value: Any, words: list[str], check: Callable[..., Any]) -> Any:
    """Check that an argument is one of a few words, or else passes the check of a number."""
    return check_option(name, value, words) if isinstance(value, str) else check(name, value)
