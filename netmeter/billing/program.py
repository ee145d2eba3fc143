"""Programmes: how export is netted and credited, as independent settings over any rate."""

from enum import StrEnum
from fractions import Fraction

from msgspec import Struct

from netmeter.billing.bank import LotsUsed, PartsUsed


class Netting(StrEnum):
    CYCLE = "cycle"
    HOUR = "hour"
    NONE = "none"


class Excess(StrEnum):
    """What net export earns."""

    NOTHING = "nothing"
    KWH = "kwh"
    CHARGES = "charges"
    """Money, at each per-kWh charge of the rate."""
    SERIES = "series"
    """Money, at the plan's export series: the avoided cost."""
    TWO_PART = "two-part"
    """The avoided cost, and apart from it each per-kWh charge that has no series."""
    EXPORT_PRICE = "export-price"
    """Money, at the plan's export series if it names one, or else the rate's export charges."""


class Offsets(StrEnum):
    """The delivery and supply charges that money credit may pay."""

    NOTHING = "nothing"
    ENERGY = "energy"
    ALL = "all"


class KwhOffsets(StrEnum):
    """The time-of-use periods in which a kWh of credit may be used."""

    ANY_PERIOD = "any-period"
    """Its own first."""
    OWN_PERIOD = "own-period"
    """Any, once the rate or the season no longer has its own."""


class Ending(StrEnum):
    """What becomes of the bank at the end of a cycle or a year, or at closure."""

    CARRY = "carry"
    EXPIRE = "expire"
    PAY = "pay"
    """Money as it is; kWh at the avoided cost of the cycle that earned them."""
    PAY_AVOIDED = "pay-avoided"
    """Only the money earned at avoided cost. The rest expires."""
    REFUND = "refund"
    """Money, up to the per-kWh charges paid since the last true-up. The rest expires."""
    SATELLITES = "satellites"
    """Left to the open satellites, and expires with the last."""


class Defers(StrEnum):
    """The delivery and supply charges that are due only at year end or closure."""

    NOTHING = "nothing"
    ENERGY = "energy"
    ALL = "all"


class DeferredTaxed(StrEnum):
    WHEN_COLLECTED = "when-collected"
    WHEN_INCURRED = "when-incurred"


class OnViolation(StrEnum):
    """For how long a violation forfeits whatever the account's own bill leaves."""

    IGNORE = "ignore"
    FORFEIT_CYCLE = "forfeit-cycle"
    FORFEIT_YEAR = "forfeit-year"


class HostRank(Struct, frozen=True):
    """A satellite with several hosts draws on the lowest rank first."""

    rank: int
    technologies: tuple[str, ...] = ()
    """Empty where any will do."""
    only_grandfathered_or_demand: bool = False


class OnChange(StrEnum):
    """Which ending a bank takes when the next programme cannot keep it."""

    CLOSURE = "closure"
    YEAR_END = "year-end"


class OtherChargesOn(StrEnum):
    DELIVERED = "delivered"
    NET_IMPORT = "net-import"


class TaxesOn(StrEnum):
    AFTER_CREDIT = "after-credit"
    BEFORE_CREDIT = "before-credit"


class Eligibility(Struct, frozen=True):
    max_capacity_kw: Fraction | None = None
    technologies: tuple[str, ...] = ()
    """Empty where any will do."""
    customer_classes: tuple[str, ...] = ()
    """Empty where any will do."""
    cap_percent_of_peak: Fraction | None = None
    """The share of the system's peak load at which enrolment may stop."""
    cap_group: str | None = None
    """Programmes that name the same group count toward one cap."""


class Program(Struct, frozen=True):
    program_id: str | None
    netting: Netting
    excess: Excess
    offsets: Offsets = Offsets.ALL
    year_end: Ending = Ending.EXPIRE
    closure: Ending = Ending.EXPIRE
    on_change: OnChange = OnChange.CLOSURE
    other_charges_on: OtherChargesOn = OtherChargesOn.DELIVERED
    taxes_on: TaxesOn = TaxesOn.AFTER_CREDIT
    prorate_demand_and_tiers: bool = False
    defers: Defers = Defers.NOTHING
    deferred_taxed: DeferredTaxed = DeferredTaxed.WHEN_COLLECTED
    lots_used: LotsUsed = LotsUsed.OLDEST_FIRST
    parts_used: PartsUsed = PartsUsed.PRO_RATA
    on_violation: OnViolation = OnViolation.IGNORE
    allows_remote: bool = True
    host_ranks: tuple[HostRank, ...] = ()
    eligibility: Eligibility = Eligibility()
    cycle_end: Ending = Ending.CARRY
    kwh_offsets: KwhOffsets = KwhOffsets.ANY_PERIOD

    @property
    def credits_export(self) -> bool:
        return self.excess is not Excess.NOTHING

    @property
    def earns_avoided_cost(self) -> bool:
        return self.excess in (Excess.SERIES, Excess.TWO_PART)

    @property
    def needs_received(self) -> bool:
        return self.credits_export or self.netting is not Netting.NONE

    def can_keep_bank_of(self, old: "Program") -> bool:
        return self.credits_export and (self.excess is Excess.KWH) == (old.excess is Excess.KWH)


NO_PROGRAM = Program(None, Netting.NONE, Excess.NOTHING)
"""A plan without net metering: delivered energy is billed, and export is ignored."""
