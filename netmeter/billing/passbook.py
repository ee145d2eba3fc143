"""One cycle's movements in a bank, each written down as it is made."""

from collections.abc import Iterator
from fractions import Fraction
from typing import assert_never

from msgspec.structs import replace

from netmeter.billing.account import Account
from netmeter.billing.bank import Bank, Lot
from netmeter.billing.bill import Line, LineKind, Statement, usd_line
from netmeter.billing.by_period import ByPeriod, kwh_in
from netmeter.billing.carry import Carry
from netmeter.billing.charge import Service
from netmeter.billing.completeness import missing_price
from netmeter.billing.cycles import cycle_on
from netmeter.billing.exact import ZERO, plus, positive_part, to_cents, total
from netmeter.billing.periods import Period
from netmeter.billing.prices import Prices
from netmeter.billing.problems import Cause, Problem
from netmeter.billing.program import Ending, KwhOffsets
from netmeter.billing.terms import Terms

_NO_MOVEMENT = dict.fromkeys(("earned", "applied", "transferred", "expired", "paid_out"), ZERO)


class Passbook:
    def __init__(self, account: Account, terms: Terms, prices: Prices, carry: Carry) -> None:
        self._account, self._terms, self._prices = account, terms, prices
        self.bank = carry.bank
        self.payouts: list[Line] = []
        self._kwh, self._usd = _NO_MOVEMENT.copy(), _NO_MOVEMENT.copy()
        self.note_draws(carry)
        self._kwh["opening"] = plus(self.bank.kwh, self._kwh["transferred"])
        self._usd["opening"] = plus(self.bank.usd, self._usd["transferred"])

    def earn_kwh(self, exported: ByPeriod) -> None:
        earned_in, series = self._terms.cycle.period, self._terms.export_series
        for period, kwh in exported.items():
            if kwh:
                lot = Lot(kwh, earned_in, series, time_of_use=period)
                self.bank = replace(self.bank, lots=(*self.bank.lots, lot))
                self._kwh["earned"] += kwh

    def earn_usd(self, avoided_usd: Fraction, other_usd: Fraction) -> None:
        bank = self.bank
        self.bank = Bank(
            bank.lots, plus(bank.avoided_usd, avoided_usd), plus(bank.other_usd, other_usd)
        )
        self._usd["earned"] = plus(self._usd["earned"], plus(avoided_usd, other_usd))

    def apply_kwh(self, imported: ByPeriod) -> ByPeriod:
        """Returns what is left to bill.

        Each period takes its own lots. The lots that may cross periods then offset all the
        periods still owing, in proportion to what each owes.
        """
        if not self.bank.lots:
            return imported
        left = {period: kwh - self._take_kwh(kwh, {period}) for period, kwh in imported.items()}
        if not (self.bank.lots and (owed_kwh := kwh_in(left))):
            return left
        crossing = {lot.time_of_use for lot in self.bank.lots}
        if self._terms.program.kwh_offsets is KwhOffsets.OWN_PERIOD:
            crossing -= imported.keys()
        unpaid = 1 - self._take_kwh(owed_kwh, crossing) / owed_kwh
        return {period: kwh * unpaid for period, kwh in left.items()}

    def apply_usd(self, most: Fraction) -> Fraction:
        if usd := most and min(self.bank.usd, most):
            self.bank = self.bank.less_usd(usd, self._terms.program.parts_used)
            self._usd["applied"] = plus(self._usd["applied"], usd)
        return usd

    def note_draws(self, carry: Carry) -> None:
        """Takes the bank as the satellites left it."""
        self.bank = carry.bank
        if carry.drawn:
            self._kwh["transferred"] = total(transfer.kwh for transfer in carry.drawn)
            self._usd["transferred"] = total(transfer.bank_usd for transfer in carry.drawn)

    def end(self, ending: Ending, paid_this_year_usd: Fraction = ZERO) -> None:
        match ending:
            case Ending.CARRY | Ending.SATELLITES:
                return
            case Ending.EXPIRE:
                pass
            case Ending.PAY:
                self._cash_out_lots()
                self._pay(self.bank.usd)
            case Ending.PAY_AVOIDED:
                self._pay(self.bank.avoided_usd)
            case Ending.REFUND:
                self._pay(min(self.bank.usd, paid_this_year_usd))
            case _:
                assert_never(ending)
        self._kwh["expired"] += self.bank.kwh
        self._usd["expired"] += self.bank.usd
        self.bank = Bank()

    @property
    def payout_usd(self) -> Fraction:
        """Rounded once over all lots, and never negative."""
        values = [line.quantity * line.price for line in self.payouts]
        return positive_part(to_cents(total(values))) if values else ZERO

    @property
    def statements(self) -> tuple[Statement, Statement]:
        """Of kWh, and of money."""
        kwh, usd = self.bank.kwh, self.bank.usd
        return Statement(**self._kwh, closing=kwh), Statement(**self._usd, closing=usd)

    def cash_out_problems(self) -> Iterator[Problem]:
        """What stands in the way of paying for the lots now in the bank."""
        zone = self._terms.zone
        for lot in self.bank.lots:
            if lot.usd_per_kwh is not None:
                continue
            if (series := self._series_of(lot)) is None:
                yield Problem(Cause.UNFIT_PLAN, "a cash-out needs the plan's export_series")
            elif gaps := self._prices[series].gaps(self._period_of(lot).span(zone)):
                yield missing_price(series, gaps, zone)

    def _take_kwh(self, most: Fraction, periods: set[str]) -> Fraction:
        if kwh := most and min(self.bank.kwh_from(periods), most):
            self.bank = self.bank.less_kwh(kwh, self._terms.program.lots_used, periods)
            self._kwh["applied"] += kwh
        return kwh

    def _cash_out_lots(self) -> None:
        for lot in self.bank.lots:
            series, period, price = self._series_of(lot), self._period_of(lot), lot.usd_per_kwh
            if price is None:
                price = self._prices[series or ""].mean(period.span(self._terms.zone))
            line = Line("cash-out", LineKind.CREDIT, Service.OTHER, lot.kwh, "kWh", price)
            line = replace(line, period=lot.earned_in, series=lot.series)
            self.payouts.append(replace(line, time_of_use=lot.time_of_use or None))
        self._kwh["paid_out"] += self.bank.kwh
        self.bank = replace(self.bank, lots=())

    def _pay(self, usd: Fraction) -> None:
        if usd:
            self.payouts.append(usd_line("credit paid out", LineKind.CREDIT, usd))
            self._usd["paid_out"] += usd
            self.bank = Bank(self.bank.lots, other_usd=self.bank.usd - usd)

    def _series_of(self, lot: Lot) -> str | None:
        return lot.series or self._terms.export_series

    def _period_of(self, lot: Lot) -> Period:
        account = self._account
        return lot.earned_in or cycle_on(account, account.service.start).period
