"""Works everything out again from the stored facts, and tells where the store differs."""

from collections import Counter
from collections.abc import AsyncIterator, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta

from msgspec.structs import replace

from netmeter.billing.balance import balances
from netmeter.billing.carry import Carry
from netmeter.billing.facts import Patience
from netmeter.billing.periods import EPOCH, Now
from netmeter.billing.tariffs import Tariffs
from netmeter.handlers.balances import tallies_of, unbilled_days
from netmeter.handlers.facts import load_prices
from netmeter.handlers.reckoning import reckon
from netmeter.schemas.bill import BillReady, Issued
from netmeter.store.accounts import AccountState
from netmeter.store.database import Database, Transaction
from netmeter.store.ledger import entries_of


@dataclass
class Findings:
    checked: int = 0
    pending: int = 0
    """Accounts left out, because a worker has yet to act on a change to their group."""
    differences: list[str] = field(default_factory=list)


async def verify_groups(
    database: Database, ids: Sequence[str], patience: Patience, today: date, found: Findings
) -> AsyncIterator[str]:
    """Each group is seen in one snapshot. Yields an id as each is done."""
    seen: set[str] = set()
    for account_id in filter(lambda id_: id_ not in seen, ids):
        async with database.transaction(snapshot=True) as tx:
            members = await tx.accounts.joined_to([account_id])
            if await tx.accounts.is_pending(members):
                found.pending += len(members)
            else:
                group = await tx.accounts.peek(members)
                found.differences += [d async for d in _differences(tx, group, patience, today)]
                found.checked += len(members)
        seen.update(members if len(members) > 1 else ())
        yield account_id


async def _differences(
    tx: Transaction, group: Sequence[AccountState], patience: Patience, today: date
) -> AsyncIterator[str]:
    ids = [state.account_id for state in group]
    # Only what was billed is in question, and an issued estimate had its grace already.
    now = Now(max(EPOCH.date(), *(state.billed_through for state in group)))
    patience = replace(patience, grace=timedelta())
    (reckoning,) = await reckon(tx, [group], now, patience, afresh=True, today=today)
    billed_through = {state.account_id: state.billed_through for state in group}
    wrong = [e for e in reckoning.events if e.period.start < billed_through[e.account_id]]
    for event in wrong:
        yield f"{event.account_id}, {event.period.to_period()}: {_told(event)}"
    for id_, closing in reckoning.closings.items():
        if (hold := closing.hold) and hold.period.start < billed_through[id_]:
            yield f"{id_}, {hold.period}: the bill cannot be worked out again: {hold.reason}"

    issued = await tx.bills.latest(dict.fromkeys(ids, date.min))
    entries = Counter(e for bill in issued if isinstance(bill, BillReady) for e in entries_of(bill))
    if entries != await tx.bills.entries_in_force(ids):
        yield f"{', '.join(ids)}: the ledger's entries are not those of the current bills"

    carries = await tx.checkpoints.latest(ids)
    for state in group:
        id_, closing = state.account_id, reckoning.closings[state.account_id]
        if not (reckoning.events or reckoning.stands) and closing.carry != carries[id_]:
            yield f"{id_}: the stored bank is not what the bills leave"
        async for difference in _balance_differences(tx, reckoning.tariffs, state, carries[id_]):
            yield f"{id_}: {difference}"


async def _balance_differences(
    tx: Transaction, tariffs: Tariffs, state: AccountState, carry: Carry
) -> AsyncIterator[str]:
    tallies = await tallies_of(tx, tariffs, await unbilled_days(tx, [state]))
    if tallies != {key: t for key, t in (await tx.balances.tallies([state])).items() if t}:
        yield "the stored sums are not those of the reads"
    unbilled = {period: tally for (_, period), tally in tallies.items()}
    prices = await load_prices(tx, tariffs, [(state.account, period) for period in unbilled])
    expected = balances(state.account, tariffs, prices, unbilled, carry)
    if not await tx.balances.shows(state.account_id, expected):
        yield "the running balance is not that of the reads"


def _told(event: Issued) -> str:
    if not isinstance(event, BillReady):
        return "a bill was issued, but the account has no such cycle"
    if event.supersedes is None:
        return "no bill was issued"
    return f"the facts give another bill, with a total of {event.total} ({event.adjustment} more)"
