"""Which programs or signals the user means."""

from collections.abc import Callable, Mapping
from numbers import Integral
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

Choice: TypeAlias = int | str | ArrayLike | None
"""None for all, a number, a name, a list of numbers and names, or True or False for each."""


def choose(chosen: Any, size: int, noun: str, named: Callable[[str], list[int]]) -> list[int]:
    """Resolve a `Choice` among `size` things, in the order given and without repeats."""
    if chosen is None:
        return list(range(size))
    items = as_items(chosen)
    if is_mask(items):
        return _masked(chosen, size, noun)
    numbers = [n for item in items for n in (named(item) if isinstance(item, str) else [item])]
    if not numbers or not all(
        isinstance(n, Integral) and not isinstance(n, bool) and 0 <= int(n) < size for n in numbers
    ):
        advice = f"Use numbers from 0 to {size - 1}." if size else "Nothing in this result stands out from noise."
        raise ValueError(f"There is no {noun} {chosen!r}. {advice}")
    return list(dict.fromkeys(map(int, numbers)))


def choose_one(chosen: Any, size: int, noun: str, named: Callable[[str], list[int]]) -> int:
    if not isinstance(chosen, Integral | str) and not is_mask(as_items(chosen)):
        raise TypeError(f"`{noun}` must be a name, or one number from 0 to {size - 1}, not {chosen!r}.")
    first, *others = numbers = choose(chosen, size, noun, named)
    if others:
        raise ValueError(f"Only one {noun} is wanted here, and {numbers} were chosen. Pass one of those numbers.")
    return first


def as_items(chosen: Any) -> list[Any]:
    if isinstance(chosen, str | Mapping) or not np.iterable(chosen):
        return [chosen.item() if isinstance(chosen, np.ndarray | np.generic) else chosen]
    return list(chosen)


def is_mask(items: list[Any]) -> bool:
    is_flag = [isinstance(item, bool | np.bool_) for item in items]
    return any(is_flag) and all(flag or item is pd.NA for flag, item in zip(is_flag, items, strict=True))


def _masked(mask: Any, size: int, noun: str) -> list[int]:
    """Read a Series by its index, so that a mask from a sorted or filtered table selects its own rows."""
    if isinstance(mask, pd.Series) and mask.index.name in {"program", "signal"} - {noun}:
        raise ValueError(f"This mask is for {mask.index.name}s, which are numbered apart from {noun}s. Use their own.")
    values = np.array([item is not pd.NA and item for item in as_items(mask)], bool)
    is_numbered = isinstance(mask, pd.Series) and mask.index.isin(range(size)).all()
    if len(values) != size and not (is_numbered and mask.index.name == noun):
        raise ValueError(f"A mask needs True or False for each of the {size} {noun}s, and this has {len(values)}.")
    if not values.any():
        raise ValueError(f"The mask chooses no {noun}. Set it to True for at least one.")
    return list(dict.fromkeys(map(int, mask.index[values] if is_numbered else np.flatnonzero(values))))
