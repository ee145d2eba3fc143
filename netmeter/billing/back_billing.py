"""The part of a rebill that a tariff does not let the utility collect."""

from datetime import date
from fractions import Fraction

from msgspec.structs import replace

from netmeter.billing.account import Account, Waiver
from netmeter.billing.bill import Bill, LineKind, usd_line
from netmeter.billing.periods import day_in_month

DEAD_METER = "not collected: a dead meter's energy"


def limited(
    bill: Bill, account: Account, today: date, billed_usd: Fraction, *, dead_meter: bool
) -> Bill:
    """`bill`, asking for no more than the `billed_usd` already billed if its cycle is too old."""
    rule, period = bill.rate.back_billing, bill.cycle.period
    if rule is None or bill.net_usd <= billed_usd or account.waives(Waiver.BACK_BILLING, period):
        return bill
    months, name = rule.months, "not collected:"
    if dead_meter and rule.estimated_months is not None:
        months, name = rule.estimated_months, f"{DEAD_METER},"
    if period.end > day_in_month(today.year, today.month - months, today.day):
        return bill
    line = usd_line(
        f"{name} more than {months} months old", LineKind.WAIVED, billed_usd - bill.net_usd
    )
    return replace(bill, lines=(*bill.lines, line))
