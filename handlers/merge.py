"""Stores accounts, tariffs and prices, and notes the balances and bills that they put out of date.

Each `merge_` function returns what changed, in words.
"""

from collections.abc import Sequence
from zoneinfo import ZoneInfo

from netmeter.billing.periods import (
    Span,
    days_anywhere,
    hull,
    midnight,
    span_text,
)
from netmeter.handlers.facts import load_tariffs
from netmeter.schemas.account import AccountMessage
from netmeter.schemas.decoding import TariffMessage
from netmeter.schemas.prices import PricesMessage
from netmeter.schemas.release import ReleaseMessage
from netmeter.schemas.revised import Revision
from netmeter.store.accounts import Change, Link
from netmeter.store.database import Transaction

_CHANGES_TOLD = 5
_UTC = ZoneInfo("UTC")


async def merge_accounts(
    tx: Transaction, revisions: Sequence[Revision[AccountMessage]]
) -> list[str]:
    # Reads of these meters are either committed by now, or will find the new links.
    await tx.reads.lock_meters({m.meter_id for r in revisions for m in r.message.meters})
    return await tx.accounts.save(revisions)


async def merge_releases(tx: Transaction, releases: Sequence[ReleaseMessage]) -> list[str]:
    await tx.accounts.lock_unread({release.key for release in releases})
    added = [release for release in releases if await tx.accounts.add_release(release)]
    told = [(release.key, Change(release.start, f"release: {release.reason}")) for release in added]
    for account_id, change in told:
        await tx.accounts.mark_changed({account_id: change})
    return [change.words for _, change in told]


async def merge_tariffs(tx: Transaction, revisions: Sequence[Revision[TariffMessage]]) -> list[str]:
    changes: dict[str, list[Change]] = {}
    told = []
    for revision in revisions:
        if await tx.catalogue.save_tariff(revision):
            message = revision.message
            dated = f" from {message.effective_from}" * (message.type == "rate")
            told.append(f"{message.type} {message.key}{dated}, revision {message.revision}")
            for account_id in await tx.accounts.linked_to(Link.TARIFF, [message.key]):
                changes.setdefault(account_id, []).append(Change(message.effective_from, told[-1]))
    await tx.accounts.lock_unread(changes)
    await tx.accounts.mark_changed({id_: _as_one(its) for id_, its in changes.items()})
    await tx.accounts.mark_stale(changes)
    return told


async def merge_prices(tx: Transaction, revisions: Sequence[Revision[PricesMessage]]) -> list[str]:
    spans: dict[str, list[Span]] = {}
    for revision in revisions:
        if await tx.catalogue.save_prices(revision):
            spans.setdefault(revision.message.series, []).append(revision.message.span)
    tariffs = await load_tariffs(tx)
    changes: dict[str, list[Change]] = {}
    stale: set[str] = set()
    told = []
    for series, its in spans.items():
        first_day = days_anywhere(span := hull(its)).start
        told.append(f"prices of {series} {span_text(span, _UTC)}")
        users = await tx.accounts.linked_to(Link.TARIFF, tariffs.using(series))
        users |= await tx.accounts.linked_to(Link.SERIES, [series])
        # Prices that come ahead of their reads, as most do, concern nobody yet.
        stale |= await tx.balances.touched_by_prices(users, span)
        async for state in tx.accounts.examined_past(users, first_day):
            if span.start < midnight(state.examined_through, state.account.zone):
                changes.setdefault(state.account_id, []).append(Change(first_day, told[-1]))
    await tx.accounts.lock_unread({*stale, *changes})
    await tx.accounts.mark_changed({id_: _as_one(its) for id_, its in changes.items()})
    await tx.accounts.mark_stale(stale)
    return told


def _as_one(changes: Sequence[Change]) -> Change:
    return Change(min(changes).first_day, "; ".join(c.words for c in changes[:_CHANGES_TOLD]))
