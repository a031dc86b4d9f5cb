"""Array types, and the converters that make the models' arrays read-only."""

from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Indices: TypeAlias = NDArray[np.integer[Any]]
Mask: TypeAlias = NDArray[np.bool_]
IndexSet: TypeAlias = Iterable[int] | Indices


def frozen_floats(values: ArrayLike) -> Floats:
    array = np.array(values, dtype=np.float64)
    array.flags.writeable = False
    return array


def optional_floats(values: ArrayLike | None) -> Floats | None:
    return None if values is None else frozen_floats(values)


def frozen_mask(values: ArrayLike) -> Mask:
    array = np.array(values, dtype=np.bool_)
    array.flags.writeable = False
    return array


def index_set(values: IndexSet) -> Indices:
    """The distinct positions in `values`, in order."""
    given = np.asarray(values if isinstance(values, np.ndarray) else list(values))
    if given.size and given.dtype.kind not in "iu":
        raise TypeError(f"expected positions (whole numbers), not {given.ravel()[:3].tolist()}")
    ordered = given.ndim == 1 and (given[1:] > given[:-1]).all()  # the usual case, and a hot one
    array = (given if ordered else np.unique(given)).astype(np.intp)
    array.flags.writeable = False
    return array


def mask_of(positions: Indices, size: int) -> Mask:
    mask = np.zeros(size, dtype=np.bool_)
    mask[positions] = True
    return mask


def spans(starts: Indices, stops: Indices) -> Indices:
    """The ranges start..stop, one after another."""
    lengths = stops - starts
    return np.repeat(stops - np.cumsum(lengths), lengths) + np.arange(lengths.sum())


def offsets(lengths: ArrayLike) -> Indices:
    """Where each of several runs of these lengths starts, and where the last one ends."""
    return np.concatenate([[0], np.cumsum(lengths, dtype=np.int64)]).astype(np.int64)


def grouped(owners: Indices, members: Indices, total: int) -> list[Indices]:
    """For each of `total` owners, its members. One of -1 is no member."""
    owners, members = owners[members >= 0], members[members >= 0]
    ends = offsets(np.bincount(owners, minlength=total))[1:-1]
    return np.split(members[np.argsort(owners, kind="stable")], ends)


def spread(items: Indices, count: int) -> Indices:
    """At most `count` of `items`, in order, from all along them.

    Steps of the golden ratio fall in with no period that the order may have, as a grid's does.
    """
    if len(items) <= count:
        return items
    places: Indices = (np.arange(count) * 0.6180339887498949 % 1 * len(items)).astype(np.intp)
    return items[np.unique(places)]
