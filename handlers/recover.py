"""Reads the bills topic back, so that a restored or empty database knows what was published."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from uuid import UUID

from msgspec import DecodeError, Struct, json
from pydantic import ValidationError

from netmeter.schemas.bill import Issued, read_event
from netmeter.schemas.decoding import RejectedError
from netmeter.store.accounts import Change
from netmeter.store.database import Transaction

log = logging.getLogger(__name__)

_WHY = Change(date.min, "the database was rebuilt from the topics")


class Published(Struct):
    """All that it takes to see that an event is known, as nearly every one is."""

    event_id: UUID


def id_of_event(value: bytes | None) -> UUID:
    try:
        return json.decode(value or b"", type=Published).event_id
    except (DecodeError, RecursionError, UnicodeDecodeError):
        raise RejectedError("event_id: only netmeter's own events belong on this topic") from None


async def recover(tx: Transaction, published: Mapping[UUID, bytes]) -> None:
    unknown = await tx.bills.unknown_among(published)
    if events := list(_readable([published[event_id] for event_id in unknown])):
        await tx.bills.recover(events)
        states = await tx.accounts.lock({event.account_id for event, _ in events})
        await tx.accounts.mark_changed({state.account_id: _WHY for state in states}, always=True)


def _readable(values: Sequence[bytes]) -> Iterator[tuple[Issued, str]]:
    for value in values:
        try:
            yield read_event(value), value.decode()
        except ValidationError:
            log.error("An event on the bills topic is not netmeter's: %r", value[:200])
