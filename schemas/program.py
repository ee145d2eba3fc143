"""The `program` message."""

from datetime import date
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from netmeter.billing.bank import LotsUsed, PartsUsed
from netmeter.billing.program import (
    DeferredTaxed,
    Defers,
    Eligibility,
    Ending,
    Excess,
    HostRank,
    KwhOffsets,
    Netting,
    Offsets,
    OnChange,
    OnViolation,
    OtherChargesOn,
    Program,
    TaxesOn,
)
from netmeter.billing.remote import LAST_RANK
from netmeter.schemas.fields import Flag, Model, Name, Percent, Positive, Prose, Whole, up_to
from netmeter.schemas.revised import Revised
from netmeter.schemas.topics import Topic

_Names = Annotated[tuple[Name, ...], up_to(100)]
_MONEY = {Excess.CHARGES, Excess.SERIES, Excess.TWO_PART, Excess.EXPORT_PRICE}
_EXCESS_FOR = {
    Ending.PAY_AVOIDED: {Excess.SERIES, Excess.TWO_PART},
    Ending.REFUND: _MONEY,
}


class EligibilityModel(Model):
    max_capacity_kw: Positive | None = None
    technologies: _Names = ()
    customer_classes: _Names = ()
    cap_percent_of_peak: Percent | None = None
    cap_group: Name | None = None


class HostRankModel(Model):
    rank: Annotated[Whole, Field(ge=1, le=LAST_RANK)]
    technologies: _Names = ()
    only_grandfathered_or_demand: Flag = False


class ProgramMessage(Revised):
    topic: ClassVar[Topic] = Topic.TARIFFS
    effective_from: ClassVar[date] = date.min

    type: Literal["program"]
    program_id: Name
    description: Prose | None = None
    netting: Netting
    excess: Excess
    offsets: Offsets = Offsets.ALL
    kwh_offsets: KwhOffsets = KwhOffsets.ANY_PERIOD
    cycle_end: Ending = Ending.CARRY
    year_end: Ending
    closure: Ending
    on_change: OnChange = OnChange.CLOSURE
    other_charges_on: OtherChargesOn = OtherChargesOn.DELIVERED
    taxes_on: TaxesOn = TaxesOn.AFTER_CREDIT
    prorate_demand_and_tiers: Flag = False
    defers: Defers = Defers.NOTHING
    deferred_taxed: DeferredTaxed = DeferredTaxed.WHEN_COLLECTED
    lots_used: LotsUsed = LotsUsed.OLDEST_FIRST
    parts_used: PartsUsed = PartsUsed.PRO_RATA
    on_violation: OnViolation = OnViolation.IGNORE
    allows_remote: Flag = True
    host_ranks: Annotated[tuple[HostRankModel, ...], up_to(20)] = ()
    eligibility: EligibilityModel = EligibilityModel()

    @model_validator(mode="after")
    def _settings_agree(self) -> Self:
        if self.closure is Ending.CARRY:
            raise ValueError("closure: a closed account has no later bill to carry credit to")
        if self.year_end is Ending.SATELLITES:
            raise ValueError("year_end: only a closure can leave credit to satellites; use carry")
        if self.cycle_end not in (Ending.CARRY, Ending.PAY, Ending.EXPIRE):
            raise ValueError(f"cycle_end: must be carry, pay or expire, not {self.cycle_end}")
        for name, ending in (("year_end", self.year_end), ("closure", self.closure)):
            if self.excess not in _EXCESS_FOR.get(ending, set(Excess)):
                kinds = " or ".join(sorted(_EXCESS_FOR[ending]))
                raise ValueError(f"{name}: {ending} needs excess to be {kinds}, not {self.excess}")
        if self.offsets is Offsets.NOTHING and self.defers is not Defers.NOTHING:
            raise ValueError("defers: credit pays what is deferred, so it must offset something")
        if self.defers is Defers.ALL and self.offsets is Offsets.ENERGY:
            raise ValueError("defers: credit pays what is deferred, so all needs offsets to be all")
        return self

    @property
    def key(self) -> str:
        return self.program_id

    def to_tariff(self) -> Program:
        settings = {name: getattr(self, name) for name in Program.__struct_fields__}
        settings["eligibility"] = Eligibility(**dict(self.eligibility))
        settings["host_ranks"] = tuple(HostRank(**dict(rank)) for rank in self.host_ranks)
        return Program(**settings)
