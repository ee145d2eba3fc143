"""The measurements. Each yields its figures by name."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import ExitStack
from statistics import mean, quantiles
from tempfile import TemporaryDirectory

from benchmarks import fleet, gauges
from benchmarks.check import calculated_bills, stored_bills
from benchmarks.rig import Site, Stopwatch

Figures = AsyncIterator[tuple[str, object]]

_OPEN = "--as-of", "2025-01-31"
_DUE = "--as-of", str(fleet.CYCLE_END)


async def cycle(site: Site, numbers: range) -> Figures:
    """A whole cycle a day at a time, its bills, the baselines, and then latency."""
    await site.enrol(numbers)
    reads = len(numbers) * fleet.READS_A_DAY * fleet.DAYS
    async with site.workers(*_OPEN) as (worker,):
        await asyncio.sleep(2)
        cpu = worker.cpu_seconds, await site.postgres_cpu_seconds()
        days = [
            await gauges.seconds_for_a_day(site, worker, numbers, day) for day in range(fleet.DAYS)
        ]
        yield "reads a second", round(rate := reads / sum(days))
        yield "worker CPU, ns a read", round((worker.cpu_seconds - cpu[0]) / reads * 1e9)
        yield (
            "Postgres CPU, ns a read",
            round((await site.postgres_cpu_seconds() - cpu[1]) / reads * 1e9),
        )
        yield "last day over first", round(days[-1] / days[0], 2)
        yield "last five days over days 2 to 6", round(mean(days[-5:]) / mean(days[1:6]), 2)
        yield "worker's peak MB", worker.peak_megabytes
    yield "bytes a read", await gauges.bytes_a_read(site, reads)

    async for figure in _baselines(
        site, rate, len(numbers), len(numbers) * fleet.DAYS, fleet.READS_A_DAY
    ):
        yield figure

    async with site.workers(*_DUE) as (worker,):
        cpu = worker.cpu_seconds, await site.postgres_cpu_seconds()
        with (watch := Stopwatch()).running():
            closing_seconds = await gauges.closing_seconds(site, len(numbers))
        yield "bills a second", round(len(numbers) / closing_seconds)
        yield "bills a second, with the worker's start-up", round(len(numbers) / watch.seconds)
        used = worker.cpu_seconds - cpu[0], await site.postgres_cpu_seconds() - cpu[1]
        for who, seconds in zip(("worker", "Postgres"), used, strict=True):
            yield f"{who} CPU, ms a bill", round(seconds / len(numbers) * 1000, 2)
        yield "worker's peak MB while closing", worker.peak_megabytes
        latencies = await gauges.latencies(site, numbers, rate / 2 / fleet.READS_A_DAY)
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
    yield (
        "bytes a read",
        await gauges.bytes_a_read(site, len(numbers) * fleet.READS_A_DAY * fleet.DAYS),
    )
    async with site.workers(*_DUE):
        await gauges.closing_seconds(site, len(numbers))
    yield "bills equal calc's", await stored_bills(site) == calculated_bills(numbers)


async def backlog(site: Site, numbers: range) -> Figures:
    """Thirty days at once."""
    async for figure in _backlog(site, numbers, 30, "hourly"):
        yield figure


async def edge(site: Site, numbers: range) -> Figures:
    """Two cycles at once, so that each meter needs merging as it enters the second."""
    async for figure in _backlog(site, numbers, fleet.DAYS_OF_TWO_CYCLES, "hourly"):
        yield figure


async def tenfold(site: Site, numbers: range) -> Figures:
    """As many reads again, from ten times the accounts. Then a price that reaches them all."""
    async for figure in _backlog(site, range(10 * len(numbers)), 3, "hourly"):
        yield figure
    await site.send("prices", [fleet.corrected_prices()])
    async with site.workers(*_OPEN) as (worker,):
        with (watch := Stopwatch()).running():
            await site.all_stored()
        yield "seconds to store a corrected price", round(watch.seconds, 1)
        yield "worker's peak MB for that", worker.peak_megabytes


async def demand(site: Site, numbers: range) -> Figures:
    """Accounts with a demand charge, which no lane takes."""
    async for figure in _backlog(site, numbers[: len(numbers) // 5], 3, "demand"):
        yield figure


async def scale_out(site: Site, numbers: range, workers: int) -> Figures:
    """Several workers share a backlog of a whole cycle, and its closing."""
    await site.enrol(numbers)
    reads, watch = len(numbers) * fleet.READS_A_DAY * fleet.DAYS, Stopwatch()
    async with site.workers(*_OPEN, number=workers) as running:
        await asyncio.gather(*(worker.started.wait() for worker in running))
        await asyncio.sleep(3)
        cpu, samples = await site.postgres_cpu_seconds(), list[tuple[int, int]]()
        sampling = asyncio.create_task(gauges.sample_waits(site, samples))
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
        yield (
            "least percent of the reads that a worker took",
            await gauges.least_share(running, "reads"),
        )
    async with site.workers(*_DUE, number=workers) as running:
        closing_seconds = await gauges.closing_seconds(site, len(numbers))
        yield "bills a second", round(len(numbers) / closing_seconds)
        yield "least percent of the bills", await gauges.least_share(running, "bills_issued")
    sampling.cancel()
    waiting, active = map(sum, zip(*samples, strict=True))
    yield "percent of Postgres's busy time in lock waits", round(100 * waiting / active, 1)
    yield "bills equal calc's", await stored_bills(site) == calculated_bills(numbers)


async def _backlog(site: Site, numbers: range, days: int, rate_id: str) -> Figures:
    await site.enrol(numbers, rate_id)
    for day in range(days):
        await site.send("reads", fleet.day_messages(numbers, day))
    async with site.workers(*_OPEN) as (worker,):
        with (watch := Stopwatch()).running():
            await site.half_way()
            half_way = worker.peak_megabytes
            await site.caught_up()
        yield "reads a second", round(len(numbers) * days * fleet.READS_A_DAY / watch.seconds)
        yield "worker's peak MB half way", half_way
        yield "worker's peak MB", worker.peak_megabytes


async def _baselines(
    site: Site, rate: float, for_usual: int, for_limit: int, reads_each: int
) -> Figures:
    """The usual design gets only the first messages, while its table is small and it is fastest."""
    with TemporaryDirectory() as folder:
        batch_size = 500 if reads_each > 1 else 5000
        usual = reads_each * await gauges.baseline_rate(
            site, "usual", for_usual, batch_size, folder
        )
    limit = reads_each * await gauges.baseline_rate(site, "limit", for_limit)
    yield "the usual design, reads a second", round(usual)
    yield "the limit, reads a second", round(limit)
    yield "times the usual design", round(rate / usual, 1)
    yield "percent of the limit", round(100 * rate / limit)
