"""One bill being worked out: own charges and credit, then hosts' credit, then the rest."""

from fractions import Fraction

from msgspec.structs import replace

from netmeter.billing.account import Account
from netmeter.billing.bill import Bill, Line, LineKind, Usage, sum_usd, usd_line
from netmeter.billing.by_period import kwh_in
from netmeter.billing.carry import Carry, TowardMinimum, Transfer, Year
from netmeter.billing.charge import Service
from netmeter.billing.demand import peaks_to_keep
from netmeter.billing.exact import ZERO, plus, positive_part, to_cents, to_millionths
from netmeter.billing.lines import fee_lines
from netmeter.billing.minimums import (
    annual_minimum_lines,
    annual_minimums,
    minimum_lines,
    toward_minimum,
)
from netmeter.billing.passbook import Passbook
from netmeter.billing.pricer import Pricer
from netmeter.billing.prices import Prices
from netmeter.billing.problems import Problem
from netmeter.billing.program import (
    DeferredTaxed,
    Defers,
    Ending,
    Excess,
    Offsets,
    OnViolation,
    TaxesOn,
)
from netmeter.billing.tally import Flow, Tally
from netmeter.billing.terms import Terms
from netmeter.billing.unmetered import unmetered_tally
from netmeter.billing.unpaid import Unpaid

_FULL_CYCLE_DAYS = 20


