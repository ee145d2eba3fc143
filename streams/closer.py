"""Closes cycles and answers requests, but only on a full view of the input."""

from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager
from functools import partial

from netmeter.handlers.close import any_due, close_some
from netmeter.handlers.requests import answer, unanswered
from netmeter.handlers.resume import Log, stored_positions
from netmeter.schemas.topics import CONSUMED_TOPICS
from netmeter.store.accounts import Round
from netmeter.store.database import Database
from netmeter.store.offsets import Partition
from netmeter.streams.loops import Context, Loop, Step
from netmeter.streams.together import together
from netmeter.streams.topics import Logs, logs_of

_RECHECK_SECONDS = 0.1
_RECHECKS_PER_LOOK = 50


async def begin_round(context: Context) -> Round:
    async with context.database.transaction() as tx:
        return Round(await tx.clock(), context.as_of)


async def unread(database: Database, logs: Mapping[Partition, Log]) -> dict[Partition, Log]:
    """Those of the logs whose end, as it was, has not been stored yet."""
    stored = await stored_positions(database)
    return {
        partition: log
        for partition, log in logs.items()
        if partition not in stored or not stored[partition].has_reached(log.end)
    }


class Closer(Loop):
    @asynccontextmanager
    async def session(self) -> AsyncIterator[Step]:
        async with logs_of(self.context.settings, CONSUMED_TOPICS) as logs:
            yield partial(self._close_a_round, logs)

    async def _close_a_round(self, logs: Logs) -> bool:
        context, database = self.context, self.context.database
        round_ = await begin_round(context)
        patience, requests = context.settings.patience, await unanswered(database, round_)
        if not (requests or await any_due(database, round_)):
            return False
        if not await self._wait_for_input(logs):
            return False
        for request_id in requests:
            await answer(database, request_id, round_, patience)
        while await any_due(database, round_) and not context.stopping.is_set():
            # While one waits for Postgres, the other has the processor.
            await together(self._close_all(round_), self._close_all(round_))
            await self.rest(0.01)  # The rest may be in other workers' hands.
        return True

    async def _close_all(self, round_: Round) -> None:
        context = self.context
        while not context.stopping.is_set():
            issued = await close_some(context.database, round_, context.settings.patience)
            if issued is None:
                return
            context.progress.issued += issued

    async def _wait_for_input(self, logs: Logs) -> bool:
        """Waits for the ends as they are now. Later records cannot put closing off."""
        marks = await logs.now()
        checks = 0
        while marks := await unread(self.context.database, marks):
            checks += 1
            if self.context.stopping.is_set():
                return False
            if checks % _RECHECKS_PER_LOOK == 0 and _is_out_of_reach(marks, await logs.now()):
                return False
            await self.rest(_RECHECK_SECONDS)
        return True


def _is_out_of_reach(marks: Mapping[Partition, Log], logs: Mapping[Partition, Log]) -> bool:
    """Whether a topic has been made again or cut short since its mark was taken."""
    return any(p not in logs or not logs[p].end.has_reached(mark.end) for p, mark in marks.items())
