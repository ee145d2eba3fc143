"""Consecutive reads of one meter: the form in which they are stored and billed."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np
from msgspec import Struct

from netmeter.billing.blocks import Block, cut_into_blocks
from netmeter.billing.periods import Ints, Span


class Run(Struct, frozen=True, eq=False):
    """Both arrays have a row per channel. Two runs on one grid never overlap."""

    meter_id: str
    start: int
    interval_minutes: int
    micro_kwh: Ints
    ranks: Ints
    all_actual: bool = False
    """Known to be so, of both channels."""

    @classmethod
    def of(cls, block: Block) -> "Run":
        """From the block's first value to its last."""
        key, filled = block.key, np.flatnonzero(block.ranks[0] | block.ranks[1])
        first, inside = int(filled[0]), np.s_[:, filled[0] : filled[-1] + 1]
        start = key.start + first * key.interval_minutes
        return cls(
            key.meter_id, start, key.interval_minutes, block.micro_kwh[inside], block.ranks[inside]
        )

    @property
    def span(self) -> Span:
        return Span(self.start, self.start + self.ranks.shape[1] * self.interval_minutes)

    @property
    def grid(self) -> tuple[int, int]:
        return self.interval_minutes, self.start % self.interval_minutes

    def blocks(self) -> Iterator[Block]:
        return cut_into_blocks(
            self.meter_id, self.start, self.interval_minutes, self.micro_kwh, self.ranks
        )


RunsByMeter = Mapping[str, Sequence[Run]]


def by_meter(runs: Iterable[Run]) -> RunsByMeter:
    grouped: dict[str, list[Run]] = {}
    for run in runs:
        grouped.setdefault(run.meter_id, []).append(run)
    return grouped
