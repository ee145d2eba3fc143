"""Whether a cycle's reads and prices are fit to bill."""

from collections.abc import Iterator, Sequence
from zoneinfo import ZoneInfo

import numpy as np

from netmeter.billing.account import Account, Meter
from netmeter.billing.blocks import MAX_GIGAWATTS, NET, Channel
from netmeter.billing.memo import remembered
from netmeter.billing.periods import Span, clock_text, midnight, united
from netmeter.billing.prices import Prices
from netmeter.billing.pricing import needs_true_channels, prices_needed
from netmeter.billing.problems import Cause, Problem
from netmeter.billing.program import Netting
from netmeter.billing.readings import Feed, Readings
from netmeter.billing.terms import Terms
from netmeter.billing.times import Windows, clock_windows


def problems_of(
    account: Account, terms: Terms, readings: Readings, prices: Prices
) -> list[Problem]:
    problems = [*_missing_meter(account, terms), *_missing_prices(terms, prices)]
    for feed in readings.feeds:
        if terms.needs(feed.channel) and feed.meter.attached.overlaps(terms.span):
            problems += _lacking(terms, feed)
            problems += _too_coarse(terms, feed)
        if feed.channel is Channel.DELIVERED and not feed.reads.all_actual:
            problems += _net_reads(terms, feed)
    return problems


def _lacking(terms: Terms, feed: Feed) -> Iterator[Problem]:
    if feed.implausible and (reads := feed.implausible.touching(terms.span)):
        yield Problem(
            Cause.IMPLAUSIBLE_READS,
            f"meter {feed.meter.meter_id}'s multiplier takes its {feed.channel_name} read at "
            f"{clock_text(int(reads.starts[0]), terms.zone)} past {MAX_GIGAWATTS} GW",
        )
    elif gaps := feed.gaps(terms.span):
        yield Problem(
            Cause.MISSING_READS,
            f"meter {feed.meter.meter_id} has no {feed.channel_name} reads "
            f"{_when(gaps, terms.zone)}",
        )


def _too_coarse(terms: Terms, feed: Feed) -> Iterator[Problem]:
    for windows, boundary in _boundaries(terms, feed.channel):
        if read := feed.reads.times.first_across(windows):
            yield Problem(
                Cause.COARSE_READS,
                f"meter {feed.meter.meter_id}'s {read.minutes}-minute {feed.channel_name} read at "
                f"{clock_text(read.start, terms.zone)} crosses {boundary}; send finer reads",
            )
            return


def _net_reads(terms: Terms, feed: Feed) -> Iterator[Problem]:
    reads = feed.reads.touching(terms.span)
    if len(netted := reads.starts[reads.ranks & NET != 0]) and (why := needs_true_channels(terms)):
        yield Problem(
            Cause.NET_READS,
            f"meter {feed.meter.meter_id} has only net reads at "
            f"{clock_text(int(netted[0]), terms.zone)}, but {why}; "
            "send its delivered and received channels",
        )


@remembered
def _boundaries(terms: Terms, channel: Channel) -> list[tuple[Windows, str]]:
    """The windows whose edges no read may straddle."""
    period, zone, netting = terms.cycle.period, terms.zone, terms.program.netting
    found = [
        (clock_windows(period, zone, minutes), f"a {minutes}-minute demand window")
        for minutes in terms.demand_windows
        if channel is Channel.DELIVERED
    ]
    if netting is Netting.HOUR:
        hours = clock_windows(period, zone, 60)
        found.append((hours, "a clock hour, and the programme nets each hour"))
    found.append((Windows(np.array(terms.span)), "the edge of the cycle"))
    for stretch in terms.stretches:
        if timetable := stretch.season.energy:
            slots = timetable.slots(stretch.period, zone)
            found.append((Windows(slots.edges), "a change of time-of-use period"))
    if netting is not Netting.CYCLE and len(terms.stretches) > 1:
        starts = [midnight(stretch.period.start, zone) for stretch in terms.stretches]
        found.append((Windows(np.array(starts)), "a change of rate or season"))
    return found


def _missing_meter(account: Account, terms: Terms) -> Iterator[Problem]:
    if gaps := [gap for span in _metered(terms) for gap in _unmetered(account.meters, span)]:
        yield Problem(Cause.UNFIT_PLAN, f"the account has no meter {_when(gaps, terms.zone)}")


@remembered
def _metered(terms: Terms) -> list[Span]:
    periods = (stretch.period for stretch in terms.stretches if stretch.contract.needs_a_meter)
    return [period.span(terms.zone) for period in united(periods)]


def _unmetered(meters: Sequence[Meter], span: Span) -> Iterator[Span]:
    reached = span.start
    for meter in meters:
        if reached < (until := min(meter.attached.start, span.end)):
            yield Span(reached, until)
        reached = max(reached, meter.attached.end)
    if reached < span.end:
        yield Span(reached, span.end)


def _missing_prices(terms: Terms, prices: Prices) -> Iterator[Problem]:
    for series, spans in prices_needed(terms):
        if gaps := [gap for span in spans for gap in prices[series].gaps(span)]:
            yield missing_price(series, gaps, terms.zone)


def missing_price(series: str, gaps: Sequence[Span], zone: ZoneInfo) -> Problem:
    return Problem(Cause.MISSING_PRICES, f"series {series} has no price {_when(gaps, zone)}")


def _when(gaps: Sequence[Span], zone: ZoneInfo) -> str:
    first = f"from {clock_text(gaps[0].start, zone)} to {clock_text(gaps[0].end, zone)}"
    if len(gaps) == 1:
        return first
    return f"{first} (the first of {len(gaps)} gaps, {sum(g.minutes for g in gaps)} minutes in all)"
