"""Local dates, UTC minutes, and the way between them.

An instant is a whole number of minutes since 1970 in UTC, so the two 01:30s of an autumn
night differ. Every range includes its start and excludes its end.
"""

from calendar import monthrange
from collections.abc import Collection, Iterable, Iterator
from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

Ints = NDArray[np.int64]

DAY = timedelta(days=1)
DAY_MINUTES = 1440
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MINUTE = timedelta(minutes=1)


class Span(NamedTuple):
    """A range of UTC minutes."""

    start: int
    end: int

    @property
    def minutes(self) -> int:
        return max(0, self.end - self.start)

    def within(self, other: "Span") -> "Span":
        return Span(max(self.start, other.start), min(self.end, other.end))

    def overlaps(self, other: "Span") -> bool:
        return max(self.start, other.start) < min(self.end, other.end)

    def widened(self, minutes: int) -> "Span":
        return Span(self.start - minutes, self.end + minutes)


class Period(Struct, frozen=True, order=True):
    """A range of local dates."""

    start: date
    end: date

    @classmethod
    def of_day(cls, day: date) -> "Period":
        return cls(day, day + DAY)

    @property
    def days(self) -> int:
        return max(0, (self.end - self.start).days)

    @property
    def last_day(self) -> date:
        return self.end - DAY

    def __contains__(self, day: date) -> bool:
        return self.start <= day < self.end

    def __iter__(self) -> Iterator[date]:
        return (self.start + DAY * n for n in range(self.days))

    def __str__(self) -> str:
        return f"{self.start} to {self.end}"

    def within(self, other: "Period") -> "Period":
        return Period(max(self.start, other.start), min(self.end, other.end))

    def joined(self, other: "Period | None") -> "Period":
        """The shortest period that holds both."""
        return Period(min(self.start, other.start), max(self.end, other.end)) if other else self

    def pieces(self, days: int) -> Iterator["Period"]:
        for n in range(0, self.days, days):
            yield Period(self.start + DAY * n, self.start + DAY * min(n + days, self.days))

    def span(self, zone: ZoneInfo) -> Span:
        return Span(midnight(self.start, zone), midnight(self.end, zone))


ALWAYS = Period(date.min, date.max)
ALL_TIME = Span(0, 2**31 - 1)


def united(periods: Iterable[Period]) -> list[Period]:
    """The same days in the fewest periods, in order."""
    runs: list[Period] = []
    for period in sorted(period for period in periods if period.days):
        if runs and period.start <= runs[-1].end:
            period = period.joined(runs.pop())
        runs.append(period)
    return runs


def hull(spans: Collection[Span]) -> Span:
    return Span(min(span.start for span in spans), max(span.end for span in spans))


def minute_of(instant: datetime) -> int:
    return (instant - EPOCH) // _MINUTE


def instant_of(minute: int) -> datetime:
    return EPOCH + timedelta(minutes=minute)


@lru_cache(maxsize=16_384)
def midnight(day: date, zone: ZoneInfo) -> int:
    """The first minute of a local day, also where a clock change skips 00:00."""
    return minute_of(datetime.combine(day, time(), zone))


def local_time(minute: int, zone: ZoneInfo) -> datetime:
    return instant_of(minute).astimezone(zone)


@lru_cache(maxsize=4096)
def local_date(minute: int, zone: ZoneInfo) -> date:
    return local_time(minute, zone).date()


def clock_text(minute: int, zone: ZoneInfo) -> str:
    return local_time(minute, zone).isoformat(timespec="minutes")


def span_text(span: Span, zone: ZoneInfo) -> str:
    return f"between {clock_text(span.start, zone)} and {clock_text(span.end, zone)}"


def local_days(span: Span, zone: ZoneInfo) -> Period:
    """The local days that `span` touches."""
    return Period(local_date(span.start, zone), local_date(span.end - 1, zone) + DAY)


def days_anywhere(span: Span) -> Period:
    """Every local day, in any zone, on which a read that touches `span` can start."""
    return Period(instant_of(span.start).date() - 2 * DAY, instant_of(span.end).date() + 2 * DAY)


def start_of(day: date) -> datetime:
    """On a wall clock."""
    return datetime.combine(day, time())


@lru_cache(maxsize=4096)
def passed_at(wall_clock: datetime, zone: ZoneInfo) -> datetime:
    """When the clocks have reached that time for good, even if they show it twice or skip it."""
    return max(wall_clock.replace(tzinfo=zone, fold=fold).astimezone(UTC) for fold in (0, 1))


def is_weekend(day: date) -> bool:
    return day.weekday() >= 5


def day_in_month(year: int, month: int, day: int) -> date:
    """That day, or the month's last where it has none. Months past 12 or below 1 roll over."""
    year, index = divmod(year * 12 + month - 1, 12)
    return date(year, index + 1, min(day, monthrange(year, index + 1)[1]))


def clock_edges(period: Period, zone: ZoneInfo, window_minutes: int) -> Ints:
    """Where each clock-aligned window of `period` starts, and where the last one ends.

    `window_minutes` divides an hour.
    """
    days = [_day_edges(Period.of_day(day).span(zone), zone, window_minutes) for day in period]
    edges = np.concatenate([*days, [midnight(period.end, zone)]])
    edges.flags.writeable = False
    return edges


def _day_edges(day: Span, zone: ZoneInfo, window_minutes: int) -> Ints:
    if day.minutes % window_minutes == 0:
        return np.arange(*day, window_minutes)
    # A clock change of less than a window, as on Lord Howe Island.
    return np.array([m for m in range(*day) if local_time(m, zone).minute % window_minutes == 0])


class Now(Struct, frozen=True):
    """The time that billing takes for now: an instant, or the start of a date in every zone."""

    value: datetime | date

    def wall_clock(self, zone: ZoneInfo) -> datetime:
        """What the clocks in `zone` show, as a naive datetime."""
        if isinstance(self.value, datetime):
            return self.value.astimezone(zone).replace(tzinfo=None)
        return start_of(self.value)

    def today(self, zone: ZoneInfo) -> date:
        return self.wall_clock(zone).date() if isinstance(self.value, datetime) else self.value
