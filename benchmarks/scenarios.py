"""The measurements. Each yields its figures by name."""

import asyncio
import sys
from collections import Counter, deque
from collections.abc import AsyncIterator
from contextlib import ExitStack
from statistics import mean, quantiles
from tempfile import TemporaryDirectory
from time import monotonic

import asyncpg

from benchmarks import fleet
from benchmarks.check import calculated_bills, stored_bills
from benchmarks.rig import Site, Stopwatch, Worker
from netmeter.schemas.topics import Topic
from netmeter.streams.topics import logs_of

Figures = AsyncIterator[tuple[str, object]]

_OPEN = "--as-of", "2025-01-31"
_DUE = "--as-of", str(fleet.CYCLE_END)
_TICK_SECONDS = 0.05
_BYTES = """
    SELECT sum(pg_total_relation_size(oid)) FROM pg_class
    WHERE relkind = 'r' AND relname ~ '^(read_run|replaced_read|meter|cycle_balance)'
"""
_WAITS = """
    SELECT count(*) FILTER (WHERE wait_event_type = 'Lock'), count(*) FROM pg_stat_activity
    WHERE application_name = 'netmeter' AND state = 'active'
"""


async def cycle(site: Site, numbers: range) -> Figures:
    """A whole cycle a day at a time, its bills, the baselines, and then latency."""
    await site.enrol(numbers)
    reads = len(numbers) * fleet.READS_A_DAY * fleet.DAYS
    async with site.workers(*_OPEN) as (worker,):
        await asyncio.sleep(2)
        cpu = worker.cpu_seconds, await site.postgres_cpu_seconds()
        days = [await _one_day(site, worker, numbers, day) for day in range(fleet.DAYS)]
        yield "reads a second", round(rate := reads / sum(days))
        yield "worker CPU, ns a read", round((worker.cpu_seconds - cpu[0]) / reads * 1e9)
        yield (
            "Postgres CPU, ns a read",
            round((await site.postgres_cpu_seconds() - cpu[1]) / reads * 1e9),
        )
        yield "last day over first", round(days[-1] / days[0], 2)
        yield "last five days over days 2 to 6", round(mean(days[-5:]) / mean(days[1:6]), 2)
        yield "worker's peak MB", worker.peak_megabytes
    yield "bytes a read", await _bytes_a_read(site, reads)

    async for figure in _baselines(
        site, rate, len(numbers), len(numbers) * fleet.DAYS, fleet.READS_A_DAY
    ):
        yield figure

    async with site.workers(*_DUE) as (worker,):
        cpu = worker.cpu_seconds, await site.postgres_cpu_seconds()
        yield "bills a second", round(len(numbers) / await _closing_seconds(site, len(numbers)))
        used = worker.cpu_seconds - cpu[0], await site.postgres_cpu_seconds() - cpu[1]
        for who, seconds in zip(("worker", "Postgres"), used, strict=True):
            yield f"{who} CPU, ms a bill", round(seconds / len(numbers) * 1000, 1)
        yield "worker's peak MB while closing", worker.peak_megabytes
        latencies = await _latencies(site, numbers, rate / 2 / fleet.READS_A_DAY)
        yield (
            "p99 seconds to the balance at half that rate",
            round(quantiles(latencies, n=100)[-1], 2),
        )
    yield "bills equal calc's", await stored_bills(site) == calculated_bills(numbers)


