"""The bytes of reads and tallies. The views in `migrations/` read the first two forms too.

Values: one byte that gives a width (0, 1, 2, 4 or 8), then a big-endian integer of that
width for each slot. Ranks: big-endian words of eight bytes, each either a slot's rank or, if
negative, how many more slots have the rank before it.
"""

import json
from collections.abc import Sequence
from datetime import date
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from netmeter.billing.periods import Ints
from netmeter.billing.tally import Key, Measure, Tally

_WORD = np.dtype(">i8")
_WIDTH_BY_BYTES = (0, 1, 2, 4, 4, 8, 8, 8, 8)
_TYPES = {1: "u1", 2: ">u2", 4: ">u4", 8: ">i8"}


def pack_values(values: Ints) -> bytes:
    """`values` are not negative."""
    width = _WIDTH_BY_BYTES[(int(values.max()).bit_length() + 7) // 8]
    return bytes([width]) + (values.astype(_TYPES[width]).tobytes() if width else b"")


def unpack_values(packed: bytes, counts: Sequence[int]) -> NDArray[np.integer]:
    """The values of several rows, one after another, each with so many."""
    width, size = packed[0], 1 + packed[0] * counts[0]
    if width and len(set(counts)) == 1 and packed[::size] == packed[:1] * len(counts):
        # Rows that are all alike, as whole days mostly are, make a table.
        table = np.frombuffer(packed, np.uint8).reshape(-1, size)
        return table[:, 1:].ravel().view(_TYPES[width])
    rows, at = [], 0
    for count in counts:
        width = packed[at]
        rows.append(np.frombuffer(packed, _TYPES[width], count, at + 1) if width else [0] * count)
        at += 1 + width * count
    return np.concatenate(rows, dtype=np.int64)


def pack_ranks(ranks: Ints) -> bytes:
    edges = np.concatenate(([0], np.flatnonzero(ranks[1:] != ranks[:-1]) + 1, [len(ranks)]))
    return pack_rank_runs(ranks[edges[:-1]], edges[1:] - edges[:-1])


def pack_rank_runs(ranks: Ints, counts: Ints) -> bytes:
    """Each rank for so many slots."""
    words, used = np.empty((len(ranks), 2), _WORD), np.ones((len(ranks), 2), np.bool_)
    words[:, 0], words[:, 1], used[:, 1] = ranks, 1 - counts, counts > 1
    return words[used].tobytes()


def rank_run_sizes(counts: Ints) -> Ints:
    """The bytes that `pack_rank_runs` gives to each."""
    return np.where(counts > 1, 2, 1) * _WORD.itemsize


def unpack_ranks(packed: bytes) -> tuple[Ints, Ints]:
    """Ranks, and how many slots have each."""
    words = np.frombuffer(packed, _WORD).astype(np.int64)
    counts, (repeats,) = np.maximum(-words, 1), (words < 0).nonzero()
    words[repeats] = words[repeats - 1]
    return words, counts


def pack_tally(tally: Tally) -> str:
    entries = [
        (key.measure, key.of, key.since.toordinal(), value.numerator, value.denominator)
        + ((key.period,) if key.period else ())
        for key, value in tally.sums.items()
    ]
    return json.dumps(entries, separators=(",", ":")) if entries else "[]"


def unpack_tally(packed: str) -> Tally:
    return Tally(
        {
            Key(Measure(measure), of, date.fromordinal(since), *period): Fraction(n, d)
            if d > 1
            else n
            for measure, of, since, n, d, *period in json.loads(packed)
        }
    )
