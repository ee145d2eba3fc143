"""What taking some records again would change. Everything here is rolled back."""

from collections.abc import AsyncIterable, Callable
from dataclasses import dataclass, field
from datetime import date
from uuid import UUID

from netmeter.billing.facts import Patience
from netmeter.handlers.close import lock_groups
from netmeter.handlers.ingest import Batch, portions
from netmeter.handlers.portion import Portion
from netmeter.handlers.reckoning import reckon
from netmeter.schemas.bill import Issued
from netmeter.store.accounts import Round
from netmeter.store.database import Database, Transaction

_ACCOUNTS_AT_ONCE = 20
MAX_PORTIONS = 20
"""Bills are worked out with all changes in one transaction, which workers would wait for."""


@dataclass
class Rehearsal:
    on_progress: Callable[[int], None]
    records: int = 0
    rejected: int = 0
    """Newly."""
    changes: dict[str, None] = field(default_factory=dict)
    """In words, each once."""
    events: list[Issued] | None = None
    """None where too much would change to work them out."""


async def rehearse(
    database: Database,
    batches: AsyncIterable[Batch],
    as_of: date | None,
    patience: Patience,
    result: Rehearsal,
) -> None:
    """Fills in `result` as it goes."""
    changing: list[Portion] = []
    async for batch in batches:
        for portion in portions(batch):
            async with database.rehearsal() as tx:
                await portion.lock_catalogue(tx)
                changes = await portion.merge(tx)
                result.rejected += len(await portion.set_rejects_aside(tx))
            result.changes |= dict.fromkeys(changes)
            if changes and len(changing) <= MAX_PORTIONS:
                changing.append(portion)
        result.records += len(batch.records)
        result.on_progress(result.records)
    if len(changing) <= MAX_PORTIONS:
        async with database.rehearsal() as tx:
            result.events = await _events(tx, changing, as_of, patience)


async def _events(
    tx: Transaction, changing: list[Portion], as_of: date | None, patience: Patience
) -> list[Issued]:
    began_at = await tx.clock()
    for portion in changing:
        await portion.lock_catalogue(tx)
        await portion.merge(tx)
    events: dict[UUID, Issued] = {}
    changed = await tx.accounts.changed_since(began_at)
    for first in range(0, len(changed), _ACCOUNTS_AT_ONCE):
        groups = await lock_groups(tx, changed[first : first + _ACCOUNTS_AT_ONCE])
        for reckoning in await reckon(tx, groups, Round(began_at, as_of).now, patience):
            events |= {event.event_id: event for event in reckoning.events}
    return list(events.values())
