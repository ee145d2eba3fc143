"""Reads as facts: a block per meter and UTC day, merged so that order and repeats are moot.

Every value carries a rank. Merging keeps the higher rank, then the higher value, slot by
slot. That is commutative, associative and idempotent, which is all that replay relies on.
"""

from collections.abc import Iterable, Iterator
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from msgspec import Struct

from netmeter.billing.periods import DAY_MINUTES, Ints, Span

MAX_INTERVAL_MINUTES = 25 * 60
"""The longest local day."""

MAX_GIGAWATTS = 10
MAX_MICRO_KWH_PER_MINUTE = MAX_GIGAWATTS * 10**12 // 60
"""No meter averages more. The bound keeps a lifetime of one meter's reads inside 64 bits."""

MISSING = 0
"""The rank of a slot with no value."""

NET = 1 << 2
"""Marks a value that is one side of a signed net read, and not a true channel's."""

_QUALITY_MASK = NET - 1
_TIME_SHIFT = 3
_FIRM = 1 << 62


class Channel(IntEnum):
    DELIVERED = 0
    RECEIVED = 1


CHANNELS = tuple(Channel)


class Quality(IntEnum):
    ESTIMATED = 1
    ACTUAL = 2
    EDITED = 3


def rank_of(quality: Quality, recorded_at_us: int) -> int:
    """Orders values: any estimate below any actual or edited value, then by time of record."""
    firm = 0 if quality is Quality.ESTIMATED else _FIRM
    return firm | recorded_at_us << _TIME_SHIFT | quality


def quality_of(ranks: Ints) -> Ints:
    return ranks & _QUALITY_MASK


def are_all_actual(ranks: Ints) -> bool:
    """None missing, estimated, edited or net."""
    return not np.count_nonzero(ranks & (NET | _QUALITY_MASK) != int(Quality.ACTUAL))


class BlockKey(NamedTuple):
    meter_id: str
    day: int
    """Days since 1970, in UTC. An interval belongs to the day in which it starts."""
    interval_minutes: int
    offset_minutes: int
    """From the day's start to its first interval."""

    @property
    def start(self) -> int:
        return self.day * DAY_MINUTES + self.offset_minutes

    @property
    def slots(self) -> int:
        return -((self.offset_minutes - DAY_MINUTES) // self.interval_minutes)

    @property
    def span(self) -> Span:
        return Span(self.start, self.start + self.slots * self.interval_minutes)

    @property
    def grid(self) -> tuple[int, int]:
        """Intervals on one grid either coincide or do not touch."""
        return self.interval_minutes, self.start % self.interval_minutes


class Block(Struct, frozen=True, eq=False):
    """Both arrays have a row per `Channel` and a column per slot. Missing values are zero."""

    key: BlockKey
    micro_kwh: Ints
    ranks: Ints

    def merged(self, other: "Block") -> "Block":
        """The winners of both; `self` itself where `other` adds nothing."""
        wins = (other.ranks > self.ranks) | (
            (other.ranks == self.ranks) & (other.micro_kwh > self.micro_kwh)
        )
        if not wins.any():
            return self
        return Block(
            self.key,
            np.where(wins, other.micro_kwh, self.micro_kwh),
            np.maximum(other.ranks, self.ranks),
        )

    def span_of(self, slots: np.ndarray[tuple[int, ...], np.dtype[np.bool_]]) -> Span | None:
        """The time from the first to the last slot marked in either channel."""
        marked = np.flatnonzero(slots[0] | slots[1])
        if not len(marked):
            return None
        start, step = self.key.start, self.key.interval_minutes
        return Span(start + int(marked[0]) * step, start + (int(marked[-1]) + 1) * step)

    def change_from(self, old: "Block | None") -> Span | None:
        """The time over which a value or its quality differs from `old`'s."""
        if old is None:
            return self.span_of(self.ranks != MISSING)
        marks = (self.ranks ^ old.ranks) & (NET | _QUALITY_MASK)
        return self.span_of((self.micro_kwh != old.micro_kwh) | (marks != 0))


def cut_into_blocks(
    meter_id: str, start: int, interval_minutes: int, micro_kwh: Ints, ranks: Ints
) -> Iterator[Block]:
    """Lays consecutive intervals into day blocks, leaving out days with no value."""
    done, count = 0, ranks.shape[1]
    while done < count:
        day, minute = divmod(start + done * interval_minutes, DAY_MINUTES)
        first, offset = divmod(minute, interval_minutes)
        key = BlockKey(meter_id, day, interval_minutes, offset)
        taken = min(key.slots - first, count - done)
        source, target = np.s_[:, done : done + taken], np.s_[:, first : first + taken]
        done += taken
        if ranks[source].any():
            values, block_ranks = np.zeros((2, len(Channel), key.slots), np.int64)
            values[target], block_ranks[target] = micro_kwh[source], ranks[source]
            yield Block(key, values, block_ranks)


class Replaced(NamedTuple):
    """A value that lost to a different one."""

    meter_id: str
    start: int
    interval_minutes: int
    channel: int
    rank: int
    micro_kwh: int
    tied_with: int | None
    """The winner's value if its rank was no better: a conflict."""


def replaced_between(one: Block, other: Block) -> Iterator[Replaced]:
    both = (one.ranks != MISSING) & (other.ranks != MISSING)
    differ = (one.micro_kwh != other.micro_kwh) | (quality_of(one.ranks ^ other.ranks) != 0)
    key = one.key
    for channel, slot in np.argwhere(both & differ).tolist():
        values = (
            (int(b.ranks[channel, slot]), int(b.micro_kwh[channel, slot])) for b in (one, other)
        )
        loser, winner = sorted(values)
        start = key.start + slot * key.interval_minutes
        tied_with = winner[1] if winner[0] == loser[0] else None
        yield Replaced(key.meter_id, start, key.interval_minutes, channel, *loser, tied_with)


def merge_into(merged: dict[BlockKey, Block], blocks: Iterable[Block]) -> list[Replaced]:
    replaced: list[Replaced] = []
    for block in blocks:
        if known := merged.get(block.key):
            replaced += replaced_between(known, block)
        merged[block.key] = known.merged(block) if known else block
    return replaced
