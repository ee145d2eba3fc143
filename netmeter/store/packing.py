"""The bytes of reads and tallies. The views in `migrations/` read the first two forms too.

Values: one byte that gives a width (0, 1, 2, 4 or 8), then a big-endian integer of that
width for each slot. Ranks: runs of twelve bytes, each a first slot (2), a count (2) and a
rank (8); a day from one message is one run.
"""

import json
from collections.abc import Sequence
from datetime import date
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from netmeter.billing.periods import Ints
from netmeter.billing.tally import Key, Measure, Tally

RANK_RUN = np.dtype([("first", ">u2"), ("count", ">u2"), ("rank", ">i8")])
_WIDTH_BY_BYTES = (0, 1, 2, 4, 4, 8, 8, 8, 8)


def pack_values(values: Ints) -> bytes:
    """`values` are not negative."""
    width = _WIDTH_BY_BYTES[(int(values.max()).bit_length() + 7) // 8]
    return bytes([width]) + (values.astype(f">u{width}").tobytes() if width else b"")


def unpack_values(rows: Sequence[bytes], counts: Sequence[int]) -> NDArray[np.integer]:
    """The values of several rows, one after another."""
    if len(widths := {row[0] for row in rows}) > 1:
        pairs = zip(rows, counts, strict=True)
        return np.concatenate([unpack_values([row], [n]) for row, n in pairs], dtype=np.int64)
    if not (width := widths.pop()):
        return np.zeros(sum(counts), np.int64)
    return np.frombuffer(b"".join([row[1:] for row in rows]), ">i8" if width == 8 else f">u{width}")


def pack_ranks(ranks: Ints) -> bytes:
    edges = np.concatenate(([0], np.flatnonzero(ranks[1:] != ranks[:-1]) + 1, [len(ranks)]))
    runs = np.empty(len(edges) - 1, RANK_RUN)
    runs["first"], runs["count"], runs["rank"] = edges[:-1], np.diff(edges), ranks[edges[:-1]]
    return runs.tobytes()


def unpack_ranks(rows: Sequence[bytes]) -> Ints:
    runs = np.frombuffer(b"".join(rows), RANK_RUN)
    return runs["rank"].astype(np.int64).repeat(runs["count"])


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
