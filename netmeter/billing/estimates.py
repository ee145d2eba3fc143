"""Values for missing reads: a straight line over a short gap, like days over a long one."""

from collections.abc import Iterator
from datetime import date, datetime
from fractions import Fraction
from itertools import islice
from zoneinfo import ZoneInfo

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from netmeter.billing.account import Account
from netmeter.billing.blocks import Quality, quality_of, rank_of
from netmeter.billing.exact import scaled, total
from netmeter.billing.intervals import Intervals
from netmeter.billing.periods import DAY, Period, Span, is_weekend, local_time, minute_of
from netmeter.billing.readings import Feed, Readings
from netmeter.billing.terms import Terms

SHORT_GAP_MINUTES = 120
LIKE_DAYS = 3
LOOK_BACK = 35 * DAY
"""How far before its cycle an estimate may look."""

_RANK = rank_of(Quality.ESTIMATED, 0)


def percent_missing(terms: Terms, readings: Readings) -> Fraction:
    """Of the cycle's time, for the meter and channel that lack the most."""
    span = terms.span
    needed = (feed for feed in readings.feeds if terms.needs(feed.channel))
    worst = max((sum(gap.minutes for gap in feed.gaps(span)) for feed in needed), default=0)
    return Fraction(100 * worst, span.minutes)


def with_estimates(account: Account, terms: Terms, readings: Readings) -> Readings:
    """Fills the cycle's gaps, but for any that no other reads give a basis for."""
    return Readings(
        [
            _filled(f, account, terms.cycle.period) if terms.needs(f.channel) else f
            for f in readings.feeds
        ]
    )


def _filled(feed: Feed, account: Account, period: Period) -> Feed:
    if not (gaps := feed.gaps(period.span(account.zone))):
        return feed
    # The same reads must be in view whatever was loaded, and none from another tenancy.
    days = Period(period.start - LOOK_BACK, period.end).within(account.service)
    seen = Period(days.start, period.end + DAY).within(account.service).span(account.zone)
    reads = feed.reads.starting_in(seen)
    basis = _Basis(reads, reads[quality_of(reads.ranks) != Quality.ESTIMATED], days, account.zone)
    guesses = [guess for gap in gaps for guess in basis.fill(gap)] if len(reads) else []
    if not guesses:
        return feed
    columns = np.array([(*span, micro_kwh, _RANK) for span, micro_kwh in guesses], np.int64).T
    return replace(feed, reads=Intervals.joined([feed.reads, Intervals.of(*columns)]))


class _Basis(Struct, frozen=True):
    reads: Intervals
    firm: Intervals
    days: Period
    zone: ZoneInfo

    def fill(self, gap: Span) -> Iterator[tuple[Span, int]]:
        """In intervals as long as the read beside the gap."""
        after = int(self.reads.starts.searchsorted(gap.end))
        sides = [n for n in (after - 1, after) if 0 <= n < len(self.reads)]
        spans = [self.reads.times.span_of(n) for n in sides]
        is_short = len(sides) == 2 and spans[1].start - spans[0].end <= SHORT_GAP_MINUTES
        step = spans[0].minutes
        for start in range(gap.start, gap.end, step):
            piece = Span(start, min(start + step, gap.end))
            micro_kwh = self._between(piece, *sides) if is_short else self._on_like_days(piece)
            if micro_kwh is not None:
                yield piece, scaled(micro_kwh, 0)

    def _between(self, piece: Span, before: int, after: int) -> Fraction:
        """Power runs in a straight line from the middle of one read to that of the other."""
        first, last = self.reads.times.span_of(before), self.reads.times.span_of(after)
        low = Fraction(int(self.reads.micro_kwh[before]), first.minutes)
        high = Fraction(int(self.reads.micro_kwh[after]), last.minutes)
        along = Fraction(sum(piece) - sum(first), sum(last) - sum(first))
        return (low + (high - low) * along) * piece.minutes

    def _on_like_days(self, piece: Span) -> Fraction | None:
        at = local_time(piece.start, self.zone)
        for days in self._candidates(at.date()):
            energies = (self._energy(self._same_time(at, day, piece.minutes)) for day in days)
            if found := list(islice((e for e in energies if e is not None), LIKE_DAYS)):
                return total(found) / len(found)
        return None

    def _candidates(self, day: date) -> Iterator[list[date]]:
        """Earlier like days, nearest first; failing those, later ones; failing those, any."""
        others = sorted((d for d in self.days if d != day), key=lambda d: (abs(d - day), d))
        like = [other for other in others if is_weekend(other) == is_weekend(day)]
        yield [other for other in like if other < day]
        yield like
        yield others

    def _same_time(self, at: datetime, day: date, minutes: int) -> Span:
        start = minute_of(datetime.combine(day, at.time(), self.zone))
        return Span(start, start + minutes)

    def _energy(self, span: Span) -> Fraction | None:
        """What was really read over all of `span`, a longer read counting in proportion."""
        reads = self.firm.touching(span)
        if not len(reads) or reads.times.gaps(span):
            return None
        spans = map(reads.times.span_of, range(len(reads)))
        return total(
            Fraction(micro_kwh * read.within(span).minutes, read.minutes)
            for read, micro_kwh in zip(spans, reads.micro_kwh.tolist(), strict=True)
        )
