"""The reads that count: one channel of one meter, in time order, with no overlap."""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from netmeter.billing.blocks import MISSING, Channel, Quality, are_all_actual, quality_of
from netmeter.billing.exact import scaled
from netmeter.billing.periods import Ints, Span
from netmeter.billing.runs import Run
from netmeter.billing.times import Times, Windows, evenly


class Intervals(Struct, frozen=True, eq=False):
    times: Times
    micro_kwh: Ints
    ranks: Ints
    all_actual: bool = False
    """Known to hold no estimated, edited or net read, which spares looking for one."""

    def __len__(self) -> int:
        return len(self.ranks)

    def __getitem__(self, which: Any) -> "Intervals":
        return self._part(which, self.times[which])

    @property
    def starts(self) -> Ints:
        return self.times.starts

    @property
    def ends(self) -> Ints:
        return self.times.ends

    @classmethod
    def of(cls, starts: Ints, ends: Ints, micro_kwh: Ints, ranks: Ints) -> "Intervals":
        return cls(Times(starts, ends), micro_kwh, ranks)

    @classmethod
    def joined(cls, parts: Iterable["Intervals"]) -> "Intervals":
        """Parts that do not overlap, as one."""
        columns = zip(*((r.starts, r.ends, r.micro_kwh, r.ranks) for r in parts), strict=True)
        reads = cls.of(*map(np.concatenate, columns))
        return reads[reads.starts.argsort()]

    def starting_in(self, span: Span) -> "Intervals":
        return self._part(*cut) if (cut := self.times.starting_in(span)) else self

    def touching(self, span: Span) -> "Intervals":
        return self._part(*cut) if (cut := self.times.touching(span)) else self

    def multiplied(self, multiplier: Fraction) -> "Intervals":
        """Each value is kept to a millionth of a kWh."""
        if multiplier.denominator == 1:
            return replace(self, micro_kwh=self.micro_kwh * multiplier.numerator)
        values = [scaled(value * multiplier, 0) for value in self.micro_kwh.tolist()]
        return replace(self, micro_kwh=np.array(values, np.int64))

    def summed_in(self, windows: Windows) -> Ints:
        """The energy of the reads that start in each."""
        running = np.zeros(len(self.ranks) + 1, np.int64)
        self.micro_kwh.cumsum(out=running[1:])
        running = running[self.times.counts_before(windows)]
        return running[1:] - running[:-1]

    @property
    def estimated_starts(self) -> list[int]:
        starts: list[int] = self.starts[quality_of(self.ranks) == Quality.ESTIMATED].tolist()
        return starts

    @property
    def has_unmeasured_energy(self) -> bool:
        """Any that is estimated or edited."""
        if self.all_actual:
            return False
        return bool(self.micro_kwh[quality_of(self.ranks) != Quality.ACTUAL].any())

    def _part(self, which: Any, times: Times) -> "Intervals":
        return Intervals(times, self.micro_kwh[which], self.ranks[which], self.all_actual)


def intervals_of(runs: Sequence[Run], channel: Channel) -> Intervals:
    """The reads in one meter's runs, less any that a better read of another length overlaps."""
    if len(runs) == 1:
        return _in_run(runs[0], channel)
    grids: dict[tuple[int, int], list[Intervals]] = {}
    for run in runs:
        grids.setdefault(run.grid, []).append(_in_run(run, channel))
    layers = [Intervals.joined(grids[grid]) for grid in sorted(grids)]
    if len(layers) <= 1:
        return layers[0] if layers else Intervals.of(*np.zeros((4, 0), np.int64))
    return Intervals.joined(_unbeaten(layers))


def _in_run(run: Run, channel: Channel) -> Intervals:
    ranks = run.ranks[channel]
    times = evenly(run.start, run.interval_minutes, len(ranks))
    reads = Intervals(times, run.micro_kwh[channel], ranks, run.all_actual or are_all_actual(ranks))
    return reads if reads.all_actual or ranks.all() else reads[ranks != MISSING]


def _unbeaten(layers: list[Intervals]) -> Iterator[Intervals]:
    """Between equal ranks, the earlier layer (the shorter interval) wins."""
    for index, layer in enumerate(layers):
        beaten = np.zeros(len(layer), np.bool_)
        for other_index, other in enumerate(layers):
            if other_index != index:
                best = _best_rank_overlapping(layer, other)
                beaten |= best >= layer.ranks if other_index < index else best > layer.ranks
        yield layer[~beaten]


def _best_rank_overlapping(reads: Intervals, rivals: Intervals) -> Ints:
    firsts = rivals.ends.searchsorted(reads.starts, "right")
    lasts = rivals.starts.searchsorted(reads.ends)
    best = np.full(len(reads), MISSING, np.int64)
    for index in np.flatnonzero(firsts < lasts):
        best[index] = rivals.ranks[firsts[index] : lasts[index]].max()
    return best
