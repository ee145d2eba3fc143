"""Energy that no meter sees: lamps, and loads known only by their rating."""

from collections.abc import Iterator
from datetime import date
from fractions import Fraction
from zoneinfo import ZoneInfo

import numpy as np

from netmeter.billing.exact import MICRO, scaled, total
from netmeter.billing.prices import Prices
from netmeter.billing.pricing import flows_priced_by_time
from netmeter.billing.seasons import in_periods
from netmeter.billing.tally import Flow, Key, Measure, Number, Tally, priced
from netmeter.billing.terms import Stretch, Terms
from netmeter.billing.times import Windows


def unmetered_tally(terms: Terms, prices: Prices) -> Tally:
    """It counts as net import, spread evenly over its days."""
    sums: dict[Key, Number] = {}
    for stretch in terms.stretches:
        if stretch.contract.needs_a_meter:
            continue
        since, micro_kwh = stretch.period.start, _micro_kwh(terms, stretch)
        sums[Key(Measure.MICRO_KWH, Flow.IMPORTED, since)] = micro_kwh
        for period, part in _by_period(stretch, terms.zone, micro_kwh):
            sums[Key(Measure.MICRO_KWH, Flow.IMPORTED, since, period)] = part
        for flow, series in flows_priced_by_time(terms, stretch):
            if flow is Flow.IMPORTED:
                price = prices[series].mean(stretch.period.span(terms.zone))
                sums[Key(Measure.COST_USD, priced(flow, series), since)] = micro_kwh * price / MICRO
    return Tally(sums)


def _by_period(stretch: Stretch, zone: ZoneInfo, micro_kwh: int) -> Iterator[tuple[str, int]]:
    """Rounding the running sum keeps the parts adding up to the whole."""
    if timetable := stretch.season.energy:
        slots = timetable.slots(stretch.known_days, zone)
        all_minutes, minutes, given = stretch.known_days.span(zone).minutes, 0, 0
        for period, which in in_periods(Windows(slots.edges), slots):
            minutes += int(np.diff(slots.edges)[which].sum())
            part = scaled(Fraction(micro_kwh * minutes, all_minutes), 0) - given
            given += part
            yield period, part


def _micro_kwh(terms: Terms, stretch: Stretch) -> int:
    rate, contract = stretch.rate, stretch.contract
    deemed = dict(rate.lamp_kwh)
    lamps_kwh = total(count * deemed[kind] for kind, count in contract.lamps if kind in deemed)
    # A cycle past the last read date has no end yet, and so no number of days.
    days = 0 if stretch.period.end == date.max else stretch.period.days
    load_kwh = contract.unmetered_kwh_per_day * days * (1 + rate.unmetered_loss_percent / 100)
    return scaled(lamps_kwh * terms.months(stretch) + load_kwh, 6)
