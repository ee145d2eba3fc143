"""Minimum charges, which top up a bill or a year of bills after credit."""

from collections.abc import Iterator, Sequence
from fractions import Fraction

from netmeter.billing.bill import Line, LineKind, sum_usd
from netmeter.billing.carry import TowardMinimum
from netmeter.billing.charge import Every, MinimumCharge
from netmeter.billing.exact import ONE, ZERO, to_cents
from netmeter.billing.memo import remembered
from netmeter.billing.terms import Stretch, Terms

_YEAR_DAYS = 365


def minimum_lines(terms: Terms, lines: Sequence[Line]) -> list[Line]:
    """What tops `lines` up to the cycle's minimum."""
    minimum = _cycle_minimum(terms)
    return [*_top_up(*minimum, sum_usd(lines))] if minimum else []


@remembered
def _cycle_minimum(terms: Terms) -> tuple[MinimumCharge, Fraction] | None:
    """Shared and prorated by days, and named after the last."""
    minimum_usd, last = ZERO, None
    for stretch in terms.stretches:
        if charges := _minimums(stretch, yearly=False):
            amounts = {c: c.price * terms.count_of(c.every, stretch) for c in charges}
            last = max(amounts, key=amounts.__getitem__)
            minimum_usd += max(amounts[last], stretch.contract.minimum_usd * terms.months(stretch))
    return (last, minimum_usd) if last else None


@remembered
def annual_minimums(terms: Terms) -> list[tuple[MinimumCharge, int]]:
    """Each with the days of this cycle for which it is in force."""
    return [
        (max(charges, key=lambda charge: charge.price), stretch.period.days)
        for stretch in terms.stretches
        if (charges := _minimums(stretch, yearly=True))
    ]


def toward_minimum(
    before: TowardMinimum | None, minimums: list[tuple[MinimumCharge, int]], charged_usd: Fraction
) -> TowardMinimum | None:
    """The year so far, with a cycle that charged `charged_usd`."""
    for charge, days in minimums:
        so_far = before or TowardMinimum(charge.name, charge.service)
        usd_days, all_days = so_far.usd_days + charge.price * days, so_far.days + days
        before = TowardMinimum(
            charge.name, charge.service, usd_days, all_days, so_far.charged_usd + charged_usd
        )
        charged_usd = ZERO
    return before


def annual_minimum_lines(year: TowardMinimum) -> Iterator[Line]:
    """A year of fewer than 365 days under the minimum owes that share of it."""
    minimum_usd = year.usd_days / max(year.days, _YEAR_DAYS)
    return _top_up(year, minimum_usd, year.charged_usd)


def _minimums(stretch: Stretch, *, yearly: bool) -> list[MinimumCharge]:
    return [
        charge
        for charge in stretch.charges
        if isinstance(charge, MinimumCharge) and (charge.every is Every.YEAR) == yearly
    ]


def _top_up(
    named: MinimumCharge | TowardMinimum, minimum_usd: Fraction, charged_usd: Fraction
) -> Iterator[Line]:
    if (short_usd := to_cents(minimum_usd) - charged_usd) > 0:
        yield Line(named.name, LineKind.MINIMUM, named.service, short_usd, "USD", ONE)
