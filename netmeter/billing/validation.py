"""Reads that cannot be true, which hold a bill, and reads that are only odd, which warn.

Each check takes the reads that start in the cycle.
"""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from netmeter.billing.account import Account
from netmeter.billing.blocks import Channel
from netmeter.billing.exact import MICRO, written
from netmeter.billing.intervals import Intervals
from netmeter.billing.periods import Ints, Span, clock_text
from netmeter.billing.problems import Cause, Problem
from netmeter.billing.rate import Band
from netmeter.billing.readings import Feed, Readings
from netmeter.billing.tariffs import Tariffs
from netmeter.billing.terms import Terms
from netmeter.billing.times import clock_windows

OVERLOAD = Fraction(11, 10)
"""Inverters and services do run a little over their rating."""
SPIKE_TIMES, SPIKE_RANK = 4, 10
"""A spike is this many times the read that ranks so high in its cycle."""
UNUSUAL_TIMES = 3


def over_capacity(account: Account, terms: Terms, readings: Readings) -> Iterator[Problem]:
    if not (account.service_kw or account.generator.capacity_kw):
        return
    for feed in readings.feeds:
        limits = {"service": account.service_kw}
        if feed.channel is Channel.RECEIVED:
            limits["generator"] = account.generator.capacity_kw
        for what, limit_kw in limits.items():
            if limit_kw and _is_billed(feed, terms) and _peak_kw(feed)[1] > limit_kw * OVERLOAD:
                why = f"{_peak_told(feed, terms)} is beyond the {what}'s {written(limit_kw)} kW"
                yield Problem(Cause.OVER_CAPACITY, why)


def spikes(terms: Terms, readings: Readings) -> Iterator[str]:
    for feed in readings.feeds:
        if len(feed.reads) > SPIKE_RANK and terms.needs(feed.channel):
            power = _power(feed.reads)
            near_the_peak = power > (int(power[power.argmax()]) - 1) // SPIKE_TIMES
            if np.count_nonzero(near_the_peak) < SPIKE_RANK <= np.count_nonzero(power):
                yield f"{_peak_told(feed, terms)} is a spike"


def unusual_use(daily_kwh: Fraction, last_daily_kwh: Fraction) -> Iterator[str]:
    low, high = sorted((daily_kwh, last_daily_kwh))
    if low and high > UNUSUAL_TIMES * low:
        now, before = written(daily_kwh, most=1), written(last_daily_kwh, most=1)
        yield f"{now} kWh a day were delivered, against {before} in the cycle before"


def outside_band(terms: Terms, readings: Readings, tariffs: Tariffs) -> Iterator[str]:
    rate, day = terms.stretches[-1].rate, terms.cycle.period.last_day
    if rate.band is None or (kw := _demand_kw(terms, readings, rate.band)) is None:
        return
    if kw not in rate.band:
        bands = {r.rate_id: r.band for r in tariffs.rates_on(day) if r.band and not r.closed}
        fits = [
            id_ for id_, band in bands.items() if band.family == rate.band.family and kw in band
        ]
        advice = f"; {' or '.join(fits)} fits" if fits else ""
        yield f"a demand of {written(kw, most=1)} kW is outside the band of {rate.rate_id}{advice}"


def _demand_kw(terms: Terms, readings: Readings, band: Band) -> Fraction | None:
    """Over the band's window or, where reads are too coarse for that, over an hour."""
    for minutes in (band.window_minutes, 60):
        windows = clock_windows(terms.cycle.period, terms.zone, minutes)
        if not any(reads.times.first_across(windows) for reads in readings.of(Channel.DELIVERED)):
            peak_micro_kwh = int(readings.summed_in(windows, Channel.DELIVERED).max())
            return Fraction(peak_micro_kwh * 60, minutes * MICRO)
    return None


def _is_billed(feed: Feed, terms: Terms) -> bool:
    return terms.needs(feed.channel) and len(feed.reads) > 0


def _power(reads: Intervals) -> Ints:
    """In a unit that is good only for comparing these reads with each other."""
    if reads.times.have_one_length():
        return reads.micro_kwh
    return reads.micro_kwh * 60 // (reads.ends - reads.starts)


def _peak_kw(feed: Feed) -> tuple[Span, Fraction]:
    """The read with the highest mean power, and that power."""
    index = int(_power(feed.reads).argmax())
    span = feed.reads.times.span_of(index)
    return span, Fraction(int(feed.reads.micro_kwh[index]) * 60, span.minutes * MICRO)


def _peak_told(feed: Feed, terms: Terms) -> str:
    span, kw = _peak_kw(feed)
    at = clock_text(span.start, terms.zone)
    return f"meter {feed.meter.meter_id}'s {written(kw, most=1)} kW {feed.channel_name} at {at}"
