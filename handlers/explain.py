"""Gathers what stands behind one bill. It only reads."""

from dataclasses import dataclass, field
from datetime import date
from typing import Any
from uuid import UUID
from zoneinfo import ZoneInfo

from netmeter.billing.cycles import cycle_on, is_cycle
from netmeter.billing.estimates import LOOK_BACK, with_estimates
from netmeter.billing.hourly import Hour, Peak, hours_in, peaks_in
from netmeter.billing.periods import Period
from netmeter.billing.readings import readings_of
from netmeter.billing.terms import terms_of
from netmeter.errors import NetmeterError
from netmeter.handlers.facts import load_facts, load_tariffs
from netmeter.schemas.bill import BillReady, Issued
from netmeter.store.accounts import AccountState
from netmeter.store.database import Transaction


@dataclass
class Explanation:
    event: Issued
    previous: Issued | None
    zone: ZoneInfo
    caveat: str | None = None
    """Why there are no hours to show."""
    replaced_reads: list[dict[str, Any]] = field(default_factory=list)
    hours: list[Hour] = field(default_factory=list)
    peaks: list[Peak] = field(default_factory=list)


async def explain(tx: Transaction, which: str, day: date | None) -> Explanation:
    """`which` is an event id, a bill id (its last version), or an account with a day."""
    wanted = await tx.bills.holding(which, day) or _as_id(which)
    if not (versions := await tx.bills.versions(wanted) if wanted else []):
        raise NetmeterError(f"there is no bill {which!r}" + f" for {day}" * bool(day))
    event = next((event for event in versions if event.event_id == wanted), versions[-1])
    previous = next((other for other in versions if other.event_id == event.supersedes), None)
    (state,) = await tx.accounts.peek([event.account_id])
    account, period = state.account, event.period.to_period()
    explanation = Explanation(event, previous, account.zone, _caveat(event, versions[-1], state))
    if previous:
        span = period.span(account.zone)
        explanation.replaced_reads = await tx.reads.replaced(account.meter_ids, span)
    if explanation.caveat is None:
        await _add_hours(tx, state, period, explanation)
    return explanation


def _as_id(text: str) -> UUID | None:
    try:
        return UUID(text)
    except ValueError:
        return None


def _caveat(event: Issued, latest: Issued, state: AccountState) -> str | None:
    period = event.period.to_period()
    if not isinstance(event, BillReady):
        return "this event withdraws the bill"
    if event is not latest:
        return f"version {latest.version} has replaced this one, and hours are shown for that only"
    if (state.changed_from or date.max) < period.end or not is_cycle(state.account, period):
        return "facts have changed since this bill, and it has not been worked out again yet"
    return None


async def _add_hours(
    tx: Transaction, state: AccountState, period: Period, explanation: Explanation
) -> None:
    account = state.account
    tariffs = await load_tariffs(tx, [account])
    days = Period(period.start - LOOK_BACK, period.end)
    facts = (await load_facts(tx, tariffs, [(account, days)]))[account.account_id]
    terms = terms_of(account, cycle_on(account, period.start), tariffs)
    readings = with_estimates(account, terms, readings_of(account, facts.runs))
    explanation.hours = list(hours_in(terms, readings, facts.prices))
    explanation.peaks = list(peaks_in(terms, readings))
