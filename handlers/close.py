"""Closes due accounts, each with its whole group: bills, ledger and outbox in one commit."""

import logging
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import cached_property
from itertools import accumulate

from msgspec.structs import replace

from netmeter.billing.closing import Closing
from netmeter.billing.cycles import cycle_from
from netmeter.billing.facts import Patience
from netmeter.billing.groups import groups_of
from netmeter.billing.periods import DAY, Now
from netmeter.billing.problems import Cause, Hold, Problem
from netmeter.errors import OutageError, told_as_a_bug
from netmeter.handlers.balances import reprice
from netmeter.handlers.reckoning import Group, Reckoning, meter_days, reckon
from netmeter.schemas.bill import BillReady, Issued
from netmeter.schemas.notices import BillHeld, BillWarning
from netmeter.schemas.topics import Topic
from netmeter.store.accounts import AccountState, Round
from netmeter.store.database import Database, Transaction
from netmeter.store.holds import HeldBill
from netmeter.store.outbox import Outgoing

log = logging.getLogger(__name__)

_ACCOUNTS_AT_ONCE = 200
_METER_DAYS_AT_ONCE = 8000
_RETRY_AFTER_A_BUG = timedelta(hours=1)


async def any_due(database: Database, round_: Round) -> bool:
    async with database.transaction() as tx:
        return await tx.accounts.any_due(round_)


async def close_some(database: Database, round_: Round, patience: Patience) -> int | None:
    """Returns how many bills it issued or cancelled, or None if it found no account due.

    After a failure each goes alone, so that one holds no other.
    """
    claimed: list[str] = []
    try:
        async with database.transaction() as tx:
            claimed = await tx.accounts.claim_to_close(round_, _ACCOUNTS_AT_ONCE)
            issued = await _close_due(tx, claimed, round_, patience)
    except OutageError:
        raise
    except Exception:
        if not claimed:
            raise
        issued = sum([await _close_alone(database, id_, round_, patience) for id_ in claimed])
    return issued if claimed else None


async def lock_groups(tx: Transaction, account_ids: Collection[str]) -> list[Group]:
    """The groups of those of the accounts that exist."""
    await tx.catalogue.lock_to_use()
    ids = await tx.accounts.joined_to(account_ids)
    states = {state.account_id: state for state in await tx.accounts.lock(ids)}
    if await tx.accounts.joined_to(account_ids) != ids:
        raise OutageError("a group of accounts changed while it was being locked")
    groups = groups_of(state.account for state in states.values())
    return [[states[account.account_id] for account in group] for group in groups]


async def close_groups(
    tx: Transaction, groups: Sequence[Group], now: Now, patience: Patience
) -> list[Reckoning]:
    """The groups must be locked."""
    if recovered := await tx.bills.adopt_recovered([s.account_id for g in groups for s in g]):
        groups = [[await _as_recovered(tx, s, recovered) for s in group] for group in groups]

    reckonings = await reckon(tx, groups, now, patience)

    await _issue(tx, [event for reckoning in reckonings for event in reckoning.events])
    outcomes = [
        _Outcome(state, reckoning, reckoning.closings[state.account_id])
        for group, reckoning in zip(groups, reckonings, strict=True)
        for state in group
    ]
    if redone := {o.before.account_id: o for o in outcomes if not o.reckoning.stands}:
        await tx.checkpoints.replace(
            {id_: outcome.reckoning.since for id_, outcome in redone.items()},
            {id_: outcome.closing.checkpoints for id_, outcome in redone.items()},
        )
    await _record(tx, [(o.after, o.closing.hold, o.closing.look_again) for o in outcomes])
    await _reopen_balances(tx, outcomes)
    return reckonings


@dataclass(frozen=True, eq=False)
class _Outcome:
    before: AccountState
    reckoning: Reckoning
    closing: Closing

    @cached_property
    def after(self) -> AccountState:
        state, closing = self.before, self.closing
        if not self.reckoning.stands:
            state = replace(state, billed_through=closing.carry.billed_through, changed_from=None)
        last_end = max(state.billed_through, closing.hold.period.end if closing.hold else date.min)
        # An estimate at the end of a cycle can rest on the first read of the next.
        if closing.estimated or (state.examined_through - last_end) == DAY:
            last_end += DAY
        return replace(state, examined_through=last_end)


