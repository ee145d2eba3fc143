"""The charges of rates and riders."""

from itertools import pairwise
from typing import Annotated, Literal, Self, assert_never

from msgspec.structs import replace
from pydantic import AfterValidator, Field, model_validator

from netmeter.billing.charge import (
    Charge,
    DemandCharge,
    EnergyCharge,
    Every,
    ExportCharge,
    FixedCharge,
    MinimumCharge,
    Per,
    PercentCharge,
    Ratchet,
    Series,
    Service,
    Tier,
    Tiers,
    TiersOn,
    TiersPer,
)
from netmeter.billing.exact import ZERO
from netmeter.schemas.fields import (
    Exact,
    Flag,
    Model,
    Name,
    NotNegative,
    Percent,
    Positive,
    Whole,
    distinct,
    up_to,
)

_PRICINGS_BY_KIND = {
    "fixed": ["price"],
    "energy": ["price", "series", "tiers"],
    "export": ["price", "series", "tiers"],
    "demand": ["price", "tiers"],
    "percent": ["percent"],
    "minimum": ["price"],
}
_OPTIONS_BY_KIND = {
    "fixed": ["per", "lamp", "at_least", "customer_class", "every"],
    "energy": ["netted", "by_billing_month", "periods", "tiers_per", "tiers_on"],
    "export": ["by_billing_month", "periods", "tiers_per", "tiers_on"],
    "demand": ["window_minutes", "minimum_kw", "counts_contract", "periods", "ratchet", "every"],
    "percent": ["of"],
    "minimum": ["every"],
}
_FOR_ALL_KINDS = {"name", "kind", "service", "seasons"}
MAX_RATCHET_CYCLES = 60


class TierModel(Model):
    price: Exact
    up_to: Positive | None = None


def _rising(tiers: list[TierModel]) -> list[TierModel]:
    limits = [tier.up_to for tier in tiers[:-1] if tier.up_to is not None]
    if tiers[-1].up_to is not None or len(limits) < len(tiers) - 1:
        raise ValueError("every tier but the last needs up_to, and the last must have none")
    if any(low >= high for low, high in pairwise(limits)):
        raise ValueError("up_to must rise from tier to tier")
    return tiers


def _divides_an_hour(minutes: int) -> int:
    if minutes < 1 or 60 % minutes:
        raise ValueError(f"must divide an hour, as 15, 30 and 60 do, and is {minutes}")
    return minutes


Window = Annotated[Whole, AfterValidator(_divides_an_hour)]


Names = Annotated[tuple[Name, ...], up_to(50, least=1), AfterValidator(distinct)]


class RatchetModel(Model):
    percent: Percent
    cycles: Annotated[Whole, Field(ge=1, le=MAX_RATCHET_CYCLES)] = 11
    months: Annotated[tuple[Annotated[Whole, Field(ge=1, le=12)], ...], up_to(12)] = ()


class ChargeModel(Model):
    name: Name
    kind: Literal["fixed", "energy", "export", "demand", "percent", "minimum"]
    service: Service
    price: Exact | None = None
    series: Name | None = None
    tiers: Annotated[list[TierModel], up_to(20, least=1), AfterValidator(_rising)] | None = None
    percent: Exact | None = None

    seasons: Names | None = None
    periods: Names | None = None
    tiers_per: TiersPer | None = None
    tiers_on: TiersOn | None = None
    every: Every | None = None
    ratchet: RatchetModel | None = None
    per: Per | None = None
    lamp: Name | None = None
    at_least: Annotated[Whole, Field(ge=0)] | None = None
    customer_class: Name | None = None
    netted: Flag | None = None
    by_billing_month: Flag | None = None
    window_minutes: Window | None = None
    minimum_kw: NotNegative | None = None
    counts_contract: Flag | None = None
    of: Annotated[tuple[Name, ...], up_to(100, least=1)] | None = None

    @model_validator(mode="after")
    def _fields_fit_the_kind(self) -> Self:
        given = {name for name, value in self if value is not None} - _FOR_ALL_KINDS
        pricings = _PRICINGS_BY_KIND[self.kind]
        if stray := given - {*pricings, *_OPTIONS_BY_KIND[self.kind]}:
            raise ValueError(f"{min(stray)} does not apply to {self.kind} charges")
        if len(given.intersection(pricings)) != 1:
            choice = f"exactly one of {', '.join(pricings[:-1])} and " * (len(pricings) > 1)
            raise ValueError(f"give {choice}{pricings[-1]}")
        return self

    @model_validator(mode="after")
    def _fields_fit_each_other(self) -> Self:
        if self.kind == "percent" and not self.of:
            raise ValueError("of is required: the names of the charges that the percent is of")
        if self.by_billing_month and not self.series:
            raise ValueError("by_billing_month applies only to a series")
        if self.periods and self.series:
            raise ValueError("periods does not apply to a series, which has its own price by time")
        if (self.tiers_per or self.tiers_on) and not self.tiers:
            raise ValueError("tiers_per and tiers_on apply only to tiers")
        if self.kind == "export" and self.service is Service.OTHER:
            raise ValueError("export is delivery or supply: other charges are never credited")
        if self.every is Every.YEAR and (
            self.kind == "demand" or (self.kind == "minimum" and self.seasons)
        ):
            raise ValueError("every cannot be year for demand, or for a minimum with seasons")
        if self.lamp and self.per not in (None, Per.LAMP):
            raise ValueError(f"a charge for a lamp cannot be per {self.per}")
        return self

    def to_charge(self) -> Charge:
        return replace(self._for_all_time(), seasons=self.seasons or (), periods=self.periods or ())

    def _for_all_time(self) -> Charge:
        match self.kind:
            case "fixed":
                return self._fixed()
            case "energy" | "export":
                return self._per_kwh()
            case "demand":
                return self._demand()
            case "percent":
                return PercentCharge(self.name, self.service, self.percent or ZERO, self.of or ())
            case "minimum":
                return MinimumCharge(self.name, self.service, self.price or ZERO, self._every)
            case _:
                assert_never(self.kind)

    def _fixed(self) -> FixedCharge:
        return FixedCharge(
            self.name,
            self.service,
            self.price or ZERO,
            self.per or (Per.LAMP if self.lamp else Per.ACCOUNT),
            self.lamp,
            self.at_least or 0,
            self.customer_class,
            self._every,
        )

    def _per_kwh(self) -> EnergyCharge | ExportCharge:
        return (EnergyCharge if self.kind == "energy" else ExportCharge)(
            self.name,
            self.service,
            Series(self.series, bool(self.by_billing_month)) if self.series else self._tiers,
            self.netted is not False,
            self.tiers_per or TiersPer.CYCLE,
            self.tiers_on or TiersOn.ALL_PERIODS,
        )

    def _demand(self) -> DemandCharge:
        return DemandCharge(
            self.name,
            self.service,
            self._tiers,
            self.window_minutes or 15,
            self.minimum_kw or ZERO,
            self.counts_contract is not False,
            Ratchet(**dict(self.ratchet)) if self.ratchet else None,
            self._every,
        )

    @property
    def _every(self) -> Every:
        return self.every or Every.MONTH

    @property
    def _tiers(self) -> Tiers:
        if self.tiers is None:
            return (Tier(self.price or ZERO),)
        return tuple(Tier(tier.price, tier.up_to) for tier in self.tiers)


Charges = Annotated[list[ChargeModel], up_to(200, least=1)]