async def single(site: Site, numbers: range) -> Figures:
    """A backlog of one day, a read in each message."""
    await site.enrol(numbers)
    for slot in range(fleet.READS_A_DAY):
        await site.send("reads", fleet.single_messages(numbers, slot))
    reads, watch = len(numbers) * fleet.READS_A_DAY, Stopwatch()
    async with site.workers(*_OPEN) as (worker,):
        with watch.running():
            await site.caught_up()
        yield "reads a second", round(reads / watch.seconds)
        yield "worker's peak MB", worker.peak_megabytes
    async for figure in _baselines(site, reads / watch.seconds, reads // 8, reads, 1):
        yield figure


async def trickle(site: Site, numbers: range) -> Figures:
    """A whole cycle, each read stored before the next is sent, as when meters report live.

    Autovacuum goes by the clock, so its default rule is applied here between two intervals.
    """
    numbers, dead_rows = numbers[: len(numbers) // 40], 0
    await site.enrol(numbers)
    async with site.workers(*_OPEN):
        for slot in range(fleet.READS_A_DAY * fleet.DAYS):
            await site.send("reads", fleet.single_messages(numbers, slot))
            await site.caught_up()
            rows, dead_rows = (
                len(numbers) * (slot // fleet.READS_A_DAY + 1),
                dead_rows + len(numbers),
            )
            if dead_rows > 50 + rows / 5:
                await site.sql.execute("VACUUM read_run, cycle_balance")
                dead_rows = 0
    yield "bytes a read", await _bytes_a_read(site, len(numbers) * fleet.READS_A_DAY * fleet.DAYS)
    async with site.workers(*_DUE):
        await _closing_seconds(site, len(numbers))
    yield "bills equal calc's", await stored_bills(site) == calculated_bills(numbers)


async def tenfold(site: Site, numbers: range) -> Figures:
    """Ten times the accounts, as a backlog of three days."""
    async for figure in _backlog(site, range(10 * len(numbers)), 3, "hourly"):
        yield figure


async def demand(site: Site, numbers: range) -> Figures:
    """Accounts with a demand charge, which no lane takes."""
    async for figure in _backlog(site, numbers[: len(numbers) // 5], 3, "demand"):
        yield figure


async def scale_out(site: Site, numbers: range, workers: int) -> Figures:
    """Several workers share a backlog of a whole cycle, and its closing."""
    numbers = numbers[: len(numbers) // 5]
    await site.enrol(numbers)
    reads, watch = len(numbers) * fleet.READS_A_DAY * fleet.DAYS, Stopwatch()
    async with site.workers(*_OPEN, number=workers) as running:
        await asyncio.gather(*(worker.started.wait() for worker in running))
        await asyncio.sleep(3)
        cpu, samples = await site.postgres_cpu_seconds(), list[tuple[int, int]]()
        sampling = asyncio.create_task(_sample_waits(site, samples))
        for first in range(0, fleet.DAYS, 8):
            with ExitStack() as stack:
                for worker in running:
                    stack.enter_context(worker.paused())
                for day in range(fleet.DAYS)[first : first + 8]:
                    await site.send("reads", fleet.day_messages(numbers, day))
            with watch.running():
                await site.caught_up()
        yield "reads a second", round(reads / watch.seconds)
        yield (
            "Postgres CPU, ns a read",
            round((await site.postgres_cpu_seconds() - cpu) / reads * 1e9),
        )
    async with site.workers(*_DUE, number=workers):
        await _closing_seconds(site, len(numbers))
    sampling.cancel()
    waiting, active = map(sum, zip(*samples, strict=True))
    yield "percent of Postgres's busy time in lock waits", round(100 * waiting / active, 1)
    yield "bills equal calc's", await stored_bills(site) == calculated_bills(numbers)


async def _bytes_a_read(site: Site, reads: int) -> float:
    return round(float(await site.sql.fetchval(_BYTES)) / reads, 1)


async def _one_day(site: Site, worker: Worker, numbers: range, day: int) -> float:
    with worker.paused():
        await site.send("reads", fleet.day_messages(numbers, day))
    with (watch := Stopwatch()).running():
        await site.caught_up()
    return watch.seconds


async def _backlog(site: Site, numbers: range, days: int, rate_id: str) -> Figures:
    await site.enrol(numbers, rate_id)
    for day in range(days):
        await site.send("reads", fleet.day_messages(numbers, day))
    async with site.workers(*_OPEN) as (worker,):
        with (watch := Stopwatch()).running():
            await site.caught_up()
        yield "reads a second", round(len(numbers) * days * fleet.READS_A_DAY / watch.seconds)
        yield "worker's peak MB", worker.peak_megabytes


async def _baselines(
    site: Site, rate: float, for_usual: int, for_limit: int, reads_each: int
) -> Figures:
    """The usual design gets only the first messages, while its table is small and it is fastest."""
    with TemporaryDirectory() as folder:
        batch_size = 500 if reads_each > 1 else 5000
        usual = reads_each * await _messages_a_second(site, "usual", for_usual, batch_size, folder)
    limit = reads_each * await _messages_a_second(site, "limit", for_limit)
    yield "the usual design, reads a second", round(usual)
    yield "the limit, reads a second", round(limit)
    yield "times the usual design", round(rate / usual, 1)
    yield "percent of the limit", round(100 * rate / limit)


async def _messages_a_second(site: Site, baseline: str, *arguments: object) -> float:
    command = sys.executable, "-m", f"benchmarks.{baseline}", *map(str, arguments)
    process = await asyncio.create_subprocess_exec(
        *command, env=site.env, stdout=asyncio.subprocess.PIPE
    )
    messages, seconds = (await process.communicate())[0].split()[-2:]
    return int(messages) / float(seconds)


async def _closing_seconds(site: Site, bills: int) -> float:
    """Until the broker has them all."""
    with (watch := Stopwatch()).running():
        async with logs_of(site.settings, [Topic.BILLS]) as logs:
            while sum(log.end_offset for log in (await logs.now()).values()) < bills:  # noqa: ASYNC110
                await asyncio.sleep(0.1)
    return watch.seconds


async def _latencies(site: Site, numbers: range, messages_a_second: float) -> list[float]:
    """Over the next cycle's first ten days: from when each tick was due until its commit."""
    size, began = max(1, round(messages_a_second * _TICK_SECONDS)), monotonic()
    ticks = [
        (day, numbers[n : n + size]) for day in range(10) for n in range(0, len(numbers), size)
    ]
    pending, latencies, sent = deque[tuple[float, Counter[tuple[str, int]]]](), [], 0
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
            latencies.append(monotonic() - pending.popleft()[0])
    return latencies


async def _sample_waits(site: Site, samples: list[tuple[int, int]]) -> None:
    sql = await asyncpg.connect(site.settings.database)
    try:
        while True:
            ((waiting, active),) = await sql.fetch(_WAITS)
            samples.append((waiting, active))
            await asyncio.sleep(0.02)
    finally:
        sql.terminate()
