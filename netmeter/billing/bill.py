"""A bill: what the facts say about one cycle, whenever and however often it is worked out."""

from collections.abc import Iterable
from datetime import date
from enum import StrEnum
from fractions import Fraction

from msgspec import Struct

from netmeter.billing.carry import Transfer
from netmeter.billing.charge import Service
from netmeter.billing.cycles import Cycle
from netmeter.billing.exact import ZERO, cents_of, total
from netmeter.billing.periods import Period
from netmeter.billing.rate import Rate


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
    def amount_usd(self) -> Fraction:
        return Fraction(cents_of(self.quantity, self.price), 100)


def usd_line(name: str, kind: LineKind, amount_usd: Fraction) -> Line:
    """A line that is only an amount."""
    sign = -1 if amount_usd < 0 else 1
    return Line(name, kind, Service.OTHER, abs(amount_usd), "USD", Fraction(sign))


def sum_usd(lines: Iterable[Line]) -> Fraction:
    return Fraction(sum([cents_of(line.quantity, line.price) for line in lines]), 100)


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
        spent = (self.applied, self.transferred, self.expired, self.paid_out, self.closing)
        gained = (self.opening, self.earned)
        if total(gained) != total(spent) or any(x.numerator < 0 for x in (*gained, *spent)):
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
