"""The ways of taking one reading: of time, space, latency or waiting."""

import asyncio
import sys
from collections import Counter, deque
from datetime import timedelta
from time import monotonic

import asyncpg

from benchmarks import fleet
from benchmarks.rig import Site, Stopwatch, Worker
from netmeter.schemas.topics import Topic
from netmeter.streams.topics import logs_of

_TICK_SECONDS = 0.05
_BYTES = """
    SELECT sum(pg_total_relation_size(oid)) FROM pg_class
    WHERE relkind = 'r' AND relname ~ '^(read_run|replaced_read|meter|cycle_balance)'
"""
_WAITS = """
    SELECT count(*) FILTER (WHERE wait_event_type = 'Lock'), count(*) FROM pg_stat_activity
    WHERE application_name = 'netmeter' AND state = 'active'
"""


async def bytes_a_read(site: Site, reads: int) -> float:
    return round(float(await site.sql.fetchval(_BYTES)) / reads, 1)


async def least_share(workers: list[Worker], counter: str) -> int:
    counts = [await worker.counter(counter) for worker in workers]
    return round(100 * min(counts) / sum(counts))


async def seconds_for_a_day(site: Site, worker: Worker, numbers: range, day: int) -> float:
    with worker.paused():
        await site.send("reads", fleet.day_messages(numbers, day))
    with (watch := Stopwatch()).running():
        await site.caught_up()
    return watch.seconds


async def baseline_rate(site: Site, baseline: str, *arguments: object) -> float:
    command = sys.executable, "-m", f"benchmarks.{baseline}", *map(str, arguments)
    process = await asyncio.create_subprocess_exec(
        *command, env=site.env, stdout=asyncio.subprocess.PIPE
    )
    printed, _ = await process.communicate()
    if process.returncode != 0:
        raise RuntimeError(f"benchmarks.{baseline} failed; its error is above")
    messages, seconds = printed.split()[-2:]
    return int(messages) / float(seconds)


async def closing_seconds(site: Site, bills: int) -> float:
    """From the start of the first transaction that issued one, until the broker has them all."""
    async with logs_of(site.settings, [Topic.BILLS]) as logs:
        while sum(log.end_offset for log in (await logs.now()).values()) < bills:  # noqa: ASYNC110
            await asyncio.sleep(0.05)
    elapsed: timedelta = await site.sql.fetchval("SELECT now() - min(issued_at) FROM bill")
    return elapsed.total_seconds()


async def latencies(site: Site, numbers: range, messages_a_second: float) -> list[float]:
    """Over the next cycle's first ten days: from when each tick was due until its commit."""
    size, began = max(1, round(messages_a_second * _TICK_SECONDS)), monotonic()
    ticks = [
        (day, numbers[n : n + size]) for day in range(10) for n in range(0, len(numbers), size)
    ]
    pending, seconds, sent = deque[tuple[float, Counter[tuple[str, int]]]](), [], 0
    while ticks or pending:
        if ticks and (due := began + sent / messages_a_second) <= monotonic():
            day, some = ticks.pop(0)
            await site.send("reads", fleet.day_messages(some, fleet.DAYS + day))
            pending.append((due, site.sent.copy()))
            sent += len(some)
        else:
            await asyncio.sleep(0.01)
        stored = await site.stored()
        while pending and not pending[0][1] - stored:
            seconds.append(monotonic() - pending.popleft()[0])
    return seconds


async def sample_waits(site: Site, samples: list[tuple[int, int]]) -> None:
    sql = await asyncpg.connect(site.settings.database)
    try:
        while True:
            ((waiting, active),) = await sql.fetch(_WAITS)
            samples.append((waiting, active))
            await asyncio.sleep(0.02)
    finally:
        sql.terminate()
