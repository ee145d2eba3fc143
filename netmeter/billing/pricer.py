"""From a tally to lines: what the rate charges, and what export is worth."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import assert_never

from msgspec import Struct
from msgspec.structs import replace

from netmeter.billing.account import Account
from netmeter.billing.bill import Line, LineKind, sum_usd
from netmeter.billing.by_period import ByPeriod, kwh_in, metered, netted
from netmeter.billing.carry import PastPeak
from netmeter.billing.charge import (
    Charge,
    DemandCharge,
    EnergyCharge,
    Every,
    ExportCharge,
    FixedCharge,
    KwhCharge,
    MinimumCharge,
    PercentCharge,
    Series,
    Tiers,
    TiersOn,
    TiersPer,
    all_hours_demand,
)
from netmeter.billing.demand import billed_kw
from netmeter.billing.exact import ONE, ZERO, total
from netmeter.billing.lines import fixed_line, line_of
from netmeter.billing.prices import Prices
from netmeter.billing.pricing import (
    avoided_cost,
    charges_earned,
    flow_charged,
    goes_by_time,
    one_price_span,
)
from netmeter.billing.tally import Flow, Tally
from netmeter.billing.terms import Stretch, Terms


class Pricer:
    def __init__(
        self,
        account: Account,
        terms: Terms,
        tally: Tally,
        prices: Prices,
        past_peaks: Sequence[PastPeak] = (),
    ) -> None:
        self.terms, self.tally, self.prices, self.past_peaks = terms, tally, prices, past_peaks
        self.account = account
        self.imported, self.exported = netted(terms, tally)

    def charges(self, billed: ByPeriod) -> list[Line]:
        """`billed` is the net import that the kWh bank leaves."""
        return [line for part in self._parts for line in part.charges(billed)]

    def export_at_avoided_cost(self) -> list[Line]:
        """Not a charge of any rate version, so a change of rate does not split it."""
        charges = avoided_cost(self.terms)
        lines = [line for part in self._parts for line in part.export(charges)] if charges else []
        if len(lines) < 2:
            return lines
        kwh, usd = total(x.quantity for x in lines), total(x.quantity * x.price for x in lines)
        return [replace(lines[0], quantity=kwh, price=usd / kwh, period=None)]

    def export_at_charges(self) -> list[Line]:
        return [x for p in self._parts for x in p.export(charges_earned(self.terms, p.stretch))]

    @property
    def _parts(self) -> list["_Part"]:
        return [_Part(self, self.terms, self.tally, stretch) for stretch in self.terms.stretches]


class _Part(Struct, frozen=True):
    """Prices one stretch's share of the cycle."""

    whole: Pricer
    terms: Terms
    tally: Tally
    stretch: Stretch

    def charges(self, billed: ByPeriod) -> list[Line]:
        lines: list[Line] = []
        for charge in self.stretch.charges:
            lines += [line for line in self._charge(charge, billed, lines) if line.quantity]
        return lines

    def export(self, charges: Sequence[KwhCharge]) -> list[Line]:
        exported = self.whole.exported
        return [x for c in charges for x in self._energy(c, Flow.EXPORTED, exported) if x.quantity]

    def _charge(self, charge: Charge, billed: ByPeriod, earlier: list[Line]) -> Iterator[Line]:
        match charge:
            case FixedCharge():
                account = self.whole.account
                attached = [meter.attached for meter in account.meters]
                yield fixed_line(self.terms, self.stretch, charge, account.customer_class, attached)
            case EnergyCharge():
                flow = flow_charged(charge, self.terms)
                energy = billed if charge.is_per_kwh else self._unbanked(flow)
                yield from self._energy(charge, flow, energy)
            case DemandCharge():
                yield from self._demand(charge)
            case PercentCharge():
                base_usd = sum_usd(line for line in earlier if line.name in charge.of)
                yield self._line(charge, LineKind.PERCENT, base_usd, "USD", charge.percent / 100)
            case MinimumCharge() | ExportCharge():
                pass  # The one comes after credit, and the other is credit.
            case _:
                assert_never(charge)

    def _energy(self, charge: KwhCharge, flow: Flow, energy: ByPeriod) -> Iterator[Line]:
        """`energy` is the whole cycle's."""
        if not (kwh := self._own_kwh(charge, flow, energy)):
            return
        if isinstance(charge.pricing, Series):
            price = self._series_price(charge.pricing, flow)
            line = self._line(charge, LineKind.ENERGY, kwh, "kWh", price)
            yield replace(line, series=charge.pricing.name)
        elif len(charge.pricing) == 1:
            yield self._line(charge, LineKind.ENERGY, kwh, "kWh", charge.pricing[0].price)
        else:
            filled = kwh_in(energy, charge.periods * (charge.tiers_on is TiersOn.OWN_PERIODS))
            line = self._line(charge, LineKind.ENERGY, ZERO, "kWh", ZERO)
            yield from _tiered(line, charge.pricing, self._tier_scale(charge), filled, kwh / filled)

    def _own_kwh(self, charge: KwhCharge, flow: Flow, energy: ByPeriod) -> Fraction:
        """What falls in this stretch, and in the charge's periods."""
        if len(self.terms.stretches) == 1:
            return kwh_in(energy, charge.periods)
        periods = charge.periods or self.stretch.season.energy_periods
        return total(energy[p] * self._share(p, flow) for p in periods if energy.get(p))

    def _share(self, period: str, flow: Flow) -> Fraction:
        """Of a period's energy: as it was metered or, if netted over the cycle, by days."""
        stretch, terms = self.stretch, self.terms
        if period not in stretch.season.energy_periods:
            return ZERO
        if goes_by_time(flow, terms):
            own_kwh = self.tally.kwh(flow, stretch.period.start, period)
            return own_kwh / metered(terms, self.tally, flow)[period]
        days = sum(other.days_with(period) for other in terms.stretches)
        return Fraction(stretch.days_with(period), max(days, 1))

    def _unbanked(self, flow: Flow) -> ByPeriod:
        return (
            self.whole.imported if flow is Flow.IMPORTED else metered(self.terms, self.tally, flow)
        )

    def _series_price(self, series: Series, flow: Flow) -> Fraction:
        if span := one_price_span(series, flow, self.terms):
            return self.whole.prices[series.name].mean(span)
        return self.tally.mean_price(flow, series.name, self.stretch.period.start)

    def _tier_scale(self, charge: KwhCharge) -> Fraction:
        daily = charge.tiers_per in (TiersPer.DAY, TiersPer.KW_DAY)
        scale = Fraction(self.terms.days) if daily else self._proration
        if charge.tiers_per.needs_demand:
            demand = all_hours_demand(self.stretch.charges)
            scale *= self._billed_kw(demand) if demand else ZERO
        return scale

    def _demand(self, charge: DemandCharge) -> Iterator[Line]:
        daily = charge.every is Every.DAY
        scale = Fraction(self.terms.days) if daily else self._proration
        line = self._line(charge, LineKind.DEMAND, ZERO, "kW-day" if daily else "kW", ZERO)
        share = Fraction(self.stretch.period.days, self.terms.cycle.period.days)
        return _tiered(line, charge.tiers, scale, self._billed_kw(charge) * scale, share)

    def _billed_kw(self, charge: DemandCharge) -> Fraction:
        return billed_kw(charge, self.stretch.contract, self.tally, self.whole.past_peaks)

    def _line(
        self,
        charge: Charge | KwhCharge,
        kind: LineKind,
        quantity: Fraction,
        unit: str,
        price: Fraction,
    ) -> Line:
        return line_of(self.terms, self.stretch, charge, kind, quantity, unit, price)

    @property
    def _proration(self) -> Fraction:
        cycle = self.terms.cycle
        prorated = self.terms.program.prorate_demand_and_tiers
        return Fraction(cycle.period.days, cycle.full_days) if prorated else ONE


def _tiered(
    line: Line, tiers: Tiers, scale: Fraction, quantity: Fraction, share: Fraction
) -> Iterator[Line]:
    """The cycle's `quantity` fills the tiers, their limits scaled; each line is a share of one."""
    below = ZERO
    for number, tier in enumerate(tiers, 1):
        top = quantity if tier.up_to is None else min(quantity, tier.up_to * scale)
        label = number if len(tiers) > 1 else None
        yield replace(line, quantity=(top - below) * share, price=tier.price, tier=label)
        below = top
