"""The records of one commit: decoded, sorted by kind, and merged."""

import asyncio
import json
import logging
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple
from uuid import UUID

from netmeter.billing.blocks import Block
from netmeter.formats.published import Headers, names_a_format, read_published
from netmeter.handlers.append import Appending
from netmeter.handlers.merge import (
    merge_accounts,
    merge_prices,
    merge_releases,
    merge_tariffs,
)
from netmeter.handlers.reads import merge_reads
from netmeter.handlers.recover import id_of_event, recover
from netmeter.schemas.account import AccountMessage
from netmeter.schemas.decoding import Message, RejectedError, TariffMessage, decode
from netmeter.schemas.plain_reads import Row, intervals_in, plain_row
from netmeter.schemas.prices import PricesMessage
from netmeter.schemas.reads import Reads
from netmeter.schemas.release import ReleaseMessage
from netmeter.schemas.requests import id_of_request
from netmeter.schemas.revised import Revision, revision_of
from netmeter.schemas.topics import Topic
from netmeter.store.database import Transaction
from netmeter.store.dead_letters import DeadLetter
from netmeter.store.offsets import Partition, Position
from netmeter.store.outbox import Outgoing

log = logging.getLogger(__name__)

MOST_TO_MERGE = 2000
"""Of the plain messages of one commit, since merging takes far more memory than their bytes."""

_MESSAGES_PER_BREATH = 1000
_BLOCKS_PER_COMMIT = 5000
_BYTES_PER_COMMIT = 8 * 2**20


class OverfullError(Exception):
    """More of a portion needs merging than one commit may take. Take fewer records."""


class Record(NamedTuple):
    partition: Partition
    offset: int
    received_at: datetime
    key: bytes | None
    value: bytes | None
    headers: Headers = ()


