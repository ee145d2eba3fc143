"""An account and its history."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from datetime import date
from enum import StrEnum
from fractions import Fraction
from operator import attrgetter
from zoneinfo import ZoneInfo

from msgspec import Struct

from netmeter.billing.bank import Bank
from netmeter.billing.blocks import Channel
from netmeter.billing.exact import ONE, ZERO
from netmeter.billing.periods import Period, Span


class Meter(Struct, frozen=True):
    """A meter's time on the account."""

    meter_id: str
    attached: Span
    multiplier: Fraction = ONE
    only: Channel | None = None
    """The one channel that it must report, as with a meter on the generator alone."""


class Contract(Struct, frozen=True):
    """The quantities that a rate needs to know of one customer."""

    kw: Fraction = ZERO
    minimum_usd: Fraction = ZERO
    lamps: tuple[tuple[str, int], ...] = ()
    """Counts by kind."""
    unmetered_kwh_per_day: Fraction = ZERO
    """Rated load times hours of use, before losses."""

    @property
    def needs_a_meter(self) -> bool:
        return not self.lamps and not self.unmetered_kwh_per_day


class Plan(Struct, frozen=True):
    start: date
    rate_id: str
    rider_ids: tuple[str, ...] = ()
    program_id: str | None = None
    export_series: str | None = None
    contract: Contract = Contract()


def plan_on(plans: Sequence[Plan], day: date) -> Plan:
    """They are in time order, and the first has begun by `day`."""
    return plans[bisect_right(plans, day, 1, key=attrgetter("start")) - 1]


class Generator(Struct, frozen=True):
    technology: str | None = None
    capacity_kw: Fraction | None = None
    interconnected_on: date | None = None
    grandfathered: bool = False


class Tax(Struct, frozen=True):
    name: str
    percent: Fraction


class Fee(Struct, frozen=True):
    """A one-off charge. With no amount, the rate gives it by name."""

    day: date
    name: str
    amount_usd: Fraction | None = None


class Designation(Struct, frozen=True):
    """How much of a host's spare credit is pooled, and how much of that each satellite may take."""

    start: date = date.min
    percent: Fraction = ZERO
    satellites: tuple[tuple[str, Fraction], ...] = ()

    @property
    def satellite_ids(self) -> set[str]:
        return {account_id for account_id, _ in self.satellites}


class Waiver(StrEnum):
    GRACE = "grace"
    ESTIMATE_LIMIT = "estimate-limit"
    VALIDATION = "validation"
    BACK_BILLING = "back-billing"


class Release(Struct, frozen=True):
    """An operator's word that some safeguards do not apply to the cycles inside `period`."""

    period: Period
    waives: frozenset[Waiver]


class Account(Struct, frozen=True):
    """Its histories are in time order, and the first plan covers the start of service."""

    account_id: str
    zone: ZoneInfo
    service: Period
    """Ends on `date.max` while the account is open."""
    meters: tuple[Meter, ...]
    plans: tuple[Plan, ...]
    cycle_day: int | None = None
    read_dates: tuple[date, ...] = ()
    true_up_month: int | None = None
    customer_class: str | None = None
    service_kw: Fraction | None = None
    generator: Generator = Generator()
    designations: tuple[Designation, ...] = ()
    violations: tuple[date, ...] = ()
    taxes: tuple[Tax, ...] = ()
    fees: tuple[Fee, ...] = ()
    opening_bank: Bank = Bank()
    opening_deferred_usd: Fraction = ZERO
    corrects_utility_error: bool = False
    releases: tuple[Release, ...] = ()

    @property
    def meter_ids(self) -> list[str]:
        return sorted({meter.meter_id for meter in self.meters})

    @property
    def satellite_ids(self) -> set[str]:
        """Past, present and future."""
        return {id_ for designation in self.designations for id_ in designation.satellite_ids}

    def plan_on(self, day: date) -> Plan:
        return plan_on(self.plans, day)

    def designation_on(self, day: date) -> Designation:
        return next((d for d in reversed(self.designations) if d.start <= day), Designation())

    def waives(self, waiver: Waiver, period: Period) -> bool:
        return any(waiver in r.waives and period.within(r.period) == period for r in self.releases)


def tariff_ids_of(accounts: Iterable[Account]) -> set[str]:
    """The rates, riders and programmes that any of their plans name."""
    named = {(p.rate_id, p.program_id, *p.rider_ids) for a in accounts for p in a.plans}
    return {id_ for ids in named for id_ in ids if id_}
