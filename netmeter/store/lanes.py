"""Appends reads through lanes, with no lock taken until the lanes themselves are written."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from msgspec import json

from netmeter.billing.appending import Growth, Heads, Mask, Messages, Values, firsts
from netmeter.billing.periods import DAY_MINUTES, Ints
from netmeter.store.packing import pack_rank_runs, rank_run_sizes
from netmeter.store.queries import Table, columns, queries

_SQL = queries("lanes")
_WIDTH = 4


@dataclass(frozen=True)
class Sighting:
    """The lanes of some meters as they were seen. One that was not found fits no read."""

    meter_ids: list[str]
    heads: Heads
    versions: dict[int, tuple[str, int]]
    """Where each lane's row was, and which transaction had written it."""
    tail_start: Ints
    """Of the meter's last row of reads, if that was appended and so can be extended."""
    tail_interval: Ints


class Lanes(Table):
    async def sight(self, meter_ids: list[str]) -> Sighting:
        ((found, places, writers, series, *numeric),) = await self._connection.fetch(
            _SQL["sight"], meter_ids
        )
        table = np.zeros((len(numeric), len(meter_ids)), np.int64)
        names = np.full(len(meter_ids), None, object)
        if found:
            table[:, found], names[found] = numeric, series
        start, end, read_until, hour_net, nets_hours, tail_start, tail_interval = table
        heads = Heads(start, end, read_until, hour_net, nets_hours > 0, names)
        versions = dict(
            zip(found or (), zip(places or (), writers or (), strict=True), strict=True)
        )
        return Sighting(meter_ids, heads, versions, tail_start, tail_interval)

    async def append(
        self, seen: Sighting, growth: Growth, messages: Messages, values: Values
    ) -> Mask:
        """Says for each lane whether it took its reads: not if it was rewritten since `seen`."""
        rows = _Rows(seen, messages, values)
        last = np.append(firsts(rows.lane)[1:], len(rows.lane)) - 1
        sums = [column.tolist() for name, column in vars(growth).items() if name != "exact"]
        versions = columns(seen.versions[lane] for lane in growth.lane.tolist())
        tails = rows.start[last].tolist(), rows.interval_minutes[last].tolist()
        await self._connection.execute(_SQL["plan"], [*{*(rows.start // DAY_MINUTES).tolist()}])
        taken = np.zeros(len(seen.meter_ids), np.bool_)
        arrays = map(_as_literal, (*sums, *tails, *versions))
        taken[await self._connection.fetchval(_SQL["grow"], *arrays) or []] = True

        if (new := taken[rows.lane] & ~rows.extends).any():
            await self._connection.copy_records_to_table("read_run", records=rows.packed(new))
        if (longer := taken[rows.lane] & rows.extends).any():
            await self._connection.execute(_SQL["extend"], *columns(rows.packed(longer)))
        return taken


def _as_literal(values: Sequence[int | str]) -> str:
    """Numbers or row addresses as an array's text, since asyncpg inspects a list item by item."""
    return "{" + json.encode(values)[1:-1].decode() + "}"


class _Rows:
    """Messages joined into rows of `read_run`: unbroken, and begun within one day of the cycle."""

    def __init__(self, seen: Sighting, messages: Messages, values: Values) -> None:
        lane, start, minutes = messages.lane, messages.start, messages.interval_minutes
        origin, own = seen.heads.cycle_start[lane], firsts(lane)
        day = (start - origin) // DAY_MINUTES
        before = [np.roll(column, 1) for column in (messages.end, minutes, day)]
        tail_day = (seen.tail_start[lane] - origin) // DAY_MINUTES
        for column, tail in zip(
            before, (seen.heads.read_until[lane], seen.tail_interval[lane], tail_day), strict=True
        ):
            column[own] = tail[own]
        joins = (before[0] == start) & (before[1] == minutes) & (before[2] == day)
        begins = ~joins
        begins[own] = True

        self._first = first = np.flatnonzero(begins)
        self._next = np.append(first[1:], len(lane))
        self._meter_ids, self._messages, self._values = seen.meter_ids, messages, values
        self.lane, self.interval_minutes, self.extends = lane[first], minutes[first], joins[first]
        self.start = np.where(self.extends, seen.tail_start[self.lane], start[first])

    def packed(self, which: Mask) -> Iterator[tuple[object, ...]]:
        messages, first, after = self._messages, self._first[which], self._next[which]
        ranks = pack_rank_runs(messages.rank, messages.count)
        received_ranks = pack_rank_runs(messages.rank * messages.has_received, messages.count)
        rank_offsets = np.append(0, rank_run_sizes(messages.count).cumsum())
        delivered, received = (
            c.astype(f">u{_WIDTH}").tobytes() for c in vars(self._values).values()
        )
        offsets = np.append(0, messages.count.cumsum()) * _WIDTH
        absent = np.append(0, (~messages.has_received).cumsum())
        width = bytes([_WIDTH])
        table = (
            *(column[which] for column in (self.lane, self.start, self.interval_minutes)),
            messages.end[after - 1],
            *(offsets[first], offsets[after], rank_offsets[first], rank_offsets[after]),
            absent[after] - absent[first],
        )
        for lane, start, minutes, end, a, b, c, d, lacks in zip(
            *(x.tolist() for x in table), strict=True
        ):
            yield (
                self._meter_ids[lane],
                start,
                minutes,
                end,
                width + delivered[a:b],
                width + received[a:b],
                ranks[c:d],
                received_ranks[c:d] if lacks else None,
            )