@dataclass
class Portion:
    """As much of a batch as one commit takes."""

    ends: dict[Partition, Position] = field(default_factory=dict)
    last_offsets: dict[Partition, int] = field(default_factory=dict)
    blocks: list[Block] = field(default_factory=list)
    plain: list[Row] = field(default_factory=list)
    plain_records: list[Record] = field(default_factory=list)
    accounts: list[Revision[AccountMessage]] = field(default_factory=list)
    releases: list[ReleaseMessage] = field(default_factory=list)
    tariffs: list[Revision[TariffMessage]] = field(default_factory=list)
    prices: list[Revision[PricesMessage]] = field(default_factory=list)
    requests: list[tuple[str, bytes]] = field(default_factory=list)
    published: dict[UUID, bytes] = field(default_factory=dict)
    rejects: list[DeadLetter] = field(default_factory=list)
    taken: int = 0
    size: int = 0
    may_append: bool = True
    to_merge: int = 0
    """How many of the plain messages no lane took, which only `merge` finds out."""
    _other_intervals: int = 0

    @property
    def intervals(self) -> int:
        """Of the reads that were accepted, which is known only after `merge`."""
        rows = self.plain
        if refused := {letter[:3] for letter in self.rejects}:
            pairs = zip(rows, self.plain_records, strict=True)
            rows = [row for row, at in pairs if (*at.partition, at.offset) not in refused]
        return self._other_intervals + sum(map(intervals_in, rows))

    def take_from(self, topic: Topic, records: Iterator[Record]) -> None:
        """Until it is full, or there are no more."""
        of_reads, plain, taken = topic is Topic.READS, self.plain, self.plain_records
        for record in records:
            partition, offset, received_at, _, value, headers = record
            self.last_offsets[partition] = offset
            self.size += len(value or b"")
            is_json = of_reads and not (headers and names_a_format(headers))
            if is_json and (row := plain_row(value, received_at, len(plain))):
                plain.append(row)
                taken.append(record)
            else:
                self._take_with_care(topic, record)
            if self.size >= _BYTES_PER_COMMIT or len(self.blocks) >= _BLOCKS_PER_COMMIT:
                return

    def _take_with_care(self, topic: Topic, record: Record) -> None:
        value = record.value
        try:
            if topic is Topic.BILLS:
                self.published[id_of_event(value)] = value or b""
            elif topic is Topic.REQUESTS:
                self.requests.append((id_of_request(value), value or b""))
            elif record.headers and topic is Topic.READS and names_a_format(record.headers):
                self._add_file(record)
            else:
                self._add(_decode(value, topic), record.received_at)
        except RejectedError as error:
            origin = *record.partition, record.offset
            self.rejects.append(
                DeadLetter(
                    *origin,
                    record.key,
                    value,
                    str(error),
                    record.received_at,
                    _as_text(record.headers),
                )
            )

    async def lock_catalogue(self, tx: Transaction) -> None:
        if self.tariffs or self.prices or self.releases:
            await tx.catalogue.lock_to_change()
        else:
            await tx.catalogue.lock_to_use()

    async def merge(self, tx: Transaction) -> list[str]:
        """Returns what changed, in words."""
        for request_id, body in sorted(self.requests, key=lambda request: request[0]):
            await tx.requests.record(request_id, body)
        if self.published:
            await recover(tx, self.published)
        return [
            *(await merge_tariffs(tx, self.tariffs) if self.tariffs else ()),
            *(await merge_prices(tx, self.prices) if self.prices else ()),
            *(await merge_accounts(tx, self.accounts) if self.accounts else ()),
            *(await merge_releases(tx, self.releases) if self.releases else ()),
            *await self._merge_reads(tx),
        ]

    async def set_rejects_aside(self, tx: Transaction) -> list[DeadLetter]:
        """Returns those that are new."""
        letters = await tx.dead_letters.add(self.rejects)
        await tx.outbox.add(map(_outgoing, letters))
        return letters

    async def _merge_reads(self, tx: Transaction) -> list[str]:
        """Lanes are written last, since others lock them after meters and accounts."""
        appending = Appending(list(range(len(self.plain))))
        if self.may_append:
            appending = await Appending.planned(tx, self.plain)
        self.to_merge = 0
        changed = await merge_reads(tx, self.blocks + await self._blocks_of(appending.misfits))
        overtaken = await appending.write(tx)
        changed += await merge_reads(tx, await self._blocks_of(overtaken))
        return [f"reads of meter {meter_id}" for meter_id in changed + appending.meter_ids]

    async def _blocks_of(self, numbers: list[int]) -> list[Block]:
        """For plain messages that no lane took."""
        self.to_merge += len(numbers)
        if self.to_merge > MOST_TO_MERGE:
            raise OverfullError
        aside = Portion()
        for done, number in enumerate(numbers, 1):
            aside._take_with_care(Topic.READS, self.plain_records[number])
            if done % _MESSAGES_PER_BREATH == 0:
                await asyncio.sleep(0)
        self.rejects = list(dict.fromkeys(self.rejects + aside.rejects))
        return aside.blocks

    def _add_file(self, record: Record) -> None:
        """Its good rows are kept even where its bad ones make it a dead letter."""
        file = read_published(record.key, record.value, record.headers)
        for reads in file.reads:
            self._add(reads, record.received_at)
        for warning in file.warnings:
            log.info("%s partition %d offset %d: %s", *record.partition, record.offset, warning)
        if file.fault:
            raise RejectedError(file.fault)

    def _add(self, message: Message, received_at: datetime) -> None:
        if isinstance(message, Reads):
            self.blocks += message.blocks(received_at)
            self._other_intervals += message.micro_kwh.shape[1]
        elif isinstance(message, AccountMessage):
            self.accounts.append(revision_of(message, received_at))
        elif isinstance(message, ReleaseMessage):
            self.releases.append(message)
        elif isinstance(message, PricesMessage):
            self.prices.append(revision_of(message, received_at))
        else:
            self.tariffs.append(revision_of(message, received_at))


def _decode(value: bytes | None, topic: Topic) -> Message:
    message = decode(value)
    if message.topic is not topic:
        raise RejectedError(f"type: this message belongs on the {message.topic} topic, not {topic}")
    return message


def _outgoing(letter: DeadLetter) -> Outgoing:
    headers = {
        "reason": letter.reason,
        "topic": letter.topic,
        "partition": str(letter.partition),
        "offset": str(letter.offset),
    }
    return Outgoing(Topic.DEAD_LETTERS, letter.key, letter.value, headers)


def _as_text(headers: Headers) -> str:
    return json.dumps([(name, (value or b"").decode(errors="replace")) for name, value in headers])
