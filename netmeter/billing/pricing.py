"""Which energy each charge falls on, and which prices that takes."""

from collections.abc import Iterator, Sequence

from netmeter.billing.charge import EnergyCharge, ExportCharge, KwhCharge, Series, Service
from netmeter.billing.memo import remembered
from netmeter.billing.periods import Span
from netmeter.billing.program import Excess, Netting, OtherChargesOn
from netmeter.billing.tally import Flow
from netmeter.billing.terms import Stretch, Terms

AVOIDED_COST = "avoided cost"


def flow_charged(charge: EnergyCharge, terms: Terms) -> Flow:
    on_delivered = terms.program.other_charges_on is OtherChargesOn.DELIVERED
    if not charge.netted or (charge.service is Service.OTHER and on_delivered):
        return Flow.DELIVERED
    return Flow.IMPORTED


@remembered
def needs_true_channels(terms: Terms) -> str | None:
    """Why reads that were netted within each interval will not do, if they will not."""
    if terms.program.netting is Netting.NONE:
        return "the plan does not net import against export"
    if terms.demand_windows:
        return "demand is measured on delivered energy"
    for charge in (charge for stretch in terms.stretches for charge in stretch.charges):
        if isinstance(charge, EnergyCharge) and flow_charged(charge, terms) is Flow.DELIVERED:
            return f"{charge.name!r} is charged on all delivered energy"
    return None


@remembered
def avoided_cost(terms: Terms) -> list[ExportCharge]:
    """The export series as a charge, if export earns it."""
    program = terms.program
    if terms.export_series and (
        program.earns_avoided_cost or program.excess is Excess.EXPORT_PRICE
    ):
        return [ExportCharge(AVOIDED_COST, Service.SUPPLY, Series(terms.export_series))]
    return []


@remembered
def charges_earned(terms: Terms, stretch: Stretch) -> Sequence[KwhCharge]:
    """The rate's own charges that export earns in money."""
    charges = [c for c in stretch.charges if isinstance(c, EnergyCharge) and c.is_per_kwh]
    match terms.program.excess:
        case Excess.CHARGES:
            return charges
        case Excess.TWO_PART:
            return [charge for charge in charges if not isinstance(charge.pricing, Series)]
        case Excess.EXPORT_PRICE if not terms.export_series:
            return [charge for charge in stretch.charges if isinstance(charge, ExportCharge)]
    return []


def goes_by_time(flow: Flow, terms: Terms) -> bool:
    """Whether energy belongs to its own time, as opposed to the cycle as a whole."""
    return flow is Flow.DELIVERED or terms.program.netting is not Netting.CYCLE


def one_price_span(series: Series, flow: Flow, terms: Terms) -> Span | None:
    """The time whose mean price all the energy takes; None where each hour takes its own."""
    span = terms.span
    if series.by_billing_month:
        return Span(span.end - 1, span.end)
    return None if goes_by_time(flow, terms) else span


@remembered
def flows_priced_by_time(terms: Terms, stretch: Stretch) -> set[tuple[Flow, str]]:
    uses = _uses(terms, stretch)
    return {(flow, s.name) for flow, s in uses if one_price_span(s, flow, terms) is None}


@remembered
def prices_needed(terms: Terms) -> list[tuple[str, list[Span]]]:
    """The times at which each series must have a price."""
    needed: dict[str, set[Span]] = {}
    for stretch in terms.stretches:
        for flow, series in _uses(terms, stretch):
            span = one_price_span(series, flow, terms) or stretch.period.span(terms.zone)
            needed.setdefault(series.name, set()).add(span)
    return [(series, sorted(needed[series])) for series in sorted(needed)]


@remembered
def means_needed(terms: Terms) -> set[tuple[str, Span]]:
    """Each series and time whose mean is the price of a whole cycle's energy."""
    uses = (use for stretch in terms.stretches for use in _uses(terms, stretch))
    return {(s.name, span) for flow, s in uses if (span := one_price_span(s, flow, terms))}


def _uses(terms: Terms, stretch: Stretch) -> Iterator[tuple[Flow, Series]]:
    charged = [(flow_charged(c, terms), c) for c in stretch.charges if isinstance(c, EnergyCharge)]
    earned = [(Flow.EXPORTED, c) for c in (*avoided_cost(terms), *charges_earned(terms, stretch))]
    return ((flow, c.pricing) for flow, c in (*charged, *earned) if isinstance(c.pricing, Series))
