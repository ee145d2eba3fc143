"""A service that repeats one step: it waits out outages, and finishes its step before it stops."""

import asyncio
import logging
from abc import abstractmethod
from collections.abc import Awaitable, Callable
from contextlib import AbstractAsyncContextManager, suppress
from dataclasses import dataclass, field
from datetime import date

from mode import Service

from netmeter.errors import OutageError
from netmeter.schemas.topics import CONSUMED_TOPICS, Topic
from netmeter.settings import Settings
from netmeter.store.database import Database
from netmeter.streams.pulse import Pulse

log = logging.getLogger(__name__)

_FIRST_RETRY_SECONDS = 0.25
_LAST_RETRY_SECONDS = 5.0
_FINISH_SECONDS = 45.0

Step = Callable[[], Awaitable[bool]]
"""Does a bounded piece of work, and says whether there may be more at once."""


@dataclass
class Progress:
    """What this worker has done since it started."""

    records: int = 0
    reads: int = 0
    rejected: int = 0
    issued: int = 0
    events: int = 0
    reached_idle: bool = False
    pulses: dict[str, Pulse] = field(default_factory=dict)
    """By the name of the loop."""

    @property
    def has_started(self) -> bool:
        return bool(self.pulses) and all(pulse.has_beaten for pulse in self.pulses.values())


@dataclass(frozen=True)
class Context:
    settings: Settings
    database: Database
    as_of: date | None = None
    until_idle: bool = False
    progress: Progress = field(default_factory=Progress)
    stopping: asyncio.Event = field(default_factory=asyncio.Event)

    @property
    def topics(self) -> tuple[Topic, ...]:
        """What the consumer reads.

        A worker that stops when idle must know that it has seen every request, which the agent
        cannot tell it.
        """
        return (*CONSUMED_TOPICS, Topic.REQUESTS) if self.until_idle else CONSUMED_TOPICS


class Loop(Service):
    """Anything but an outage is a bug: it stops the worker, with nothing half done."""

    mundane_level = "debug"
    idle_seconds = 0.2

    def __init__(self, context: Context) -> None:
        super().__init__()
        self.context = context
        self.failure: BaseException | None = None
        self._task: asyncio.Task[None] | None = None
        self._delay = _FIRST_RETRY_SECONDS
        self._pulse = context.progress.pulses[self.name] = Pulse()

    @property
    def name(self) -> str:
        return type(self).__name__

    @abstractmethod
    def session(self) -> AbstractAsyncContextManager[Step]:
        """Opens the clients that a step needs. After an outage it is entered afresh."""

    async def on_start(self) -> None:
        self._task = asyncio.create_task(self._run())

    async def on_stop(self) -> None:
        self.context.stopping.set()
        if self._task:
            with suppress(TimeoutError):
                await asyncio.wait_for(self._task, _FINISH_SECONDS)

    async def rest(self, seconds: float) -> None:
        with suppress(TimeoutError):
            await asyncio.wait_for(self.context.stopping.wait(), seconds)

    async def _run(self) -> None:
        self._pulse.follow_this_task()
        try:
            while not self.context.stopping.is_set():
                await self._run_until_outage()
        except Exception as error:
            self.failure = error
            self.context.stopping.set()

    async def _run_until_outage(self) -> None:
        try:
            async with self.session() as step:
                while not self.context.stopping.is_set():
                    more = await step()
                    self._pulse.beat()
                    if not more:
                        await self.rest(self.idle_seconds)
                    self._delay = _FIRST_RETRY_SECONDS
        except OutageError as outage:
            self._pulse.outages += 1
            told = self.name, outage, self._delay
            log.warning("%s: %s; trying again in %g s", *told, extra={"task": self.name})
            await self.rest(self._delay)
            self._delay = min(self._delay * 2, _LAST_RETRY_SECONDS)
