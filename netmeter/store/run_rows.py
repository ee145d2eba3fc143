"""Between runs of reads and the rows of `read_run`."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import accumulate, pairwise
from operator import floordiv, sub

import numpy as np
from msgspec import Struct

from netmeter.billing.blocks import are_all_actual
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
    """Some of one meter's rows, in time order, column by column. Their bytes are run together."""

    meter_id: str
    starts: list[int]
    lengths: list[int]
    ends: list[int]
    delivered: bytes
    received: bytes
    delivered_ranks: bytes
    received_ranks: bytes

    def each(self) -> list[Run]:
        return self._from(range(len(self.starts)))

    def unbroken(self) -> list[Run]:
        """Rows that follow on from each other make one run."""
        follows, leads = (self.starts[1:], self.lengths[1:]), (self.ends[:-1], self.lengths[:-1])
        if follows == leads:
            return self._from([0])
        pairs = zip(zip(*follows, strict=True), zip(*leads, strict=True), strict=True)
        return self._from([0, *(n for n, (this, last) in enumerate(pairs, 1) if this != last)])

    def _from(self, first_rows: Sequence[int]) -> list[Run]:
        counts = [*map(floordiv, map(sub, self.ends, self.starts), self.lengths)]
        before = [0, *accumulate(counts)]
        micro_kwh = np.empty((2, before[-1]), np.int64)
        micro_kwh[0] = unpack_values(self.delivered, counts)
        micro_kwh[1] = unpack_values(self.received, counts)
        distinct, repeats = unpack_ranks(self.delivered_ranks + self.received_ranks)
        ranks, all_actual = distinct.repeat(repeats).reshape(2, -1), are_all_actual(distinct)
        runs = []
        for row, next_row in pairwise([*first_rows, len(counts)]):
            start, minutes = self.starts[row], self.lengths[row]
            own = np.s_[:, before[row] : before[next_row]]
            runs.append(Run(self.meter_id, start, minutes, micro_kwh[own], ranks[own], all_actual))
        return runs


class StoredRuns(Mapping[str, Sequence[Run]]):
    """Unpacks a meter's rows when asked, so that they are used while in the processor's cache."""

    def __init__(self, rows: Iterable[RunRows]) -> None:
        self._rows: dict[str, list[RunRows]] = {}
        for its in rows:
            self._rows.setdefault(its.meter_id, []).append(its)

    def __getitem__(self, meter_id: str) -> list[Run]:
        return [run for rows in self._rows[meter_id] for run in rows.unbroken()]

    def __iter__(self) -> Iterator[str]:
        return iter(self._rows)

    def __len__(self) -> int:
        return len(self._rows)
