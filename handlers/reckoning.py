"""What a group's bills should be, and how that differs from what was issued. It only reads."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import chain

from msgspec.structs import replace

from netmeter.billing.account import Account
from netmeter.billing.carry import Carry
from netmeter.billing.closing import Closing, close
from netmeter.billing.estimates import LOOK_BACK
from netmeter.billing.facts import Facts, Patience
from netmeter.billing.periods import DAY, EPOCH, Now, Period
from netmeter.billing.tariffs import Tariffs
from netmeter.handlers.difference import difference
from netmeter.handlers.facts import load_facts, load_tariffs
from netmeter.schemas.bill import BillReady, Issued
from netmeter.store.accounts import AccountState
from netmeter.store.database import Transaction


@dataclass(frozen=True)
class Reckoning:
    since: date
    """Bills that end by this day were taken as they stand."""
    tariffs: Tariffs
    closings: dict[str, Closing]
    events: list[Issued]
    stands: bool
    """An issued bill cannot be worked out again just now, so all must stay as they are."""


Group = Sequence[AccountState]


async def reckon(
    tx: Transaction,
    groups: Sequence[Group],
    now: Now,
    patience: Patience,
    *,
    afresh: bool = False,
    today: date = date.min,
) -> list[Reckoning]:
    """One for each group. `today` dates the events, where it is later than `now`."""
    states = {s.account_id: s for s in await tx.accounts.with_releases([*chain(*groups)])}
    groups = [[states[state.account_id] for state in group] for group in groups]
    frozen = await tx.retention.frozen_through()
    sinces = [max(frozen, date.min if afresh else min(map(_settled_through, g))) for g in groups]
    since = {s.account_id: day for g, day in zip(groups, sinces, strict=True) for s in g}
    resume = await tx.checkpoints.at(since)
    issued: defaultdict[str, list[Issued]] = defaultdict(list)
    for event in await tx.bills.latest(since):
        issued[event.account_id].append(event)
    tariffs = await load_tariffs(tx, (state.account for state in states.values()))

    async def close_each(some: Sequence[Group], look_back: timedelta) -> dict[str, Closing]:
        wanted = [
            needed for group in some for needed in _days_needed(group, resume, now, look_back)
        ]
        lots = [lot.earned_in for carry in resume.values() for lot in carry.bank.lots]
        prices_from = min((lot.start if lot else date.min for lot in lots), default=date.max)
        facts = await load_facts(tx, tariffs, wanted, prices_from=prices_from)
        closings: dict[str, Closing] = {}
        for group in some:
            known = [_with_history(facts[s.account_id], issued[s.account_id]) for s in group]
            billed = max(state.billed_through for state in group)
            closings |= close(
                known, now=now, patience=patience, resume=resume, at_least_through=billed
            )
        return closings

    closings = await close_each(groups, timedelta())
    if again := [g for g in groups if any(closings[s.account_id].estimated for s in g)]:
        closings |= await close_each(again, LOOK_BACK)

    def reckoning(group: Group, since: date) -> Reckoning:
        own = {state.account_id: closings[state.account_id] for state in group}
        holds = ((state, own[state.account_id].hold) for state in group)
        if any(hold and hold.period.start < state.billed_through for state, hold in holds):
            return Reckoning(since, tariffs, own, [], stands=True)
        changes = [change for state in group for change in state.changes]
        events: list[Issued] = []
        for state in group:
            id_, dated = state.account_id, max(today, now.today(state.account.zone))
            events += difference(state, own[id_], issued[id_], changes, dated)
        return Reckoning(since, tariffs, own, events, stands=False)

    return list(map(reckoning, groups, sinces))


def meter_days(group: Group, now: Now) -> int:
    """About how much reckoning the group will load."""
    days = Period(min(map(_settled_through, group)), now.today(group[0].account.zone))
    return sum(days.within(s.account.service).days * len(s.account.meters) for s in group)


def _days_needed(
    group: Group, resume: Mapping[str, Carry], now: Now, look_back: timedelta
) -> Iterator[tuple[Account, Period]]:
    through = max([max(s.billed_through, now.today(s.account.zone)) for s in group])
    for state in group:
        first = max(resume[state.account_id].billed_through, EPOCH.date()) - look_back
        yield state.account, Period(first, through).within(state.account.service)


def _settled_through(state: AccountState) -> date:
    """No bill of the account that ends by this day is outstanding or in doubt."""
    service = state.account.service
    finaled = state.billed_through >= service.end
    settled = date.max if finaled else max(state.billed_through, service.start)
    if state.changed_from is None:
        return settled
    # An estimate at the end of a cycle can rest on the first read of the next.
    return min(settled, max(state.changed_from, date.min + DAY) - DAY)


def _with_history(facts: Facts, issued: Sequence[Issued]) -> Facts:
    if not issued:
        return facts
    billed_under = {
        bill.period.to_period(): tuple(schedule.to_schedule() for schedule in bill.schedules)
        for bill in issued
        if isinstance(bill, BillReady)
    }
    return replace(facts, billed_under=billed_under)
