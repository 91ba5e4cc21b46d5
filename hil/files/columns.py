"""Building long columns of text that mostly repeats, without keeping a string for each line."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

# Lines are turned into columns this many at a time: few enough to stay in the processor's cache.
CHUNK = 200


def categorical(texts: Sequence[str], codes: ArrayLike) -> pd.Categorical:
    """Return `texts[codes]`. The texts may repeat; the categories come out sorted, as plain text sorts."""
    new_codes, categories = pd.Index(texts, dtype=str).factorize(sort=True)
    return pd.Categorical.from_codes(new_codes.astype(np.int32)[np.asarray(codes)], pd.Index(categories))


def constant(text: str, length: int) -> pd.Categorical:
    return categorical([text], np.zeros(length, np.int8))


def codes_of(column: "pd.Series[Any]") -> NDArray[np.int32]:
    return np.asarray(column.cat.codes, np.int32)


def map_text(column: "pd.Series[Any]", change: Callable[[str], str]) -> pd.Categorical:
    """Apply `change` to a categorical column, once for each distinct text."""
    return categorical([change(text) for text in column.cat.categories], codes_of(column))


class _Codes(dict[str, int]):
    """Gives each new text the next free number."""

    def __missing__(self, text: str) -> int:
        self[text] = len(self)
        return self[text]


class TextColumn:
    def __init__(self) -> None:
        self._codes_by_text = _Codes()
        self._chunks = [np.empty(0, np.int32)]

    def extend(self, texts: Sequence[str]) -> None:
        self._chunks.append(np.fromiter(map(self._codes_by_text.__getitem__, texts), np.int32, len(texts)))

    def finish(self, clean: Callable[[str], str] = str) -> pd.Categorical:
        return categorical([clean(text) for text in self._codes_by_text], np.concatenate(self._chunks))
