"""Stops a worker that was asked to run only until there is nothing left to do."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import partial

from netmeter.streams.closer import begin_round, unread
from netmeter.streams.loops import Loop, Step
from netmeter.streams.topics import Logs, logs_of


class StopWhenIdle(Loop):
    idle_seconds = 0.1

    @asynccontextmanager
    async def session(self) -> AsyncIterator[Step]:
        async with logs_of(self.context.settings, self.context.topics) as logs:
            yield partial(self._check, logs)

    async def _check(self, logs: Logs) -> bool:
        """Looks in the order that work flows, so none can slip behind the look."""
        database = self.context.database
        if await unread(database, await logs.now()):
            return False
        round_ = await begin_round(self.context)
        async with database.transaction(snapshot=True) as tx:
            busy = (
                await tx.accounts.count_stale()
                or await tx.accounts.any_due(round_)
                or await tx.requests.unanswered(round_.began_at)
                or await tx.outbox.count()
            )
        if not busy:
            self.context.progress.reached_idle = True
            self.context.stopping.set()
        return False
