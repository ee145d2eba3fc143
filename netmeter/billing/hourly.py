"""A cycle hour by hour, for those who ask where an amount came from."""

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction

import numpy as np
from msgspec import Struct

from netmeter.billing.blocks import Channel
from netmeter.billing.exact import MICRO, total
from netmeter.billing.netting import hours_of
from netmeter.billing.periods import Ints, Span
from netmeter.billing.prices import Prices
from netmeter.billing.pricing import flows_priced_by_time
from netmeter.billing.program import Netting
from netmeter.billing.readings import Readings
from netmeter.billing.seasons import in_periods
from netmeter.billing.tally import Flow
from netmeter.billing.terms import Stretch, Terms
from netmeter.billing.times import Windows, clock_windows


class Priced(Struct, frozen=True):
    series: str
    flow: Flow
    usd_per_kwh: Fraction
    """The hour's mean."""
    usd: Fraction
    """Unrounded: the hours of a series and flow add up to the exact amount of their line."""


class Hour(Struct, frozen=True):
    """A read longer than an hour shows in the hour in which it starts."""

    span: Span
    delivered_kwh: Fraction
    received_kwh: Fraction
    estimated: bool
    priced: tuple[Priced, ...]
    time_of_use: str | None
    """The period of energy in which the hour starts."""


class Peak(Struct, frozen=True):
    span: Span
    kw: Fraction
    time_of_use: str | None
    """None for the peak of all hours."""


def hours_in(terms: Terms, readings: Readings, prices: Prices) -> Iterator[Hour]:
    for stretch in terms.stretches:
        hours = hours_of(readings, stretch.period, terms.zone)
        timetable = stretch.season.energy
        slots = timetable.slots(stretch.period, terms.zone) if timetable else None
        spans = map(hours.windows.span_of, range(len(hours.windows)))
        energies = zip(spans, hours.delivered.tolist(), hours.received.tolist(), strict=True)
        for span, delivered, received in energies:
            reads = readings.starting_in(span)
            yield Hour(
                span,
                Fraction(delivered, MICRO),
                Fraction(received, MICRO),
                estimated=any(feed.reads.estimated_starts for feed in reads.feeds),
                priced=tuple(_priced(terms, stretch, prices, span, reads, delivered - received)),
                time_of_use=slots.period_at(span.start) if slots else None,
            )


def peaks_in(terms: Terms, readings: Readings) -> Iterator[Peak]:
    for minutes in terms.demand_windows:
        windows = clock_windows(terms.cycle.period, terms.zone, minutes)
        energy = readings.summed_in(windows, Channel.DELIVERED)
        for period, which in ((None, np.arange(len(energy))), *_by_period(terms, windows).items()):
            top = int(which[np.argmax(energy[which])])
            kw = Fraction(int(energy[top]) * (60 // minutes), MICRO)
            yield Peak(windows.span_of(top), kw, period)


def _by_period(terms: Terms, windows: Windows) -> dict[str, Ints]:
    """The indexes of the windows that start in each period of demand."""
    found: defaultdict[str, list[Ints]] = defaultdict(list)
    for stretch in terms.stretches:
        if timetable := stretch.season.demand:
            inside = np.arange(*windows.edges.searchsorted(stretch.period.span(terms.zone)))
            slots = timetable.slots(stretch.period, terms.zone)
            for period, which in in_periods(windows[inside], slots):
                found[period].append(inside[which])
    return {period: np.concatenate(parts) for period, parts in found.items()}


def _priced(
    terms: Terms, stretch: Stretch, prices: Prices, span: Span, reads: Readings, net_micro_kwh: int
) -> Iterator[Priced]:
    for flow, series in sorted(flows_priced_by_time(terms, stretch)):
        curve, exported = prices[series], flow is Flow.EXPORTED
        if terms.program.netting is Netting.HOUR and flow is not Flow.DELIVERED:
            micro_kwh = max(0, -net_micro_kwh if exported else net_micro_kwh)
            usd = micro_kwh * curve.mean(span) / MICRO
        else:
            parts = reads.of(Channel.RECEIVED if exported else Channel.DELIVERED)
            usd = total(
                curve.cost(r.times, r.micro_kwh, int(r.micro_kwh.sum())).usd
                for r in parts
                if len(r)
            )
        yield Priced(series, flow, curve.mean(span), usd)