async def _close_due(
    tx: Transaction, account_ids: Collection[str], round_: Round, patience: Patience
) -> int:
    if not (groups := await _lock_due(tx, account_ids, round_)):
        return 0
    # Long histories leave the rest of the claim to the next step.
    loads = accumulate(meter_days(group, round_.now) for group in groups)
    count = 1 + sum(load < _METER_DAYS_AT_ONCE for load in loads)
    reckonings = await close_groups(tx, groups[:count], round_.now, patience)
    return sum(len(reckoning.events) for reckoning in reckonings)


async def _close_alone(
    database: Database, account_id: str, round_: Round, patience: Patience
) -> int:
    try:
        async with database.transaction() as tx:
            return await _close_due(tx, [account_id], round_, patience)
    except OutageError:
        raise
    except Exception as error:
        log.exception("Account %s could not be closed", account_id)
        async with database.transaction() as tx:
            for group in await _lock_due(tx, [account_id], round_):
                await _record(tx, [_held_for_bug(state, round_.now, error) for state in group])
                await tx.accounts.mark_stale([state.account_id for state in group])
        return 0


async def _lock_due(tx: Transaction, account_ids: Collection[str], round_: Round) -> list[Group]:
    if not account_ids:
        return []
    groups = await lock_groups(tx, account_ids)
    due = await tx.accounts.due_among(account_ids, round_)
    return [group for group in groups if any(state.account_id in due for state in group)]


async def _as_recovered(tx: Transaction, state: AccountState, recovered: set[str]) -> AccountState:
    if state.account_id not in recovered:
        return state
    events = await tx.bills.latest({state.account_id: date.min})
    ends = (event.period.end for event in events if isinstance(event, BillReady))
    await tx.accounts.mark_stale([state.account_id])
    return replace(
        state, billed_through=max(ends, default=date.min), changed_from=date.min, stale=True
    )


async def _issue(tx: Transaction, events: Sequence[Issued]) -> None:
    texts = [event.model_dump_json() for event in events]
    await tx.bills.issue(events, texts)
    bills = [
        Outgoing(Topic.BILLS, event.account_id.encode(), text.encode())
        for event, text in zip(events, texts, strict=True)
    ]
    warnings = [
        Outgoing.of(Topic.EXCEPTIONS, event.account_id, BillWarning.of(event, reason))
        for event in events
        if isinstance(event, BillReady)
        for reason in event.warnings
    ]
    await tx.outbox.add(bills + warnings)


_Verdict = tuple[AccountState, Hold | None, datetime | None]
"""An account as it now is, its hold, and when to look at it again."""


async def _record(tx: Transaction, verdicts: Sequence[_Verdict]) -> None:
    await tx.holds.clear([state.account_id for state, hold, _ in verdicts if hold is None])
    for id_, hold in ((state.account_id, hold) for state, hold, _ in verdicts if hold):
        if await tx.holds.set(HeldBill.of(id_, hold)):
            await tx.outbox.add([Outgoing.of(Topic.EXCEPTIONS, id_, BillHeld.of(id_, hold))])
    await tx.accounts.mark_examined([(state, wake) for state, _, wake in verdicts])


async def _reopen_balances(tx: Transaction, outcomes: Sequence[_Outcome]) -> None:
    """A cycle whose bill was withdrawn has no tally, so it is left to the refresher."""
    withdrawn = [o for o in outcomes if o.after.billed_through < o.before.billed_through]
    await tx.accounts.mark_stale([outcome.before.account_id for outcome in withdrawn])
    if fresh := [o for o in outcomes if not o.before.stale and o not in withdrawn]:
        states = [outcome.after for outcome in fresh]
        tallies = await tx.balances.tallies(states)
        stands = any(outcome.reckoning.stands for outcome in fresh)
        carries = None if stands else {o.before.account_id: o.closing.carry for o in fresh}
        await reprice(tx, fresh[0].reckoning.tariffs, states, tallies, carries)


def _held_for_bug(state: AccountState, now: Now, error: Exception) -> _Verdict:
    account = state.account
    first = min(state.changed_from or date.max, state.billed_through)
    cycle = cycle_from(account, first)
    problem = Problem(Cause.INTERNAL_ERROR, told_as_a_bug(error))
    hold = Hold(cycle.period if cycle else account.service, (problem,))
    state = replace(state, examined_through=max(state.examined_through, hold.period.end))
    return state, hold, now.wall_clock(account.zone) + _RETRY_AFTER_A_BUG
