"""Rates and riders: what energy, demand and service cost."""

from collections.abc import Iterator, Sequence
from datetime import date
from fractions import Fraction

from msgspec import Struct

from netmeter.billing.charge import Charge, DemandCharge, KwhCharge, all_hours_demand
from netmeter.billing.exact import ZERO
from netmeter.billing.payment import BackBilling, Payment
from netmeter.billing.seasons import ALL_YEAR, Season, season_on


class Band(Struct, frozen=True):
    """The demand that a rate is meant for, among the rates of its family."""

    family: str
    from_kw: Fraction = ZERO
    below_kw: Fraction | None = None
    window_minutes: int = 30

    def __contains__(self, kw: Fraction) -> bool:
        return self.from_kw <= kw and (self.below_kw is None or kw < self.below_kw)


class Rate(Struct, frozen=True):
    """One version of a rate, in force until the next."""

    rate_id: str
    effective_from: date
    charges: tuple[Charge, ...]
    lamp_kwh: tuple[tuple[str, Fraction], ...] = ()
    """The kinds of lamp, each with the energy that it is deemed to use in a month."""
    unmetered_loss_percent: Fraction = ZERO
    fees: tuple[tuple[str, Fraction], ...] = ()
    band: Band | None = None
    closed: bool = False
    """To new applicants."""
    payment: Payment | None = None
    back_billing: BackBilling | None = None
    seasons: tuple[Season, ...] = ()
    """In the calendar's order. Periods that hold all year are in one season with no name."""

    @property
    def ratcheted(self) -> tuple[DemandCharge, ...]:
        """Their peaks are measured in every season, since a later one may look back on them."""
        return tuple(c for c in self.charges if isinstance(c, DemandCharge) and c.ratchet)

    def season_on(self, day: date) -> Season:
        return season_on(self.seasons, day) if self.seasons else ALL_YEAR

    def faults(self, charges: Sequence[Charge]) -> Iterator[tuple[int, str]]:
        """Those of its own or a rider's charges, by index, that need what it does not have."""
        for index, charge in enumerate(charges):
            if charge.seasons or charge.periods or _needs_demand(charge):
                yield from ((index, fault) for fault in self._faults_of(charge, charges))

    def _faults_of(self, charge: Charge, beside: Sequence[Charge]) -> Iterator[str]:
        seasons = [s for s in self.seasons or [ALL_YEAR] if charge.applies_in(s.name)]
        timetables = (s.demand if isinstance(charge, DemandCharge) else s.energy for s in seasons)
        periods = {period for table in timetables if table for period in table.periods}
        if unknown := set(charge.seasons) - {season.name for season in seasons if season.name}:
            yield f"seasons: the rate has no season {min(unknown)!r}"
        elif unknown := set(charge.periods) - periods:
            when = f" in {' or '.join(charge.seasons)}" * bool(charge.seasons)
            yield f"periods: the rate has no period {min(unknown)!r}{when}"
        elif _needs_demand(charge) and not all(
            all_hours_demand(c for c in (*self.charges, *beside) if c.applies_in(season.name))
            for season in seasons
        ):
            yield "tiers_per: needs a demand charge with no periods; its price may be 0"


def _needs_demand(charge: Charge) -> bool:
    return isinstance(charge, KwhCharge) and charge.tiers_per.needs_demand


class RiderPart(Struct, frozen=True):
    rate_ids: tuple[str, ...]
    """Empty where any rate fits."""
    charges: tuple[Charge, ...]


class Rider(Struct, frozen=True):
    rider_id: str
    parts: tuple[RiderPart, ...]
    excludes: tuple[str, ...] = ()

    def charges_over(self, rate_id: str) -> tuple[Charge, ...] | None:
        """None where the rider does not fit that rate."""
        fitting = (p.charges for p in self.parts if rate_id in p.rate_ids or not p.rate_ids)
        return next(fitting, None)
