"""The kinds of charge that rates and riders are made of."""

from collections.abc import Iterable
from enum import StrEnum
from fractions import Fraction

from msgspec import Struct

from netmeter.billing.exact import ZERO


class Service(StrEnum):
    DELIVERY = "delivery"
    SUPPLY = "supply"
    OTHER = "other"
    """Cannot be bypassed: never netted, and never offset by credit."""


class Tier(Struct, frozen=True):
    price: Fraction
    up_to: Fraction | None = None


Tiers = tuple[Tier, ...]
"""In rising order, the last without a limit. A flat price is one tier."""


class TiersPer(StrEnum):
    """What the limits of energy tiers are multiplied by."""

    CYCLE = "cycle"
    DAY = "day"
    KW = "kw"
    """The demand billed by the first demand charge that names no periods."""
    KW_DAY = "kw-day"

    @property
    def needs_demand(self) -> bool:
        return self in (TiersPer.KW, TiersPer.KW_DAY)


class TiersOn(StrEnum):
    """Which energy fills the tiers of a charge that names periods."""

    ALL_PERIODS = "all-periods"
    """The charge then takes its own periods' share of each tier."""
    OWN_PERIODS = "own-periods"


class Series(Struct, frozen=True):
    """The price is published, over time, under this name."""

    name: str
    by_billing_month: bool = False
    """All of a cycle's energy takes the price at which the cycle ends."""


class Per(StrEnum):
    ACCOUNT = "account"
    METER = "meter"
    LAMP = "lamp"


class Every(StrEnum):
    """The time that a price is for."""

    DAY = "day"
    MONTH = "month"
    YEAR = "year"


class _Timed(Struct, frozen=True, kw_only=True):
    seasons: tuple[str, ...] = ()
    """Empty for all year."""
    periods: tuple[str, ...] = ()
    """Of time of use, for what a meter measures. Empty for all hours."""

    def applies_in(self, season: str | None) -> bool:
        return not self.seasons or season in self.seasons


class _Charge(_Timed, frozen=True):
    name: str
    service: Service


class FixedCharge(_Charge, frozen=True):
    price: Fraction
    per: Per = Per.ACCOUNT
    lamp: str | None = None
    """The one kind of lamp that counts, if not all."""
    at_least: int = 0
    """With fewer meters or lamps than this, the charge does not apply."""
    customer_class: str | None = None
    every: Every = Every.MONTH


class KwhCharge(_Charge, frozen=True):
    """A price on energy, whichever way it flows."""

    pricing: Tiers | Series
    netted: bool = True
    """If not, it falls on all metered delivered energy, and export does not earn it."""
    tiers_per: TiersPer = TiersPer.CYCLE
    tiers_on: TiersOn = TiersOn.ALL_PERIODS

    @property
    def is_per_kwh(self) -> bool:
        """Whether it is one of the per-kWh charges that net metering is about."""
        return self.netted and self.service is not Service.OTHER


class EnergyCharge(KwhCharge, frozen=True):
    """What the customer pays for energy."""


class ExportCharge(KwhCharge, frozen=True):
    """What export earns, under a programme that pays the rate's export price."""


class Ratchet(Struct, frozen=True):
    """Demand is at least `percent` of the highest measured in the last `cycles`."""

    percent: Fraction
    cycles: int
    months: tuple[int, ...] = ()
    """Only cycles whose last day is in one of these count. Empty for all."""


class DemandCharge(_Charge, frozen=True):
    tiers: Tiers
    window_minutes: int = 15
    minimum_kw: Fraction = ZERO
    counts_contract: bool = True
    ratchet: Ratchet | None = None
    every: Every = Every.MONTH


class PercentCharge(_Charge, frozen=True):
    """A markup or discount on earlier charges."""

    percent: Fraction
    of: tuple[str, ...]


class MinimumCharge(_Charge, frozen=True):
    """Tops a bill, or a year's bills, up to this after credit."""

    price: Fraction
    every: Every = Every.MONTH


Charge = FixedCharge | EnergyCharge | ExportCharge | DemandCharge | PercentCharge | MinimumCharge


def series_in(charges: Iterable[Charge]) -> set[str]:
    return {
        charge.pricing.name
        for charge in charges
        if isinstance(charge, KwhCharge) and isinstance(charge.pricing, Series)
    }


def all_hours_demand(charges: Iterable[Charge]) -> DemandCharge | None:
    """The charge whose demand sizes tiers per kW."""
    return next((c for c in charges if isinstance(c, DemandCharge) and not c.periods), None)
