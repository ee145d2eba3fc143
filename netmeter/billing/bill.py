"""A bill: what the facts say about one cycle, whenever and however often it is worked out."""

from collections.abc import Iterable
from datetime import date
from enum import StrEnum
from fractions import Fraction
from math import lcm

from msgspec import Struct
from msgspec.structs import astuple

from netmeter.billing.carry import Transfer
from netmeter.billing.charge import Service
from netmeter.billing.cycles import Cycle
from netmeter.billing.exact import ONE, ZERO, cents_of
from netmeter.billing.periods import Period
from netmeter.billing.rate import Rate

_MINUS_ONE = -ONE


class UnbalancedError(Exception):
    """Credit appeared or vanished. Always a bug, and never to be issued."""


class LineKind(StrEnum):
    FIXED = "fixed"
    ENERGY = "energy"
    DEMAND = "demand"
    PERCENT = "percent"
    FEE = "fee"
    CREDIT = "credit"
    MINIMUM = "minimum"
    DEFERRAL = "deferral"
    COLLECTION = "collection"
    TAX = "tax"
    WAIVED = "waived"


class Line(Struct, frozen=True):
    name: str
    kind: LineKind
    service: Service
    quantity: Fraction
    unit: str
    price: Fraction
    """Exact. For a series, the mean weighted by this line's energy."""
    period: Period | None = None
    """The days under this version and season of the rate, where the cycle has several."""
    tier: int | None = None
    series: str | None = None
    host_id: str | None = None
    """Whose credit this is, if not the account's own."""
    is_per_kwh: bool = False
    season: str | None = None
    time_of_use: str | None = None
    """The periods that the charge is for, if not all hours."""

    @property
    def cents(self) -> int:
        return cents_of(self.quantity, self.price)

    @property
    def amount_usd(self) -> Fraction:
        return Fraction(self.cents, 100)


def usd_line(name: str, kind: LineKind, amount_usd: Fraction, host_id: str | None = None) -> Line:
    """A line that is only an amount."""
    quantity, sign = (-amount_usd, _MINUS_ONE) if amount_usd.numerator < 0 else (amount_usd, ONE)
    return Line(name, kind, Service.OTHER, quantity, "USD", sign, host_id=host_id)


def sum_cents(lines: Iterable[Line]) -> int:
    return sum([cents_of(line.quantity, line.price) for line in lines])


def sum_usd(lines: Iterable[Line]) -> Fraction:
    return Fraction(cents, 100) if (cents := sum_cents(lines)) else ZERO


class Statement(Struct, frozen=True):
    """How one bank, of kWh or of money, moved over a cycle."""

    opening: Fraction = ZERO
    earned: Fraction = ZERO
    applied: Fraction = ZERO
    transferred: Fraction = ZERO
    expired: Fraction = ZERO
    paid_out: Fraction = ZERO
    closing: Fraction = ZERO

    def __post_init__(self) -> None:
        if not any(amounts := astuple(self)):
            return
        ratios = [amount.as_integer_ratio() for amount in amounts]
        common = lcm(*[denominator for _, denominator in ratios])
        opening, earned, *spent = units = [n * (common // d) for n, d in ratios]
        if opening + earned != sum(spent) or min(units) < 0:
            raise UnbalancedError(self)


class Usage(Struct, frozen=True):
    delivered_kwh: Fraction
    received_kwh: Fraction
    net_import_kwh: Fraction
    net_export_kwh: Fraction
    billed_kwh: Fraction
    unmetered_kwh: Fraction
    estimated_intervals: int


class Schedule(Struct, frozen=True):
    """The rate and riders that a bill used from some day."""

    start: date
    rate_id: str
    rider_ids: tuple[str, ...]


class Bill(Struct, frozen=True):
    account_id: str
    cycle: Cycle
    program_id: str | None
    schedules: tuple[Schedule, ...]
    rate: Rate
    """The version in force at the end, whose terms of payment apply."""
    usage: Usage
    lines: tuple[Line, ...]
    earnings: tuple[Line, ...]
    """How the money credit earned was valued, charge by charge."""
    payouts: tuple[Line, ...]
    """How the payout was valued."""
    kwh: Statement
    usd: Statement
    transfers: tuple[Transfer, ...]
    payout_usd: Fraction
    deferred_usd: Fraction
    year_net_kwh: Fraction | None
    """Since the last true-up, where the programme defers charges until the next."""
    meters: int
    warnings: tuple[str, ...] = ()

    @property
    def total_usd(self) -> Fraction:
        return sum_usd(self.lines)

    @property
    def net_usd(self) -> Fraction:
        return self.total_usd - self.payout_usd

    @property
    def late_total_usd(self) -> Fraction | None:
        if self.rate.payment is None:
            return None
        untaxed_usd = sum_usd(line for line in self.lines if line.kind is not LineKind.TAX)
        return self.total_usd + self.rate.payment.late_charge_usd(untaxed_usd, self.meters)
