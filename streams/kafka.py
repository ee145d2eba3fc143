"""Kafka clients with safe settings, and what counts as an outage."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from contextlib import asynccontextmanager, contextmanager, suppress
from typing import Any

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.errors import KafkaConnectionError, KafkaError

from netmeter.errors import OutageError, UsageError
from netmeter.settings import Settings
from netmeter.streams.security import client_options, why_refused

TIMEOUT_SECONDS = 10
MAX_RECORD_BYTES = 10 * 2**20
"""Room for the largest message that is accepted, or for its dead letter."""

_STOP_SECONDS = 3
_stopping: set[asyncio.Task[None]] = set()


@contextmanager
def outages(settings: Settings) -> Iterator[None]:
    try:
        yield
    except (KafkaError, OSError) as error:
        cause = "no connection" if isinstance(error, KafkaConnectionError) else str(error)
        raise _outage(settings, cause) from error


def _outage(settings: Settings, cause: str) -> OutageError:
    return OutageError(f"cannot use Kafka at {settings.kafka}: {cause or 'no answer'}")


@asynccontextmanager
async def admin_client(settings: Settings) -> AsyncIterator[AIOKafkaAdminClient]:
    client = AIOKafkaAdminClient(**_common(settings))
    async with _started(client, client.close, settings):
        yield client


@asynccontextmanager
async def consumer(settings: Settings, **options: Any) -> AsyncIterator[AIOKafkaConsumer]:
    """It commits nothing and resets no offset by itself."""
    options = {"isolation_level": "read_committed", **options}
    client = AIOKafkaConsumer(
        **_common(settings), enable_auto_commit=False, auto_offset_reset="none", **options
    )
    async with _started(client, client.stop, settings):
        yield client


@asynccontextmanager
async def producer(settings: Settings) -> AsyncIterator[AIOKafkaProducer]:
    """Not idempotent, as that mode can stick after an outage; repeats are harmless here."""
    client = AIOKafkaProducer(
        **_common(settings),
        acks="all",
        # aiokafka has lz4 only at a slow, high level.
        compression_type="snappy",
        max_batch_size=2**18,
        max_request_size=MAX_RECORD_BYTES,
    )
    async with _started(client, client.stop, settings):
        yield client


def _common(settings: Settings) -> dict[str, Any]:
    return {
        "bootstrap_servers": settings.brokers,
        "client_id": "netmeter",
        "request_timeout_ms": max(TIMEOUT_SECONDS, settings.session_timeout_seconds) * 1000,
        **client_options(settings),
    }


@asynccontextmanager
async def _started(
    client: Any, stop: Callable[[], Awaitable[None]], settings: Settings
) -> AsyncIterator[None]:
    with outages(settings):
        try:
            await _start(client, settings)
            yield
        finally:
            # With its broker gone, a client can take minutes to stop. Cut short, it would
            # leave its heartbeat running; so it finishes in the background.
            _stopping.add(task := asyncio.create_task(_quietly(client, stop)))
            task.add_done_callback(_stopping.discard)
            await asyncio.wait([task], timeout=_STOP_SECONDS)


async def _quietly(client: Any, stop: Callable[[], Awaitable[None]]) -> None:
    # A consumer that is retrying a fetch lets a cancellation out of `stop`, half way through.
    with suppress(Exception, asyncio.CancelledError):
        await stop()
    if isinstance(client, AIOKafkaConsumer):
        with suppress(Exception):
            await client._client.close()


async def _start(client: Any, settings: Settings) -> None:
    try:
        await asyncio.wait_for(client.start(), TIMEOUT_SECONDS)
    except KafkaConnectionError as error:
        raise _outage(settings, await why_refused(settings)) from error
    except (ValueError, OverflowError):
        raise UsageError(
            f"NETMETER_KAFKA_BOOTSTRAP must be host:port pairs, not {settings.kafka!r}"
        ) from None
