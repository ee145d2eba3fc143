"""An account's cycles that have no bill yet, as the store keeps them."""

from collections.abc import Mapping
from datetime import date
from typing import Self

from msgspec import Struct

from netmeter.billing.account import Account
from netmeter.billing.balance import Balance, balances, lacks_a_mean, needs_all_prices
from netmeter.billing.blocks import Channel
from netmeter.billing.carry import Carry
from netmeter.billing.cycles import Cycle, cycle_from
from netmeter.billing.intervals import intervals_of
from netmeter.billing.lanes import Lane, lane_of
from netmeter.billing.periods import Period, Span, local_date, midnight
from netmeter.billing.prices import Prices
from netmeter.billing.runs import RunsByMeter
from netmeter.billing.tally import Tally
from netmeter.billing.tariffs import Tariffs
from netmeter.billing.terms import obstacles, terms_of


class OpenCycle(Struct, frozen=True):
    account_id: str
    period: Period
    read_until: int
    needs_all_prices: bool
    prices_missing: bool
    priced: tuple[Tally, Balance] | Lane
    hour_net: int = 0
    """In a lane whose last read ends inside an hour: delivered less received in that hour."""

    @property
    def hour_begun(self) -> tuple[str, Span] | None:
        """The meter and the time that `hour_net` is about."""
        lane = self.priced
        if isinstance(lane, Lane) and (minutes := (self.read_until - lane.span.start) % 60):
            return lane.meter_id, Span(self.read_until - minutes, self.read_until)
        return None

    def net_in_hour_begun(self, runs: RunsByMeter) -> int:
        if (begun := self.hour_begun) is None:
            return 0
        reads = (intervals_of(runs.get(begun[0], ()), c).starting_in(begun[1]) for c in Channel)
        delivered, received = (int(its.micro_kwh.sum()) for its in reads)
        return delivered - received


class Frontier(Struct, frozen=True):
    """How far an account has got."""

    account: Account
    billed_through: date
    read_until: int
    """The end of the last read of any of its meters."""
    lane_from: date
    """Reads before this day concern an examined bill or another account, so need more care."""
    next_cycle: Cycle | None
    """The unbilled cycle in which the next read is expected."""

    @classmethod
    def of(cls, account: Account, billed_through: date, read_until: int, lane_from: date) -> Self:
        cycle = cycle_from(account, max(local_date(read_until, account.zone), billed_through))
        return cls(account, billed_through, read_until, lane_from, cycle)


def open_cycles(
    frontier: Frontier,
    tariffs: Tariffs,
    prices: Prices,
    tallies: Mapping[Period, Tally],
    carry: Carry,
) -> list[OpenCycle]:
    """The last is a lane where it can be, even before it has reads."""
    account, cycle = frontier.account, frontier.next_cycle
    unbilled = {
        p: tally for p, tally in tallies.items() if tally and p.end > frontier.billed_through
    }
    earlier = {p: tally for p, tally in unbilled.items() if cycle is None or p != cycle.period}
    priced = [*balances(account, tariffs, prices, earlier, carry)] if earlier else []
    lanes = []
    if cycle:
        carry, tally = priced[-1].carry if priced else carry, unbilled.get(cycle.period, Tally())
        terms = terms_of(account, cycle, tariffs)
        read_until = max(frontier.read_until, midnight(cycle.period.start, account.zone))
        is_clear = frontier.lane_from <= local_date(read_until, account.zone)
        fits = is_clear and not obstacles(account, terms, tariffs)
        if fits and (lane := lane_of(account, terms, tally, prices, carry)):
            about_prices = needs_all_prices(terms), lacks_a_mean(terms, prices)
            lanes.append(
                OpenCycle(account.account_id, cycle.period, read_until, *about_prices, lane)
            )
        elif tally:
            priced += balances(account, tariffs, prices, {cycle.period: tally}, carry)
    return [
        OpenCycle(
            account.account_id,
            balance.period,
            frontier.read_until,
            balance.needs_all_prices,
            balance.prices_missing,
            (unbilled[balance.period], balance),
        )
        for balance in priced
    ] + lanes
