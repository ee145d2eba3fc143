"""Meters and their runs of reads."""

from collections.abc import Collection, Iterable
from typing import Any

from netmeter.billing.blocks import Replaced
from netmeter.billing.periods import DAY_MINUTES, Span, instant_of
from netmeter.billing.runs import Run, RunsByMeter
from netmeter.store.queries import Table, columns, queries
from netmeter.store.run_rows import RunRows, StoredRuns, row_of

_SQL = queries("reads")
_LONGEST_ROW_MINUTES = 3000


class ReadRuns(Table):
    async def lock_meters(self, meter_ids: Collection[str]) -> None:
        if meter_ids:
            await self._connection.execute(_SQL["lock"], list(meter_ids))

    async def mixed_among(self, meter_ids: Collection[str]) -> set[str]:
        """Those that have had overlapping reads of different lengths or alignments."""
        return {row[0] for row in await self._connection.fetch(_SQL["mixed"], list(meter_ids))}

    async def mark_mixed(self, meter_ids: Collection[str]) -> None:
        if meter_ids:
            await self._connection.execute(_SQL["mark_mixed"], list(meter_ids))

    async def rows_during(self, spans: Iterable[tuple[str, Span]]) -> list[Run]:
        """Each meter's stored runs that touch its span, a run for each row."""
        return [run for rows in await self._touching(spans) for run in rows.each()]

    async def during(self, spans: Iterable[tuple[str, Span]]) -> RunsByMeter:
        """The same reads in fewer runs, which is quicker to bill."""
        return StoredRuns(await self._touching(spans))

    async def extents(self, spans: Iterable[tuple[str, Span]]) -> dict[str, Span]:
        """From the first to the last of each meter's reads, among the runs that touch its span."""
        if not (wanted := [(meter_id, *span) for meter_id, span in spans]):
            return {}
        rows = await self._connection.fetch(_SQL["extents"], *columns(wanted))
        return {meter_id: Span(start, end) for meter_id, start, end in rows}

    async def unclaimed_meters(self) -> list[str]:
        return [row[0] for row in await self._connection.fetch(_SQL["unclaimed"])]

    async def rewrite(self, old: Collection[Run], new: Collection[Run]) -> None:
        if old:
            keys = ((run.meter_id, run.start, run.interval_minutes) for run in old)
            await self._connection.execute(_SQL["delete"], *columns(keys))
        if new:
            await self._add_partitions(run.start for run in new)
            await self._connection.execute(_SQL["insert"], *columns(map(row_of, new)))

    async def keep(self, replaced: Collection[Replaced]) -> list[Replaced]:
        """Returns those that were not kept already."""
        if not replaced:
            return []
        await self._add_partitions(value.start for value in replaced)
        rows = await self._connection.fetch(_SQL["keep"], *columns(r[:-1] for r in replaced))
        added = {tuple(row) for row in rows}
        return [value for value in dict.fromkeys(replaced) if value[:-1] in added]

    async def replaced(self, meter_ids: Collection[str], span: Span) -> list[dict[str, Any]]:
        times = map(instant_of, span)
        rows = await self._connection.fetch(_SQL["replaced"], list(meter_ids), *times)
        return [dict(row) for row in rows]

    async def _add_partitions(self, minutes: Iterable[int]) -> None:
        await self._connection.execute(
            _SQL["add_partitions"], [*{m // DAY_MINUTES for m in minutes}]
        )

    async def _touching(self, spans: Iterable[tuple[str, Span]]) -> list[RunRows]:
        """In order of meter and time, each row once."""
        wanted, reached = [], dict[str, int]()
        for meter_id, (since, until) in sorted(spans):
            # A row that starts before an earlier span ends has come with that one.
            seen_until = reached.get(meter_id, 0)
            wanted.append((meter_id, since, until, max(since - _LONGEST_ROW_MINUTES, seen_until)))
            reached[meter_id] = max(seen_until, until)
        rows = await self._connection.fetch(_SQL["touching"], *columns(wanted)) if wanted else []
        return [RunRows(*row) for row in rows]
