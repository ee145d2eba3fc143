"""Seasons, and the time-of-use periods into which they cut each local day."""

from collections.abc import Container, Iterator, Sequence
from datetime import date
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np
from msgspec import Struct

from netmeter.billing.memo import remembered
from netmeter.billing.periods import DAY_MINUTES, Ints, Period, local_time, midnight
from netmeter.billing.times import Times

ALL_HOURS = ""
"""The name that stands for a period where energy or demand is not told apart by time of use."""

HOLIDAY = 7
"""The eighth kind of day, after Monday (0) to Sunday (6)."""

DayPlan = tuple[tuple[int, str | None], ...]
"""Each period with the minute on the wall clock at which it starts. None is time in no period."""


class Slots(Struct, frozen=True, eq=False):
    """Some days, cut wherever the period changes."""

    edges: Ints
    periods: tuple[str | None, ...]

    def period_at(self, minute: int) -> str | None:
        return self.periods[int(self.edges.searchsorted(minute, "right")) - 1]


@remembered
def in_periods(times: Times, slots: Slots) -> list[tuple[str, Ints]]:
    """Each period, with the indexes of the times that start in it, if any do."""
    names = np.array(slots.periods, object)[slots.edges.searchsorted(times.starts, "right") - 1]
    found = ((name, np.flatnonzero(names == name)) for name in dict.fromkeys(slots.periods) if name)
    return [(name, which) for name, which in found if len(which)]


class Timetable(Struct, frozen=True, cache_hash=True):
    plans: tuple[DayPlan, ...]
    """One for each kind of day."""
    holidays: Container[date] = ()

    @property
    def periods(self) -> list[str]:
        return list(dict.fromkeys(name for plan in self.plans for _, name in plan if name))

    def days_with(self, period: str, days: Period) -> int:
        return sum(any(name == period for _, name in self.plan_on(day)) for day in days)

    def slots(self, days: Period, zone: ZoneInfo) -> Slots:
        return _slots(self, days, zone)

    def plan_on(self, day: date) -> DayPlan:
        return self.plans[HOLIDAY if day in self.holidays else day.weekday()]


@lru_cache(maxsize=1024)
def _slots(timetable: Timetable, days: Period, zone: ZoneInfo) -> Slots:
    edges: list[int] = []
    periods: list[str | None] = []
    for day in days:
        for start, period in _laid_on(day, zone, timetable.plan_on(day)):
            if not periods or period != periods[-1]:
                edges.append(start)
                periods.append(period)
    return Slots(np.array([*edges, midnight(days.end, zone)]), tuple(periods))


@lru_cache(maxsize=4096)
def _laid_on(day: date, zone: ZoneInfo, plan: DayPlan) -> DayPlan:
    """The plan in UTC minutes. A repeated hour is in its periods twice; a skipped one, never."""
    span = Period.of_day(day).span(zone)
    if span.minutes == DAY_MINUTES:
        return tuple((span.start + minute, period) for minute, period in plan)
    clocks = (local_time(minute, zone) for minute in range(*span))
    wall_minutes = np.array([clock.hour * 60 + clock.minute for clock in clocks], np.int64)
    entry_of = np.searchsorted([minute for minute, _ in plan], wall_minutes, "right") - 1
    changes = np.flatnonzero(np.diff(entry_of, prepend=-1)).tolist()
    return tuple((span.start + minute, plan[entry_of[minute]][1]) for minute in changes)


class Season(Struct, frozen=True):
    """It lasts from the same day of each year until the rate's next season starts."""

    name: str | None = None
    month: int = 1
    day: int = 1
    energy: Timetable | None = None
    """Puts every minute in a period."""
    demand: Timetable | None = None

    @property
    def energy_periods(self) -> Sequence[str]:
        return self.energy.periods if self.energy else (ALL_HOURS,)


ALL_YEAR = Season()


def season_on(seasons: Sequence[Season], day: date) -> Season:
    """`seasons` are in the calendar's order, so the last runs on into January."""
    begun = (s for s in reversed(seasons) if (s.month, s.day) <= (day.month, day.day))
    return next(begun, seasons[-1])


def season_starts(seasons: Sequence[Season], days: Period) -> Iterator[date]:
    """In every year that `days` touch."""
    for year in range(days.start.year, days.end.year + 1):
        yield from (date(year, season.month, season.day) for season in seasons)
