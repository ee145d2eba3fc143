"""From reads to a tally: netting, pricing by time, and demand peaks."""

from collections.abc import Iterator
from zoneinfo import ZoneInfo

import numpy as np
from msgspec import Struct

from netmeter.billing.blocks import CHANNELS, Channel
from netmeter.billing.memo import remembered
from netmeter.billing.periods import Ints, Period, Span
from netmeter.billing.prices import Prices
from netmeter.billing.pricing import flows_priced_by_time
from netmeter.billing.program import Netting
from netmeter.billing.readings import Readings
from netmeter.billing.seasons import ALL_HOURS, in_periods
from netmeter.billing.tally import Flow, Key, Measure, Number, Tally, priced
from netmeter.billing.terms import Stretch, Terms
from netmeter.billing.times import Times, Windows, clock_windows

_Entries = Iterator[tuple[Key, Number]]


class _Energy(Struct, frozen=True):
    times: Times
    micro_kwh: Ints
    total: int


_Flows = dict[Flow, list[_Energy]]


class Hours(Struct, frozen=True, eq=False):
    """Millionths of a kWh in each local clock hour, over all of an account's meters."""

    windows: Windows
    delivered: Ints
    received: Ints


def hours_of(readings: Readings, period: Period, zone: ZoneInfo) -> Hours:
    hours = clock_windows(period, zone, 60)
    return Hours(hours, *[readings.summed_in(hours, channel) for channel in CHANNELS])


def tally_of(terms: Terms, readings: Readings, prices: Prices, days: Period) -> Tally:
    """Measures the reads that start on `days`, which lie inside the cycle of `terms`."""
    sums: dict[Key, Number] = {}
    for stretch, part, span in _parts(terms, days):
        reads = readings.starting_in(span)
        flows = _flows(terms, reads, part)
        for key, value in (
            *_energy(terms, stretch, flows, prices),
            *_by_period(terms, stretch, flows, part),
            *_peaks(terms, stretch, reads, part),
            *_counts(reads),
        ):
            sums[key] = sums[key] + value if key in sums else value
    return Tally(sums)


@remembered
def _parts(terms: Terms, days: Period) -> list[tuple[Stretch, Period, Span]]:
    parts = ((stretch, stretch.period.within(days)) for stretch in terms.stretches)
    return [(stretch, part, part.span(terms.zone)) for stretch, part in parts if part.days]


def _flows(terms: Terms, reads: Readings, days: Period) -> _Flows:
    delivered, received = sides = list[_Energy](), list[_Energy]()
    for feed in reads.feeds:
        its = feed.reads
        sides[feed.channel].append(_Energy(its.times, its.micro_kwh, _summed(its.micro_kwh, 1)))
    imported, exported = delivered, received
    if terms.program.netting is Netting.HOUR:
        hours = hours_of(reads, days, terms.zone)
        net = hours.delivered - hours.received
        imports = np.maximum(net, 0)
        imported, exported = (
            [_Energy(hours.windows, side, _summed(side, len(delivered)))]
            for side in (imports, imports - net)
        )
    return {
        Flow.DELIVERED: delivered,
        Flow.RECEIVED: received,
        Flow.IMPORTED: imported,
        Flow.EXPORTED: exported,
    }


def _energy(terms: Terms, stretch: Stretch, flows: _Flows, prices: Prices) -> _Entries:
    since = stretch.period.start
    for flow, parts in flows.items():
        for part in parts:
            yield Key(Measure.MICRO_KWH, flow, since), part.total
    for flow, series in flows_priced_by_time(terms, stretch):
        for part in flows[flow]:
            cost = prices[series].cost(part.times, part.micro_kwh, part.total)
            yield Key(Measure.COST_USD, priced(flow, series), since), cost.usd
            if cost.unpriced_micro_kwh:
                yield Key(Measure.UNPRICED_MICRO_KWH), cost.unpriced_micro_kwh


def _by_period(terms: Terms, stretch: Stretch, flows: _Flows, days: Period) -> _Entries:
    """A read, or a netted hour, is in the period in which it starts."""
    if timetable := stretch.season.energy:
        slots, since = timetable.slots(days, terms.zone), stretch.period.start
        meters = len(flows[Flow.DELIVERED])
        for flow, parts in flows.items():
            for part in parts:
                for period, which in in_periods(part.times, slots):
                    key = Key(Measure.MICRO_KWH, flow, since, period)
                    yield key, _summed(part.micro_kwh[which], meters)


def _peaks(terms: Terms, stretch: Stretch, reads: Readings, days: Period) -> _Entries:
    for minutes in terms.demand_windows:
        windows, timetable = clock_windows(days, terms.zone, minutes), stretch.season.demand
        micro_kwh = reads.summed_in(windows, Channel.DELIVERED)
        split = in_periods(windows, timetable.slots(days, terms.zone)) if timetable else []
        for period, part in {ALL_HOURS: micro_kwh, **{p: micro_kwh[i] for p, i in split}}.items():
            key = Key(Measure.PEAK_MICRO_KW, str(minutes), days.start, period)
            yield key, int(part.max()) * (60 // minutes)


def _counts(reads: Readings) -> _Entries:
    yield Key(Measure.READS), sum([len(feed.reads.ranks) for feed in reads.feeds])
    if feeds := [feed for feed in reads.feeds if not feed.reads.all_actual]:
        starts = {(f.meter.meter_id, start) for f in feeds for start in f.reads.estimated_starts}
        yield Key(Measure.ESTIMATED_READS), len(starts)


def _summed(micro_kwh: Ints, meters: int) -> int:
    """In 64 bits only for one meter, whose sum cannot overflow."""
    return int(np.add.reduce(micro_kwh)) if meters == 1 else sum(micro_kwh.tolist())
