"""The open cycles: their tallies, and either their figures or a lane."""

from collections.abc import Collection, Iterable, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any

import asyncpg

from netmeter.billing.account import Account
from netmeter.billing.balance import Balance
from netmeter.billing.exact import scaled, written
from netmeter.billing.formula import Formula
from netmeter.billing.lanes import Lane, Sums, tally_of_lane
from netmeter.billing.open_cycles import OpenCycle
from netmeter.billing.periods import Period, Span
from netmeter.billing.program import Netting
from netmeter.billing.tally import Tally
from netmeter.store.accounts import AccountState
from netmeter.store.packing import pack_tally, unpack_tally
from netmeter.store.queries import Table, columns, queries
from netmeter.store.structs import Codec

_SQL = queries("balances")
_FORMULA = Codec(Formula)

CycleKey = tuple[str, Period]
"""An account's id and one of its cycles."""


class Balances(Table):
    async def tallies(self, states: Collection[AccountState]) -> dict[CycleKey, Tally]:
        """Of the cycles that end after each account's last bill. There must be an account."""
        wanted = columns((state.account_id, state.billed_through) for state in states)
        return dict(map(_tally, await self._connection.fetch(_SQL["tallies"], *wanted)))

    async def replace(self, account_ids: Collection[str], cycles: Sequence[OpenCycle]) -> None:
        await self._connection.execute(_SQL["clear"], list(account_ids))
        if cycles:
            await self._connection.copy_records_to_table("cycle_balance", records=map(_row, cycles))

    async def touched_by_prices(self, account_ids: Collection[str], span: Span) -> set[str]:
        rows = await self._connection.fetch(
            _SQL["touched_by_prices"], list(account_ids), span.start
        )
        return {account_id for (account_id,) in rows}

    async def set_netted(self, accounts: Sequence[tuple[Account, Iterable[Period]]]) -> None:
        """Tells the `hourly_net` view on which days each account is netted by the hour."""
        await self._connection.execute(_SQL["clear_netted"], [a.account_id for a, _ in accounts])
        if rows := [
            (a.account_id, a.zone.key, m.meter_id, *span, _decimal(m.multiplier), m.only)
            for a, periods in accounts
            for period in periods
            for m in a.meters
            if (span := m.attached.within(period.span(a.zone))).minutes
        ]:
            await self._connection.execute(_SQL["add_netted"], *columns(rows))

    async def shows(self, account_id: str, balances: Iterable[Balance]) -> bool:
        """Whether these, and no others, are the account's running balances."""
        rows = await self._connection.fetch(_SQL["running"], account_id)
        return [(row[1], *row[3:]) for row in rows] == [
            (balance.period.start, *_figures(balance), balance.prices_missing)
            for balance in balances
        ]

    async def running(self, account_id: str | None = None) -> list[dict[str, Any]]:
        query, arguments = (_SQL["running"], [account_id]) if account_id else (_SQL["all"], [])
        return [dict(row) for row in await self._connection.fetch(query, *arguments)]


def _tally(row: asyncpg.Record) -> tuple[CycleKey, Tally]:
    account_id, start, end, text, series, *sums = row
    period, tally = Period(start, end), unpack_tally(text)
    if sums[0] is not None:
        tally = tally_of_lane(period, series, Sums(*map(int, sums)), tally)
    return (account_id, period), tally


def _row(cycle: OpenCycle) -> tuple[object, ...]:
    period, priced = cycle.period, cycle.priced
    common = cycle.read_until, cycle.needs_all_prices, cycle.prices_missing
    rest: tuple[object, ...]
    if not isinstance(priced, Lane):
        tally, balance = priced
        rest = pack_tally(tally), *_figures(balance), *(None,) * 19
    else:
        *energy, import_cost, export_cost = priced.sums
        rest = (
            *(pack_tally(priced.rest), *(None,) * 10),
            *(priced.meter_id, *priced.span, priced.formula.netting is Netting.HOUR, priced.series),
            *(cycle.hour_net, 0, 0, *energy, Decimal(import_cost), Decimal(export_cost)),
            *(
                scaled(priced.bank.kwh, 6),
                scaled(priced.bank.usd, 2),
                _FORMULA.dump(priced.formula),
            ),
        )
    return cycle.account_id, period.start, period.end, *common, *rest


def _figures(balance: Balance) -> tuple[Decimal | None, ...]:
    usage, standing = balance.bill.usage, balance.standing
    energy = usage.delivered_kwh, usage.received_kwh, usage.net_import_kwh, usage.net_export_kwh
    if standing is None:
        return *map(_kwh, energy), *(None,) * 6
    return (
        *map(_kwh, (*energy, usage.billed_kwh)),
        *map(_usd, (standing.charges_usd, standing.credit_usd, standing.total_usd)),
        _kwh(standing.bank_kwh),
        _usd(standing.bank_usd),
    )


def _decimal(value: Fraction) -> Decimal:
    return Decimal(written(value, most=40))


def _kwh(value: Fraction) -> Decimal:
    return Decimal(written(value))


def _usd(value: Fraction) -> Decimal:
    return Decimal(written(value, least=2))
