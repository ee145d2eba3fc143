"""An account's bills as they would have been on another rate or programme."""

from datetime import date

from msgspec import Struct
from msgspec.structs import replace

from netmeter.billing.account import Account, Plan
from netmeter.billing.bank import Bank
from netmeter.billing.closing import Closing, close
from netmeter.billing.cycles import cycles_from
from netmeter.billing.exact import ZERO
from netmeter.billing.facts import Facts, Patience
from netmeter.billing.periods import Now, Period, local_time
from netmeter.billing.program import NO_PROGRAM
from netmeter.billing.readings import readings_of
from netmeter.billing.tariffs import Tariffs


class Choice(Struct, frozen=True):
    """What it leaves as None stays as the account has it."""

    rate_id: str | None = None
    program_id: str | None = None
    without_program: bool = False
    export_series: str | None = None

    def applied_to(self, plan: Plan, tariffs: Tariffs) -> Plan:
        """Riders that do not fit the chosen rate are dropped."""
        rate_id = self.rate_id or plan.rate_id
        riders = ((id_, tariffs.rider(id_)) for id_ in plan.rider_ids)
        fitting = tuple(id_ for id_, rider in riders if rider and rider.charges_over(rate_id))
        return replace(
            plan,
            rate_id=rate_id,
            rider_ids=fitting if self.rate_id else plan.rider_ids,
            program_id=None if self.without_program else self.program_id or plan.program_id,
            export_series=self.export_series or plan.export_series,
        )


def chosen(account: Account, choice: Choice, tariffs: Tariffs) -> Account:
    """Alone, since satellites' and hosts' bills are no part of what is compared."""
    plans = tuple(choice.applied_to(plan, tariffs) for plan in account.plans)
    changed = replace(account, plans=plans, designations=())
    old, new = (
        tariffs.program(its.plan_on(account.service.start).program_id) or NO_PROGRAM
        for its in (account, changed)
    )
    return changed if new.can_keep_bank_of(old) else replace(changed, opening_bank=Bank())


def starting_afresh(account: Account, day: date) -> Account | None:
    """With nothing banked, from the first cycle that starts on or after `day`, if there is one."""
    starts = (cycle.period.start for cycle in cycles_from(account, day))
    if (start := next((start for start in starts if start >= day), None)) is None:
        return None
    if start == account.service.start:
        return account
    # The annual period must still close when it did.
    origin = account.generator.interconnected_on or account.service.start
    return replace(
        account,
        service=Period(start, account.service.end),
        generator=replace(account.generator, interconnected_on=origin),
        opening_bank=Bank(),
        opening_deferred_usd=ZERO,
    )


def read_through(facts: Facts) -> date:
    """The date on which the account's reads run out."""
    feeds = readings_of(facts.account, facts.runs).feeds
    ends = (int(feed.reads.ends[-1]) for feed in feeds if len(feed.reads))
    return local_time(max(ends, default=0), facts.account.zone).date()


def bills_under(
    choice: Choice, facts: Facts, now: Now, patience: Patience
) -> tuple[Account, Closing]:
    """A chosen rate's first version also prices the time before it took effect."""
    tariffs = facts.tariffs
    if choice.rate_id and (versions := tariffs.versions(choice.rate_id)):
        first = min(versions, key=lambda rate: rate.effective_from)
        tariffs = Tariffs(
            replace(first, effective_from=date.min) if t is first else t for t in tariffs
        )
    account = chosen(facts.account, choice, tariffs)
    alone = Facts(account, tariffs, facts.prices, facts.runs)
    return account, close([alone], now=now, patience=patience)[account.account_id]
