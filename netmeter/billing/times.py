"""When reads were taken, apart from their values.

Most meters of a fleet have reads for just the same times. They share one `Times`, so that what
follows from the times alone (gaps, the reads of each hour, prices) is worked out once for all.
"""

from functools import lru_cache
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from netmeter.billing.memo import Memo, remembered
from netmeter.billing.periods import Ints, Period, Span, clock_edges

_LONGEST_SHARED = 12_000


class Times:
    """Intervals in order, with no overlap."""

    __slots__ = "ends", "memo", "starts"

    def __init__(self, starts: Ints, ends: Ints) -> None:
        self.starts, self.ends, self.memo = starts, ends, Memo()

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, which: Any) -> "Times":
        return Times(self.starts[which], self.ends[which])

    def span_of(self, index: int) -> Span:
        return Span(int(self.starts[index]), int(self.ends[index]))

    @remembered
    def starting_in(self, span: Span) -> "Cut | None":
        """None where that is all of them."""
        first, last = self.starts.searchsorted(span)
        return self._cut(first, last)

    @remembered
    def touching(self, span: Span) -> "Cut | None":
        """None where that is all of them."""
        first = self.ends.searchsorted(span.start, "right")
        return self._cut(first, self.starts.searchsorted(span.end))

    @remembered
    def gaps(self, span: Span) -> tuple[Span, ...]:
        """The parts of `span` that no interval covers."""
        inside = cut[1] if (cut := self.touching(span)) else self
        starts = np.concatenate(([span.start], inside.ends))
        ends = np.concatenate((inside.starts, [span.end]))
        return tuple(Span(int(starts[i]), int(ends[i])) for i in np.flatnonzero(starts < ends))

    @remembered
    def first_across(self, windows: "Windows") -> Span | None:
        """The first interval with the edge of a window strictly inside it."""
        if not len(self):
            return None
        edges = windows.edges
        begun = np.maximum(self.starts.searchsorted(edges) - 1, 0)
        across = (self.starts[begun] < edges) & (edges < self.ends[begun])
        return self.span_of(int(begun[across].min())) if across.any() else None

    @remembered
    def counts_before(self, windows: "Windows") -> Ints:
        """How many intervals start before each edge."""
        return self.starts.searchsorted(windows.edges)

    @remembered
    def have_one_length(self) -> bool:
        return len(np.unique(self.ends - self.starts)) == 1

    def _cut(self, first: np.intp, last: np.intp) -> "Cut | None":
        return (part := slice(first, last), self[part]) if last - first < len(self) else None


Cut = tuple[slice, Times]
"""Which of some times are meant, and those times."""


class Windows(Times):
    """Each starts where the last ends."""

    __slots__ = ("edges",)

    def __init__(self, edges: Ints) -> None:
        super().__init__(edges[:-1], edges[1:])
        self.edges = edges


def evenly(start: int, minutes: int, count: int) -> Times:
    return (_shared if count <= _LONGEST_SHARED else _laid_out)(start, minutes, count)


def _laid_out(start: int, minutes: int, count: int) -> Times:
    return Windows(start + minutes * np.arange(count + 1))


_shared = lru_cache(maxsize=128)(_laid_out)


@lru_cache(maxsize=1024)
def clock_windows(period: Period, zone: ZoneInfo, minutes: int) -> Windows:
    return Windows(clock_edges(period, zone, minutes))
