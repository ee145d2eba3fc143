"""One database and set of topics, with the workers and gauges that a measurement needs."""

import asyncio
import json
import os
import signal
import sys
from collections import Counter
from collections.abc import AsyncIterator, Iterable, Iterator
from contextlib import asynccontextmanager, contextmanager, suppress
from dataclasses import dataclass, field
from itertools import count
from time import monotonic

import aiohttp
import asyncpg
import psutil
from aiokafka import AIOKafkaProducer
from prometheus_client.parser import text_string_to_metric_families

from benchmarks import fleet
from netmeter.cli.servers import pointed_at, prepare
from netmeter.embedded import Servers
from netmeter.schemas.topics import Topic
from netmeter.settings import Settings
from netmeter.streams import kafka

_POLL_SECONDS = 0.02
_numbers = count()


@dataclass
class Site:
    settings: Settings
    sql: "asyncpg.Connection[asyncpg.Record]"
    producer: AIOKafkaProducer
    sent: Counter[tuple[str, int]] = field(default_factory=Counter)

    @property
    def env(self) -> dict[str, str]:
        names = ("kafka_bootstrap", "database_url", "topic_prefix")
        return os.environ | {f"NETMETER_{n.upper()}": getattr(self.settings, n) for n in names}

    async def send(self, topic: str, messages: Iterable[fleet.Keyed]) -> None:
        """Each account keeps to one partition, as with any partitioner that goes by key."""
        name, partitions = f"{self.settings.topic_prefix}.{topic}", self.settings.partitions
        batches, acknowledgements = [self.producer.create_batch() for _ in range(partitions)], []
        for number, key, value in messages:
            n = number % partitions
            while batches[n].append(key=key, value=value, timestamp=None) is None:
                acknowledgements.append(
                    await self.producer.send_batch(batches[n], name, partition=n)
                )
                batches[n] = self.producer.create_batch()
            self.sent[name, n] += 1
        for n, batch in enumerate(batches):
            if batch.record_count():
                acknowledgements.append(await self.producer.send_batch(batch, name, partition=n))
        await asyncio.gather(*acknowledgements)

    async def enrol(self, numbers: range, rate_id: str = "hourly") -> None:
        """Accounts and prices are in place before any clock starts."""
        for topic, value in fleet.catalogue():
            await self.send(topic, [(0, b"", value)])
        await self.send("accounts", fleet.accounts(numbers, rate_id))
        async with self.workers("--until-idle", "--as-of", "2025-01-01") as (worker,):
            await worker.process.wait()

    async def stored(self) -> Counter[tuple[str, int]]:
        rows = await self.sql.fetch("SELECT topic, partition, next_offset FROM input_offset")
        return Counter({(topic, partition): offset for topic, partition, offset in rows})

    async def half_way(self) -> None:
        while 2 * (self.sent - await self.stored()).total() > self.sent.total():  # noqa: ASYNC110
            await asyncio.sleep(_POLL_SECONDS)

    async def all_stored(self) -> None:
        while self.sent - await self.stored():  # noqa: ASYNC110
            await asyncio.sleep(_POLL_SECONDS)

    async def caught_up(self) -> None:
        """Until all that was sent is stored, and no balance awaits the refresher."""
        stale = "SELECT EXISTS (SELECT FROM account WHERE stale_at IS NOT NULL)"
        await self.all_stored()
        while await self.sql.fetchval(stale):  # noqa: ASYNC110
            await asyncio.sleep(_POLL_SECONDS)

    @asynccontextmanager
    async def workers(self, *flags: str, number: int = 1) -> AsyncIterator[list["Worker"]]:
        """Yields as the first says that it has started, which is before it has read a record."""
        command = sys.executable, "-m", "netmeter", "worker", *flags
        processes = [
            await asyncio.create_subprocess_exec(
                *command, env=self.env, stderr=asyncio.subprocess.PIPE
            )
            for _ in range(number)
        ]
        workers = [Worker(process) for process in processes]
        try:
            starts = [asyncio.create_task(worker.started.wait()) for worker in workers]
            await asyncio.wait(starts, return_when=asyncio.FIRST_COMPLETED)
            yield workers
        finally:
            for process in processes:
                with suppress(ProcessLookupError):
                    process.terminate()
            await asyncio.gather(*(process.wait() for process in processes))

    async def postgres_cpu_seconds(self) -> float:
        parent = psutil.Process(await self.sql.fetchval("SELECT pg_backend_pid()")).parent()
        assert parent is not None
        seconds = sum(parent.cpu_times()[:4])
        for child in parent.children():
            with suppress(psutil.NoSuchProcess):
                seconds += sum(child.cpu_times()[:2])
        return seconds


class Worker:
    def __init__(self, process: asyncio.subprocess.Process) -> None:
        self.process, self.started = process, asyncio.Event()
        self._address = ""
        self._listening = asyncio.create_task(self._listen())

    @property
    def cpu_seconds(self) -> float:
        return sum(psutil.Process(self.process.pid).cpu_times()[:2])

    @property
    def peak_megabytes(self) -> int:
        with open(f"/proc/{self.process.pid}/status") as status:  # noqa: PTH123
            return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) // 1024

    async def counter(self, name: str) -> float:
        async with aiohttp.request("GET", f"{self._address}/metrics") as response:
            families = text_string_to_metric_families(await response.text())
        return next(its.samples[0].value for its in families if its.name == f"netmeter_{name}")

    @contextmanager
    def paused(self) -> Iterator[None]:
        """So that it does not share the processors with the producer."""
        self.process.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self.process.send_signal(signal.SIGCONT)

    async def _listen(self) -> None:
        assert self.process.stderr is not None
        async for line in self.process.stderr:
            if b"Worker started" in line:
                self.started.set()
            elif b'"address"' in line:
                self._address = json.loads(line)["address"].rstrip("/")
            elif b"INFO" not in line.upper() and b"Took in" not in line:
                sys.stderr.write(line.decode())
        self.started.set()


@asynccontextmanager
async def new_site(servers: Servers) -> AsyncIterator[Site]:
    name = f"bench{next(_numbers)}"
    settings = pointed_at(servers, Settings.model_construct(topic_prefix=name))
    url = f"{servers.database_url.rpartition('/')[0]}/{name}"
    settings = settings.model_copy(update={"database_url": url})
    admin = await asyncpg.connect(servers.database_url)
    await admin.execute(f"CREATE DATABASE {name}")
    await prepare(settings)
    sql = await asyncpg.connect(url)
    try:
        async with AIOKafkaProducer(
            bootstrap_servers=settings.kafka, acks="all", max_batch_size=2**18
        ) as producer:
            yield Site(settings, sql, producer)
    finally:
        await sql.close()
        await admin.execute(f"DROP DATABASE {name} WITH (FORCE)")
        await admin.close()
        async with kafka.admin_client(settings) as client:
            await client.delete_topics([topic.named(name) for topic in Topic])


@dataclass
class Stopwatch:
    seconds: float = 0

    @contextmanager
    def running(self) -> Iterator[None]:
        began = monotonic()
        yield
        self.seconds += monotonic() - began
