"""Between runs of reads and the rows of `read_run`."""

from itertools import pairwise

import numpy as np
from msgspec import Struct

from netmeter.billing.runs import Run
from netmeter.store.packing import pack_ranks, pack_values, unpack_ranks, unpack_values


def row_of(run: Run) -> tuple[object, ...]:
    delivered_ranks, received_ranks = map(pack_ranks, run.ranks)
    return (
        *(run.meter_id, run.start, run.interval_minutes, run.span.end),
        *map(pack_values, run.micro_kwh),
        delivered_ranks,
        None if received_ranks == delivered_ranks else received_ranks,
    )


class RunRows(Struct, frozen=True):
    """Some of one meter's rows, in time order, column by column."""

    meter_id: str
    starts: list[int]
    lengths: list[int]
    ends: list[int]
    delivered: list[bytes]
    received: list[bytes]
    ranks: list[bytes]
    received_ranks: list[bytes | None]

    def each(self) -> list[Run]:
        return [self._joined(slice(n, n + 1)) for n in range(len(self.starts))]

    def unbroken(self) -> list[Run]:
        """Rows that follow on from each other make one run."""
        follows, leads = (self.starts[1:], self.lengths[1:]), (self.ends[:-1], self.lengths[:-1])
        if follows == leads:
            return [self._joined(slice(None))]
        pairs = zip(zip(*follows, strict=True), zip(*leads, strict=True), strict=True)
        breaks = [n for n, (this, last) in enumerate(pairs, 1) if this != last]
        return [self._joined(slice(*ends)) for ends in pairwise([0, *breaks, None])]

    def _joined(self, rows: slice) -> Run:
        starts, minutes, ends = self.starts[rows], self.lengths[rows][0], self.ends[rows]
        counts = [(end - start) // minutes for start, end in zip(starts, ends, strict=True)]
        micro_kwh = np.empty((2, sum(counts)), np.int64)
        micro_kwh[0] = unpack_values(self.delivered[rows], counts)
        micro_kwh[1] = unpack_values(self.received[rows], counts)
        ranks = other = self.ranks[rows]
        if any(own := self.received_ranks[rows]):
            other = [its or same for its, same in zip(own, ranks, strict=True)]
        both = unpack_ranks(ranks + other).reshape(2, -1)
        return Run(self.meter_id, starts[0], minutes, micro_kwh, both)
