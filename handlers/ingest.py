"""Takes in a batch of one topic's records: facts, rejects and offsets in one commit."""

import asyncio
import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from operator import length_hint
from typing import NamedTuple

from netmeter.errors import DeadlockError
from netmeter.formats.published import names_a_format
from netmeter.handlers.portion import MOST_TO_MERGE, OverfullError, Portion, Record
from netmeter.schemas.topics import Topic
from netmeter.store.database import Database
from netmeter.store.dead_letters import DeadLetter
from netmeter.store.offsets import Partition, Position

log = logging.getLogger(__name__)

_MERGES_PER_COMMIT = MOST_TO_MERGE // 2


@dataclass(frozen=True)
class Batch:
    topic: Topic
    records: Sequence[Record]
    starts: Mapping[Partition, Position]
    ends: Mapping[Partition, Position]
    """Past the last record where transaction markers or aborted records follow it."""


class Ingested(NamedTuple):
    intervals: int
    newly_rejected: int


@dataclass
class Pace:
    """How many records to take in one commit, judged by the last.

    Merging a message costs some fifty times more than appending it, and which a record will
    need shows only inside the commit. This keeps commits short when most need merging.
    """

    records: int = _MERGES_PER_COMMIT

    def learn_from(self, portion: Portion) -> None:
        if portion.to_merge > _MERGES_PER_COMMIT:
            self.records = portion.taken * _MERGES_PER_COMMIT // portion.to_merge
        elif 2 * portion.to_merge < _MERGES_PER_COMMIT:
            self.records = max(self.records, 4 * portion.taken)


async def ingest(database: Database, batch: Batch, pace: Pace | None = None) -> Ingested:
    """Raises `OvertakenError` if the batch is not the next."""
    positions, pace = dict(batch.starts), pace or Pace()
    done = intervals = rejected = 0
    has_files = any(record.headers and names_a_format(record.headers) for record in batch.records)
    while True:
        take = partial(_portion_of, batch, done, pace.records)
        # A file can take seconds to read, and the consumer's heartbeats must go on meanwhile.
        portion = await asyncio.to_thread(take) if has_files else take()
        try:
            letters = await _store(database, portion, positions)
        except OverfullError:
            continue
        finally:
            pace.learn_from(portion)
        positions |= portion.ends
        for letter in letters:
            origin = {"topic": letter.topic, "partition": letter.partition, "offset": letter.offset}
            log.warning("Rejected %s: %s", letter.place, letter.reason, extra=origin)
        intervals, rejected = intervals + portion.intervals, rejected + len(letters)
        if (done := done + portion.taken) == len(batch.records):
            return Ingested(intervals, rejected)


async def _store(
    database: Database, portion: Portion, positions: Mapping[Partition, Position]
) -> list[DeadLetter]:
    try:
        return await _commit(database, portion, positions)
    except DeadlockError:
        # Only appending takes locks out of order, when one meter is in two batches at once.
        portion.may_append = False
        return await _commit(database, portion, positions)


async def _commit(
    database: Database, portion: Portion, positions: Mapping[Partition, Position]
) -> list[DeadLetter]:
    async with database.transaction() as tx:
        await portion.lock_catalogue(tx)
        await tx.offsets.move(positions, portion.ends)
        await portion.merge(tx)
        return await portion.set_rejects_aside(tx)


async def record_request(database: Database, record: Record) -> None:
    """For the agent, whose offsets are Faust's to keep: a repeat changes nothing."""
    portion = Portion()
    portion.take_from(Topic.REQUESTS, iter([record]))
    async with database.transaction() as tx:
        await portion.merge(tx)
        await portion.set_rejects_aside(tx)


def portions(batch: Batch) -> Iterator[Portion]:
    """Each so small that all of it may be merged."""
    done = 0
    while done < len(batch.records):
        yield (portion := _portion_of(batch, done, _MERGES_PER_COMMIT))
        done += portion.taken


def _portion_of(batch: Batch, first: int, most: int) -> Portion:
    portion, offered = Portion(), batch.records[first : first + most]
    portion.take_from(batch.topic, records := iter(offered))
    portion.taken = len(offered) - length_hint(records)
    if first + portion.taken == len(batch.records):
        portion.ends = dict(batch.ends)
    else:
        lasts = portion.last_offsets.items()
        portion.ends = {p: batch.starts[p]._replace(offset=last + 1) for p, last in lasts}
    return portion
