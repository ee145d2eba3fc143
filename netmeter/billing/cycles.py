"""Billing cycles, and which of them close the annual period."""

from bisect import bisect_right
from collections.abc import Iterator
from datetime import date
from functools import lru_cache

from msgspec import Struct

from netmeter.billing.account import Account
from netmeter.billing.periods import Period, day_in_month


class Cycle(Struct, frozen=True):
    period: Period
    """Ends on `date.max` after the last known read date."""
    full_days: int
    """The days that a whole fixed charge pays for: more than the period's in a short cycle."""
    true_up: bool
    first: bool
    final: bool


def cycle_on(account: Account, day: date) -> Cycle:
    """The cycle that holds `day`, which must be a day of service."""
    uncut = _uncut(account, day)
    period = uncut.within(account.service)
    return Cycle(
        period,
        full_days=uncut.days if account.cycle_day else period.days,
        true_up=period.end != date.max and _ends_year(account, period, uncut),
        first=period.start == account.service.start,
        final=period.end == account.service.end != date.max,
    )


def cycle_from(account: Account, day: date) -> Cycle | None:
    """The cycle that holds `day`, or else the first; None after the last."""
    day = max(day, account.service.start)
    return cycle_on(account, day) if day < account.service.end else None


def cycles_from(account: Account, day: date) -> Iterator[Cycle]:
    """That one, and all later ones."""
    while cycle := cycle_from(account, day):
        yield cycle
        day = cycle.period.end


def is_cycle(account: Account, period: Period) -> bool:
    return period.start in account.service and cycle_on(account, period.start).period == period


@lru_cache(maxsize=4096)
def _month_around(day: date, cycle_day: int) -> Period:
    month = day.month - (day < day_in_month(day.year, day.month, cycle_day))
    return Period(*(day_in_month(day.year, month + n, cycle_day) for n in (0, 1)))


def _uncut(account: Account, day: date) -> Period:
    """The cycle as it would be if service neither started nor ended inside it."""
    if account.cycle_day:
        return _month_around(day, account.cycle_day)
    dates = account.read_dates
    after = bisect_right(dates, day)
    return Period(
        dates[after - 1] if after else account.service.start,
        dates[after] if after < len(dates) else account.service.end,
    )


def _ends_year(account: Account, period: Period, uncut: Period) -> bool:
    if month := account.true_up_month:
        # The first cycle whose last day is in or after a month holds that month's first day.
        return any(date(y, month, 1) in uncut for y in range(uncut.start.year, uncut.end.year + 1))
    origin = account.generator.interconnected_on or account.service.start
    for year in range(max(uncut.start.year, origin.year + 1), uncut.end.year + 1):
        if period.start < day_in_month(year, origin.month, origin.day) <= period.end:
            return True
    return False
