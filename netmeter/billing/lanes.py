"""Lanes: open cycles so plain that new reads need only be added to a few sums.

A lane's balance is its sums put through a `Formula`, which the `running_balance` view does.
Whatever does not fit is tallied and priced by `Worksheet` instead, as every bill is.
"""

from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

from msgspec import Struct

from netmeter.billing.account import Account, Meter
from netmeter.billing.bank import Bank
from netmeter.billing.carry import Carry
from netmeter.billing.charge import (
    EnergyCharge,
    ExportCharge,
    FixedCharge,
    Series,
)
from netmeter.billing.exact import MICRO
from netmeter.billing.formula import Formula, formula_of
from netmeter.billing.memo import remembered
from netmeter.billing.periods import Period, Span, midnight
from netmeter.billing.prices import MEAN_UNITS_PER_USD, Prices
from netmeter.billing.pricing import (
    flows_priced_by_time,
)
from netmeter.billing.program import Defers, Excess, Netting, TaxesOn
from netmeter.billing.seasons import ALL_HOURS
from netmeter.billing.tally import Flow, Key, Measure, Tally, priced
from netmeter.billing.terms import Terms

COST_UNITS_PER_USD = MEAN_UNITS_PER_USD * MICRO

_LONGEST_DAYS = 400


class Sums(NamedTuple):
    """Energy in millionths of a kWh, and costs in `COST_UNITS_PER_USD`."""

    reads: int
    delivered: int
    received: int
    imported: int
    exported: int
    unpriced: int
    import_cost: int
    export_cost: int


class Lane(Struct, frozen=True):
    meter_id: str
    span: Span
    series: str | None
    formula: Formula
    bank: Bank
    """As the cycle opens."""
    sums: Sums
    rest: Tally
    """What the cycle's tally holds besides `sums`."""


def lane_of(
    account: Account, terms: Terms, tally: Tally, prices: Prices, carry: Carry
) -> Lane | None:
    """None where the cycle is not plain enough. The terms must fit the account."""
    period = terms.cycle.period
    if terms.cycle.first:
        carry = Carry(bank=account.opening_bank, deferred_usd=account.opening_deferred_usd)
    if not (_has_plain_terms(terms) and _is_plain(carry)):
        return None
    if not (meter := _only_meter(account, terms)) or any(d in period for d in account.violations):
        return None
    series = _series_of(terms)
    keys = _keys(period, series)
    amounts = [tally.sums.get(key, 0) * scale for key, scale in keys.items()]
    if (sums := Sums._make(map(int, amounts))) != tuple(amounts):
        return None
    rest = Tally({key: value for key, value in tally.sums.items() if key not in keys})
    formula = formula_of(account, terms, prices)
    return Lane(meter.meter_id, terms.span, series, formula, carry.bank, sums, rest)


def tally_of_lane(period: Period, series: str | None, sums: Sums, rest: Tally) -> Tally:
    pairs = zip(_keys(period, series).items(), sums, strict=True)
    return rest + Tally({key: n if scale == 1 else Fraction(n, scale) for (key, scale), n in pairs})


@lru_cache(maxsize=1024)
def _keys(period: Period, series: str | None) -> dict[Key, int]:
    """Where a tally keeps each of `Sums`, and the factor between the two."""
    costs = (priced(flow, series or "") for flow in (Flow.IMPORTED, Flow.EXPORTED))
    return {
        Key(Measure.READS): 1,
        **{Key(Measure.MICRO_KWH, flow, period.start): 1 for flow in Flow},
        Key(Measure.UNPRICED_MICRO_KWH): 1,
        **{Key(Measure.COST_USD, of, period.start): COST_UNITS_PER_USD for of in costs},
    }


@remembered
def _has_plain_terms(terms: Terms) -> bool:
    program, (stretch, *later) = terms.program, terms.stretches
    return (
        not (later or terms.has_periods or terms.demand_windows)
        and terms.all_metered
        and all(map(_is_flat, stretch.charges))
        and program.defers is Defers.NOTHING
        and program.taxes_on is TaxesOn.AFTER_CREDIT
        and _has_whole_hours(terms.cycle.period, terms.zone)
        and _prices_both_ways_or_neither(terms)
    )


def _prices_both_ways_or_neither(terms: Terms) -> bool:
    """A lane sums import and export alike, by the netted hour, at one series."""
    if not (series := _series_of(terms)):
        return True
    hourly = terms.program.netting is Netting.HOUR and terms.program.excess is not Excess.KWH
    both_ways = {(Flow.IMPORTED, series), (Flow.EXPORTED, series)}
    return hourly and flows_priced_by_time(terms, terms.stretches[0]) == both_ways


@remembered
def _series_of(terms: Terms) -> str | None:
    return min((name for _, name in flows_priced_by_time(terms, terms.stretches[0])), default=None)


def _is_flat(charge: object) -> bool:
    if isinstance(charge, EnergyCharge | ExportCharge):
        return isinstance(charge.pricing, Series) or len(charge.pricing) == 1
    return isinstance(charge, FixedCharge)


def _is_plain(carry: Carry) -> bool:
    lots_apply = all(lot.time_of_use == ALL_HOURS for lot in carry.bank.lots)
    return lots_apply and not (carry.deferred_usd or carry.year.forfeiting or carry.year.minimum)


def _has_whole_hours(period: Period, zone: ZoneInfo) -> bool:
    if period.days > _LONGEST_DAYS:
        return False
    return len({midnight(day, zone) % 60 for day in (*period, period.end)}) == 1


def _only_meter(account: Account, terms: Terms) -> Meter | None:
    meters = [meter for meter in account.meters if meter.attached.overlaps(terms.span)]
    if len(meters) == 1 and meters[0] == Meter(meters[0].meter_id, meters[0].attached):
        return meters[0] if meters[0].attached.within(terms.span) == terms.span else None
    return None
