"""Loads what billing needs to know about some days of some accounts."""

from collections.abc import Collection, Iterable, Sequence
from datetime import date
from functools import lru_cache
from zoneinfo import ZoneInfo

from netmeter.billing.account import Account, tariff_ids_of
from netmeter.billing.blocks import MAX_INTERVAL_MINUTES
from netmeter.billing.facts import Facts
from netmeter.billing.periods import ALL_TIME, Period, Span, hull
from netmeter.billing.prices import Prices
from netmeter.billing.tariffs import Tariff, Tariffs
from netmeter.store.database import Transaction
from netmeter.tariffs import built_in

PADDING_MINUTES = 3 * MAX_INTERVAL_MINUTES

Wanted = Sequence[tuple[Account, Period]]


async def load_tariffs(tx: Transaction, accounts: Iterable[Account] | None = None) -> Tariffs:
    """Those that the accounts name, or all."""
    ids = None if accounts is None else tariff_ids_of(accounts)
    return _with_built_in(tuple(await tx.catalogue.tariffs(ids)))


@lru_cache(maxsize=32)
def _with_built_in(stored: tuple[Tariff, ...]) -> Tariffs:
    """The same object for the same tariffs, so that terms worked out from it are used again."""
    return Tariffs([*built_in(), *stored])


async def load_facts(
    tx: Transaction,
    tariffs: Tariffs,
    wanted: Wanted,
    *,
    padded: Collection[str] | None = None,
    prices_from: date = date.max,
) -> dict[str, Facts]:
    """Reads and prices for each account's days, and prices from an earlier day if need be.

    Meters in `padded` (by default all) also get the reads on either side, which may cross
    into those days or outrank a read inside them.
    """
    spans = [
        (
            meter_id,
            _span(account.zone, days).widened(
                PADDING_MINUTES * (padded is None or meter_id in padded)
            ),
        )
        for account, days in wanted
        if days.days
        for meter_id in account.meter_ids
    ]
    runs = await tx.reads.during(spans)
    priced = [(account, Period(min(days.start, prices_from), days.end)) for account, days in wanted]
    prices = await load_prices(tx, tariffs, priced)
    return {account.account_id: Facts(account, tariffs, prices, runs) for account, _ in wanted}


async def load_prices(tx: Transaction, tariffs: Tariffs, wanted: Wanted) -> Prices:
    if not (series := tariffs.series_of(*[account for account, _ in wanted])):
        return Prices()
    start, end = hull([_span(zone, days) for zone, days in {(a.zone, days) for a, days in wanted}])
    return await tx.catalogue.prices(series, Span(start, end + MAX_INTERVAL_MINUTES))


@lru_cache(maxsize=4096)
def _span(zone: ZoneInfo, days: Period) -> Span:
    return days.span(zone).within(ALL_TIME)
