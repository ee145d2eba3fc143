"""How a lane's sums become money, in the form that the `lane_balance` view reads.

Money is in cents, and a factor is a numerator with a denominator. Fields go by position.
"""

from fractions import Fraction

from msgspec import Struct

from netmeter.billing.account import Account
from netmeter.billing.bill import sum_cents
from netmeter.billing.charge import EnergyCharge, FixedCharge, KwhCharge, Series, Service
from netmeter.billing.exact import MICRO
from netmeter.billing.lines import fee_lines, fixed_line
from netmeter.billing.memo import remembered
from netmeter.billing.periods import Span
from netmeter.billing.prices import Prices
from netmeter.billing.pricing import (
    avoided_cost,
    charges_earned,
    flow_charged,
    means_needed,
    one_price_span,
)
from netmeter.billing.program import Excess, Netting, Offsets
from netmeter.billing.tally import Flow
from netmeter.billing.terms import Terms

Factor = tuple[int, int]


class Part(Struct, frozen=True, array_like=True):
    """One energy charge, on one flow."""

    flow: Flow
    cents_per_micro_kwh: Factor | None
    """None where each hour takes the price of the lane's series."""
    is_per_kwh: bool
    can_be_offset: bool


class Formula(Struct, frozen=True, array_like=True):
    netting: Netting
    banks_kwh: bool
    offsets: Offsets
    offsettable_cents: int
    """Of the fixed charges."""
    other_cents: int
    fees_cents: int
    parts: list[Part]
    taxes: list[Factor]


def formula_of(account: Account, terms: Terms, prices: Prices) -> Formula:
    """For plain terms, and one meter throughout."""
    means = tuple([(use, prices[use[0]].mean(use[1])) for use in means_needed(terms)])
    return Formula(
        terms.program.netting,
        terms.program.excess is Excess.KWH,
        terms.program.offsets,
        *_fixed_cents(terms, account.customer_class),
        sum_cents(fee_lines(account, terms)),
        _parts(terms, means),
        [(tax.percent.numerator, tax.percent.denominator * 100) for tax in account.taxes],
    )


@remembered
def _fixed_cents(terms: Terms, customer_class: str | None) -> tuple[int, int]:
    (stretch,) = terms.stretches
    charges = (charge for charge in stretch.charges if isinstance(charge, FixedCharge))
    lines = [fixed_line(terms, stretch, c, customer_class, [terms.span]) for c in charges]
    other = sum_cents(line for line in lines if line.service is Service.OTHER)
    return sum_cents(lines) - other, other


@remembered
def _parts(terms: Terms, means: tuple[tuple[tuple[str, Span], Fraction], ...]) -> list[Part]:
    def part(charge: KwhCharge, flow: Flow) -> Part:
        if isinstance(charge.pricing, Series):
            span = one_price_span(charge.pricing, flow, terms)
            price = dict(means)[charge.pricing.name, span] if span else None
        else:
            price = charge.pricing[0].price
        factor = None if price is None else (price * 100 / MICRO).as_integer_ratio()
        return Part(flow, factor, charge.is_per_kwh, charge.service is not Service.OTHER)

    (stretch,) = terms.stretches
    charged = [charge for charge in stretch.charges if isinstance(charge, EnergyCharge)]
    earned = *avoided_cost(terms), *charges_earned(terms, stretch)
    return [
        *(part(charge, flow_charged(charge, terms)) for charge in charged),
        *(part(charge, Flow.EXPORTED) for charge in earned),
    ]
