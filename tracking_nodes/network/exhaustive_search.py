"""The best of all sets of a given size."""

import itertools
import math
from collections.abc import Callable
from decimal import Decimal
from functools import lru_cache

import numpy as np

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import Array
from tracking_nodes.network.crlb import error_bound
from tracking_nodes.network.measurement_models import BinaryModel
from tracking_nodes.network.position_estimators import expected_centroid_error

MOST_TERMS = 20_000_000
"""About a second's work."""
MOST_TERMS_AT_ONCE = 2**18


def exhaustive_gns(information: Array, count: int) -> Array:
    """The indices of the `count` sensors with the least bound; `information` is (n, 2, 2)."""
    count = min(count, len(information))
    return _best_set(len(information), count, count, lambda sets: error_bound(information[sets].sum(axis=1)))


def optimal_set(model: BinaryModel, offsets: Array, count: int) -> Array:
    """Section 4.4: the indices of the `count` sensors whose centroid has the least expected error."""
    count = min(count, len(offsets))
    return _best_set(len(offsets), count, 2**count, lambda sets: expected_centroid_error(model, offsets[sets]))


def check_size(candidates: int, count: int, terms_each: int) -> None:
    size = math.comb(candidates, count)
    if size * terms_each > MOST_TERMS or terms_each > MOST_TERMS_AT_ONCE:
        raise InputError(
            f"an exhaustive search for {count} of {candidates} sensors has {_formatted(size)} sets of "
            f"{_formatted(terms_each)} terms, past the limit of {MOST_TERMS:,} terms in all and "
            f"{MOST_TERMS_AT_ONCE:,} a set; lower active or candidates, or use selector:=gns"
        )


def _best_set(candidates: int, count: int, terms_each: int, cost: Callable[[Array], Array]) -> Array:
    check_size(candidates, count, terms_each)
    sets, step = _all_sets(candidates, count), MOST_TERMS_AT_ONCE // terms_each
    costs = np.concatenate([cost(sets[start : start + step]) for start in range(0, len(sets), step)])
    return sets[costs.argmin()].astype(int)


def _formatted(number: int) -> str:
    return f"{number:,}" if number < 10**12 else f"{Decimal(number):.2e}"


@lru_cache(maxsize=4)
def _all_sets(candidates: int, count: int) -> Array:
    members = itertools.chain.from_iterable(itertools.combinations(range(candidates), count))
    return np.fromiter(members, dtype=np.int16).reshape(-1, count)