class Worksheet:
    """Starts with the account's own charges and credit. `finish` does the rest, once."""

    def __init__(
        self, account: Account, terms: Terms, tally: Tally, prices: Prices, carry: Carry
    ) -> None:
        if terms.cycle.first:
            carry = Carry(bank=account.opening_bank, deferred_usd=account.opening_deferred_usd)
        self.account, self.terms, self._before = account, terms, carry
        self._book = Passbook(account, terms, prices, carry)
        self._deferred_usd = carry.deferred_usd
        self._earnings: list[Line] = []
        self.transfers: list[Transfer] = []
        self.warnings: list[str] = []

        unmetered = unmetered_tally(terms, prices)
        pricer = Pricer(account, terms, tally + unmetered, prices, carry.peaks)
        if terms.program.excess is Excess.KWH:
            self._book.earn_kwh(pricer.exported)
        billed = self._book.apply_kwh(pricer.imported)
        self.usage = _usage(pricer, kwh_in(billed), unmetered.kwh(Flow.IMPORTED))
        self.daily_kwh = _daily_kwh(self.usage, terms.cycle.period.days)
        self.lines = pricer.charges(billed)
        self._peaks = peaks_to_keep(terms, tally, carry.peaks)
        self._earn_money(pricer)
        self._unpaid = Unpaid(self.lines)
        self._per_kwh_usd = self._unpaid.energy_usd
        self._charges = tuple(self.lines)
        self._apply_money()
        self._forfeiting = self._is_forfeiting()
        if self._forfeiting:
            self._book.end(Ending.EXPIRE)

    @property
    def charges_usd(self) -> Fraction:
        """Before any credit."""
        return sum_usd(self._charges)

    @property
    def carry(self) -> Carry:
        """As it stands for the satellites to draw on. The last pool has ended."""
        return replace(self._before, bank=self._book.bank, pool=None)

    @property
    def problems(self) -> list[Problem]:
        cashes_out = next((e for e in self.terms.endings if e is not Ending.CARRY), None)
        return list(self._book.cash_out_problems()) if cashes_out is Ending.PAY else []

    def take_usd(self, host_id: str, most_usd: Fraction) -> Fraction:
        """Offsets delivery and supply charges with a host's money. Returns what it took."""
        if usd := min(most_usd, self._unpaid.room(energy_only=False)):
            self._credit(f"credit from {host_id}", usd, energy_only=False, host_id=host_id)
        return usd

    def take_kwh(self, host_id: str, most_kwh: Fraction) -> tuple[Fraction, Fraction]:
        """Offsets per-kWh charges with a host's kWh. Returns those it took, and their worth."""
        if not self.usage.billed_kwh or self._per_kwh_usd <= 0:
            return ZERO, ZERO
        price = self._per_kwh_usd / self.usage.billed_kwh
        worth_usd = to_cents(most_kwh * price)
        usd = min(worth_usd, self._unpaid.room(energy_only=True))
        kwh = most_kwh if usd == worth_usd else min(most_kwh, to_millionths(usd / price))
        if not usd or not kwh:
            return ZERO, ZERO
        self._credit(f"credit from {host_id}", usd, energy_only=True, host_id=host_id)
        return kwh, usd

    def finish(self, drawn_on: Carry, *, satellites_open: bool = False) -> tuple[Bill, Carry]:
        """`drawn_on` is `carry` after this day's draws."""
        terms, book = self.terms, self._book
        book.note_draws(drawn_on)
        minimum = self._top_up()
        self.lines += fee_lines(self.account, terms)
        self._defer_or_collect()
        self._add_taxes()
        year = self._year_so_far(minimum)
        for ending in terms.endings:
            lapses = ending is Ending.SATELLITES and not satellites_open
            book.end(Ending.EXPIRE if lapses else ending, year.paid_usd)
        pool = drawn_on.pool
        if pool and not (book.bank.kwh or book.bank.usd):
            pool = None
        return self._bill(drawn_on, year), Carry(
            terms.cycle.period.end,
            book.bank,
            replace(pool, host_closed=terms.cycle.final) if pool else None,
            deferred_usd=self._deferred_usd,
            year=Year() if terms.cycle.true_up else year,
            last_daily_kwh=self.daily_kwh,
            peaks=self._peaks,
        )

    def _earn_money(self, pricer: Pricer) -> None:
        avoided, other = pricer.export_at_avoided_cost(), pricer.export_at_charges()
        self._book.earn_usd(self._earned(avoided), self._earned(other))

    def _earned(self, values: list[Line]) -> Fraction:
        """Export that is worth less than nothing becomes a charge."""
        earnings = []
        for value in values:
            if value.cents >= 0:
                earnings.append(value)
            else:
                self.lines.append(
                    replace(value, name=f"{value.name} on export", price=-value.price)
                )
        self._earnings += earnings
        return sum_usd(earnings)

    def _apply_money(self) -> None:
        if self.terms.program.offsets is Offsets.NOTHING:
            return
        energy_only = self.terms.program.offsets is Offsets.ENERGY
        if usd := self._book.apply_usd(self._unpaid.room(energy_only=energy_only)):
            self._credit("net metering credit", usd, energy_only=energy_only)
        if self._deferred_usd:
            self._deferred_usd -= self._book.apply_usd(self._deferred_usd)

    def _credit(
        self, name: str, usd: Fraction, *, energy_only: bool, host_id: str | None = None
    ) -> None:
        self._unpaid.pay(usd, energy_only=energy_only)
        self.lines.append(usd_line(name, LineKind.CREDIT, -usd, host_id))

    def _is_forfeiting(self) -> bool:
        rule, period = self.terms.program.on_violation, self.terms.cycle.period
        if rule is OnViolation.FORFEIT_YEAR and self._before.year.forfeiting:
            return True
        violated = any(day in period for day in self.account.violations)
        return violated and rule is not OnViolation.IGNORE

    def _top_up(self) -> TowardMinimum | None:
        """To the cycle's minimum, then to the year's if that ends here. Returns the year so far."""
        terms, year = self.terms, self._before.year.minimum
        self.lines += minimum_lines(terms, self.lines)
        if minimums := annual_minimums(terms):
            # Credit that went to charges deferred earlier takes them back out of the year.
            undone_usd = self._before.deferred_usd - self._deferred_usd
            year = toward_minimum(year, minimums, sum_usd(self.lines) - undone_usd)
        if year and (terms.cycle.true_up or terms.cycle.final):
            self.lines += annual_minimum_lines(year)
        return year

    def _defer_or_collect(self) -> None:
        terms, defers = self.terms, self.terms.program.defers
        goes_on = terms.next_program.defers in (defers, Defers.ALL) and not terms.cycle.final
        if defers is Defers.NOTHING or terms.cycle.true_up or not goes_on:
            change_usd, name, kind = -self._deferred_usd, "deferred charges", LineKind.COLLECTION
        else:
            owed_usd = self._unpaid.owed(energy_only=defers is Defers.ENERGY)
            change_usd = max(owed_usd, -self._deferred_usd)
            name, kind = "deferred to year end", LineKind.DEFERRAL
        if change_usd:
            self._deferred_usd += change_usd
            self.lines.append(usd_line(name, kind, -change_usd))

    def _add_taxes(self) -> None:
        program, untaxed = self.terms.program, set()
        if program.taxes_on is TaxesOn.BEFORE_CREDIT:
            untaxed.add(LineKind.CREDIT)
        if program.deferred_taxed is DeferredTaxed.WHEN_INCURRED:
            untaxed |= {LineKind.DEFERRAL, LineKind.COLLECTION}
        base_usd = positive_part(sum_usd([x for x in self.lines if x.kind not in untaxed]))
        self.lines.extend(
            Line(tax.name, LineKind.TAX, Service.OTHER, base_usd, "USD", tax.percent / 100)
            for tax in self.account.taxes
        )

    def _year_so_far(self, minimum: TowardMinimum | None) -> Year:
        year, usage = self._before.year, self.usage
        deferring = self.terms.program.defers is not Defers.NOTHING
        return Year(
            plus(year.net_kwh, usage.delivered_kwh - usage.received_kwh),
            plus(year.paid_usd, ZERO if deferring else self._unpaid.room(energy_only=True)),
            self._forfeiting,
            minimum,
        )

    def _bill(self, drawn_on: Carry, year: Year) -> Bill:
        terms, (kwh, usd) = self.terms, self._book.statements
        span = terms.span
        return Bill(
            self.account.account_id,
            terms.cycle,
            terms.program.program_id,
            terms.schedules,
            terms.stretches[-1].rate,
            self.usage,
            tuple(self.lines),
            tuple(self._earnings),
            tuple(self._book.payouts),
            kwh,
            usd,
            transfers=(*drawn_on.drawn, *self.transfers),
            payout_usd=self._book.payout_usd,
            deferred_usd=self._deferred_usd,
            year_net_kwh=None if terms.program.defers is Defers.NOTHING else year.net_kwh,
            meters=sum(m.attached.start < span.end <= m.attached.end for m in self.account.meters),
            warnings=tuple(self.warnings),
        )


def _usage(pricer: Pricer, billed_kwh: Fraction, unmetered_kwh: Fraction) -> Usage:
    return Usage(
        pricer.tally.kwh(Flow.DELIVERED),
        pricer.tally.kwh(Flow.RECEIVED),
        kwh_in(pricer.imported),
        kwh_in(pricer.exported),
        billed_kwh,
        unmetered_kwh,
        pricer.tally.estimated_reads,
    )


def _daily_kwh(usage: Usage, days: int) -> Fraction:
    """The mean delivered; zero for a cycle too short to compare with others."""
    return usage.delivered_kwh / days if days >= _FULL_CYCLE_DAYS else ZERO
