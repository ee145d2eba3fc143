"""What a kWh from the grid is listed at, hour by hour. It is for showing: no bill uses it."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise

from netmeter.billing.charge import EnergyCharge, Series
from netmeter.billing.cycles import cycle_on
from netmeter.billing.exact import total
from netmeter.billing.facts import Facts
from netmeter.billing.periods import Period, Span, clock_edges
from netmeter.billing.prices import Prices
from netmeter.billing.terms import Stretch, Terms, terms_of


def listed_prices(facts: Facts, days: Period) -> dict[Span, Fraction]:
    """The sum of the energy charges as each hour starts, at their first tiers.

    An hour is left out if it is outside service, or if its rate or a price is not known.
    """
    account, listed = facts.account, dict[Span, Fraction]()
    for cycle in {cycle_on(account, day) for day in days.within(account.service)}:
        terms = terms_of(account, cycle, facts.tariffs)
        for stretch in terms.stretches:
            if stretch.charges and (part := stretch.period.within(days)).days:
                listed.update(_in_stretch(terms, stretch, part, facts.prices))
    return listed


def _in_stretch(
    terms: Terms, stretch: Stretch, days: Period, prices: Prices
) -> Iterator[tuple[Span, Fraction]]:
    zone, timetable = terms.zone, stretch.season.energy
    slots = timetable.slots(days, zone) if timetable else None
    charges = [charge for charge in stretch.charges if isinstance(charge, EnergyCharge)]
    for hour in map(Span._make, pairwise(clock_edges(days, zone, 60).tolist())):
        period = slots.period_at(hour.start) if slots else None
        each = [
            _price(c, hour, terms, prices) for c in charges if not c.periods or period in c.periods
        ]
        known = [price for price in each if price is not None]
        if known == each:
            yield hour, total(known)


def _price(charge: EnergyCharge, hour: Span, terms: Terms, prices: Prices) -> Fraction | None:
    if not isinstance(series := charge.pricing, Series):
        return series[0].price
    if series.by_billing_month:
        hour = Span(terms.span.end - 1, terms.span.end)
    return None if prices[series.name].gaps(hour) else prices[series.name].mean(hour)
