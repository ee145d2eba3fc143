"""The line that a charge makes, and the lines that need no reads: fixed charges and fees."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import assert_never

from netmeter.billing.account import Account
from netmeter.billing.bill import Line, LineKind
from netmeter.billing.charge import Charge, FixedCharge, KwhCharge, Per, Service
from netmeter.billing.exact import ONE, ZERO
from netmeter.billing.periods import ALL_TIME, Span
from netmeter.billing.terms import Stretch, Terms


def line_of(
    terms: Terms,
    stretch: Stretch,
    charge: Charge | KwhCharge,
    kind: LineKind,
    quantity: Fraction,
    unit: str,
    price: Fraction,
) -> Line:
    return Line(
        charge.name,
        kind,
        charge.service,
        quantity,
        unit,
        price,
        stretch.period if len(terms.stretches) > 1 else None,
        is_per_kwh=isinstance(charge, KwhCharge) and charge.is_per_kwh,
        season=stretch.season.name if charge.seasons else None,
        time_of_use=" + ".join(charge.periods) or None,
    )


def fixed_line(
    terms: Terms,
    stretch: Stretch,
    charge: FixedCharge,
    customer_class: str | None,
    attached: Sequence[Span],
) -> Line:
    """`attached` has the time for which each meter is on the account."""
    count, quantity = (
        _count(terms, stretch, charge, attached),
        terms.count_of(charge.every, stretch),
    )
    if charge.customer_class not in (None, customer_class) or count < charge.at_least:
        quantity = ZERO
    elif count != 1:
        quantity *= count
    unit = str(charge.every) if charge.per is Per.ACCOUNT else f"{charge.per}-{charge.every}"
    return line_of(terms, stretch, charge, LineKind.FIXED, quantity, unit, charge.price)


def _count(
    terms: Terms, stretch: Stretch, charge: FixedCharge, attached: Sequence[Span]
) -> int | Fraction:
    match charge.per:
        case Per.ACCOUNT:
            return 1
        case Per.LAMP:
            return sum(n for kind, n in stretch.contract.lamps if charge.lamp in (None, kind))
        case Per.METER:
            # On average, so that an exchange counts as one.
            span = stretch.period.span(terms.zone).within(ALL_TIME)
            return Fraction(sum(its.within(span).minutes for its in attached), span.minutes)
        case _:
            assert_never(charge.per)


def fee_lines(account: Account, terms: Terms) -> Iterator[Line]:
    for fee in account.fees:
        if fee.day in terms.cycle.period:
            listed_usd = dict(terms.rate_on(fee.day).fees).get(fee.name, ZERO)
            price = listed_usd if fee.amount_usd is None else fee.amount_usd
            yield Line(fee.name, LineKind.FEE, Service.OTHER, ONE, "each", price)
