"""An account's energy hour by hour beside its prices, whichever way its programme nets."""

from collections.abc import Iterator
from datetime import date, datetime
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from netmeter.billing.account import Account
from netmeter.billing.exact import MICRO
from netmeter.billing.facts import Facts
from netmeter.billing.netting import hours_of
from netmeter.billing.periods import ALL_TIME, Period, Span, instant_of, local_days
from netmeter.billing.price_list import listed_prices
from netmeter.billing.readings import readings_of
from netmeter.handlers.facts import load_facts, load_tariffs
from netmeter.store.database import Transaction


class Hour(NamedTuple):
    start: datetime
    """On the account's clock."""
    energy_kwh: tuple[Fraction, Fraction] | None
    """Delivered and received, if any read starts in the hour."""
    listed_usd_per_kwh: Fraction | None
    series_usd_per_kwh: dict[str, Fraction]
    """The hour's mean in each of the account's series that covers it."""


async def load_hours(tx: Transaction, account: Account, days: Period) -> list[Hour]:
    tariffs = await load_tariffs(tx, [account])
    facts = await load_facts(tx, tariffs, [(account, days)])
    return list(_hours(facts[account.account_id], days))


async def last_day_read(tx: Transaction, account: Account) -> date | None:
    """Reads that a meter took for another account do not count."""
    service = account.service.span(account.zone).within(ALL_TIME)
    extents = await tx.reads.extents((meter_id, service) for meter_id in account.meter_ids)
    meters = (meter for meter in account.meters if meter.meter_id in extents)
    spans = (extents[meter.meter_id].within(meter.attached).within(service) for meter in meters)
    return max((local_days(s, account.zone).last_day for s in spans if s.minutes), default=None)


def _hours(facts: Facts, days: Period) -> Iterator[Hour]:
    account = facts.account
    readings = readings_of(account, facts.runs).starting_in(days.span(account.zone))
    hours = hours_of(readings, days, account.zone)
    reads, _ = np.histogram(readings.starts, hours.windows.edges)
    listed = listed_prices(facts, days)
    curves = {name: facts.prices[name] for name in sorted(facts.tariffs.series_of(account))}
    for n, span in enumerate(Span(*pair) for pair in pairwise(hours.windows.edges.tolist())):
        energy = Fraction(int(hours.delivered[n]), MICRO), Fraction(int(hours.received[n]), MICRO)
        yield Hour(
            instant_of(span.start).astimezone(account.zone),
            energy if reads[n] else None,
            listed.get(span),
            {name: curve.mean(span) for name, curve in curves.items() if not curve.gaps(span)},
        )
