"""Events on their way out, written in the transaction that caused them."""

from collections.abc import Collection, Iterable, Mapping
from datetime import timedelta
from types import MappingProxyType
from typing import NamedTuple, Self

from msgspec import json
from pydantic import BaseModel

from netmeter.schemas.topics import Topic
from netmeter.store.locks import Lock
from netmeter.store.queries import Table, columns, queries

_SQL = queries("outbox")


class Outgoing(NamedTuple):
    topic: Topic
    key: bytes | None
    value: bytes | None
    headers: Mapping[str, str] = MappingProxyType({})

    @classmethod
    def of(cls, topic: Topic, key: str, event: BaseModel) -> Self:
        return cls(topic, key.encode(), event.model_dump_json().encode())


class Outbox(Table):
    async def add(self, events: Iterable[Outgoing]) -> None:
        if rows := [(*event[:3], json.encode(dict(event.headers)).decode()) for event in events]:
            await self._connection.execute(_SQL["add"], *columns(rows))

    async def claim(self, most: int, most_bytes: int) -> dict[int, Outgoing]:
        """The oldest events by id; none while another worker is relaying."""
        if not await self._connection.fetchval(_SQL["lock"], Lock.RELAY):
            return {}
        rows = await self._connection.fetch(_SQL["oldest"], most, most_bytes)
        return {
            id_: Outgoing(Topic(topic), key, value, json.decode(headers))
            for id_, topic, key, value, headers in rows
        }

    async def remove(self, ids: Collection[int]) -> None:
        await self._connection.execute(_SQL["remove"], list(ids))

    async def count(self) -> int:
        count: int = await self._connection.fetchval(_SQL["count"])
        return count

    async def age(self) -> timedelta:
        """Of the oldest event; zero if there is none."""
        age: timedelta | None = await self._connection.fetchval(_SQL["age"])
        return age or timedelta()
