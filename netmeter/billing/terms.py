"""The programme, rate versions and riders that govern one cycle."""

from collections.abc import Iterator, Sequence
from datetime import date
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import groupby
from zoneinfo import ZoneInfo

from msgspec import Struct, field
from msgspec.structs import replace

from netmeter.billing.account import Account, Contract, Designation, Plan, plan_on
from netmeter.billing.bill import Schedule
from netmeter.billing.blocks import Channel
from netmeter.billing.charge import Charge, DemandCharge, Every
from netmeter.billing.cycles import Cycle
from netmeter.billing.fitness import (
    account_problems,
    export_problems,
    plan_problems,
    program_problems,
)
from netmeter.billing.memo import Memo, remembered
from netmeter.billing.periods import DAY, Period, Span
from netmeter.billing.problems import Problem
from netmeter.billing.program import NO_PROGRAM, Ending, Excess, OnChange, Program
from netmeter.billing.rate import Rate
from netmeter.billing.seasons import ALL_HOURS, ALL_YEAR, Season, season_starts
from netmeter.billing.tariffs import Tariffs

_NOMINAL_DAYS = 30
"""Stands in for the length of a cycle past the last read date, which has no end yet."""


class Stretch(Struct, frozen=True, eq=False):
    """The days of a cycle in one season of one version of one rate."""

    period: Period
    rate: Rate
    contract: Contract
    rider_ids: tuple[str, ...]
    charges: tuple[Charge, ...]
    """Those of its season: the rate's, then its riders'."""
    season: Season = ALL_YEAR

    @property
    def known_days(self) -> Period:
        """Its period, cut to a month if that has no end."""
        start, end = self.period.start, self.period.end
        return Period(start, start + _NOMINAL_DAYS * DAY) if end == date.max else self.period

    def days_with(self, period: str) -> int:
        """On how many of its days a time-of-use period occurs."""
        if timetable := self.season.energy:
            return timetable.days_with(period, self.known_days)
        return self.period.days if period == ALL_HOURS else 0


class Terms(Struct, frozen=True, eq=False, dict=True):
    """They hold nothing of one account's own, so all on the same plans and calendar share them.

    With `problems`, they stand in as far as they can: good for a balance, not for a bill.
    """

    zone: ZoneInfo
    cycle: Cycle
    program: Program
    next_program: Program
    export_series: str | None
    stretches: tuple[Stretch, ...]
    problems: tuple[Problem, ...]
    memo: Memo = field(default_factory=dict)

    @cached_property
    def span(self) -> Span:
        return self.cycle.period.span(self.zone)

    @cached_property
    def demand_windows(self) -> list[int]:
        charges = (charge for s in self.stretches for charge in s.charges + s.rate.ratcheted)
        return sorted({c.window_minutes for c in charges if isinstance(c, DemandCharge)})

    @cached_property
    def has_periods(self) -> bool:
        """Whether energy or demand is told apart by time of use on any day."""
        return any(s.season.energy or s.season.demand for s in self.stretches)

    @cached_property
    def all_metered(self) -> bool:
        return all(stretch.contract.needs_a_meter for stretch in self.stretches)

    @cached_property
    def days(self) -> int:
        period = self.cycle.period
        return _NOMINAL_DAYS if period.end == date.max else period.days

    @cached_property
    def endings(self) -> list[Ending]:
        """What befalls the bank at the foot of this bill, in order."""
        program = self.program
        endings: list[Ending] = [] if program.cycle_end is Ending.CARRY else [program.cycle_end]
        endings += [program.year_end] if self.cycle.true_up else []
        if self.cycle.final:
            return [*endings, program.closure]
        if self.next_program.can_keep_bank_of(program):
            return endings
        on_change = program.closure if program.on_change is OnChange.CLOSURE else program.year_end
        return [*endings, on_change, Ending.EXPIRE]

    @cached_property
    def schedules(self) -> tuple[Schedule, ...]:
        return tuple(Schedule(s.period.start, s.rate.rate_id, s.rider_ids) for s in self.stretches)

    def designation_of(self, account: Account) -> Designation:
        """The one in force as the cycle ends, which is when its pool is formed."""
        if not (account.designations and self.program.credits_export):
            return Designation()
        return account.designation_on(self.cycle.period.last_day)

    def needs(self, channel: Channel) -> bool:
        return channel is Channel.DELIVERED or self.program.needs_received

    def months(self, stretch: Stretch) -> Fraction:
        """The stretch's share of a whole fixed charge."""
        return Fraction(stretch.period.days, self.cycle.full_days)

    @remembered
    def count_of(self, every: Every, stretch: Stretch) -> Fraction:
        """The days, months or years that the stretch pays for."""
        if every is Every.DAY:
            return Fraction(self.days * stretch.period.days, self.cycle.period.days)
        return self.months(stretch) if every is Every.MONTH else self.months(stretch) / 12

    def rate_on(self, day: date) -> Rate:
        return next(stretch.rate for stretch in self.stretches if day in stretch.period)


def terms_of(account: Account, cycle: Cycle, tariffs: Tariffs) -> Terms:
    start, end = cycle.period.start, cycle.period.end
    # Cut down to the cycle, the plans of accounts that joined on different days are alike.
    later = [plan for plan in account.plans if start < plan.start <= end]
    plans = replace(account.plan_on(start), start=start), *later
    return _terms(plans, cycle, account.zone, tariffs)


@lru_cache(maxsize=1024)
def _terms(plans: tuple[Plan, ...], cycle: Cycle, zone: ZoneInfo, tariffs: Tariffs) -> Terms:
    plan, next_plan = plans[0], plans[0 if cycle.final else -1]
    program, next_program = (tariffs.program(p.program_id) or NO_PROGRAM for p in (plan, next_plan))
    changes = _changes(plans, cycle.period, tariffs)
    stretches = tuple(_stretches(plans, cycle.period, changes, tariffs))
    problems = [
        *(x for day in changes for x in plan_problems(plan_on(plans, day), day, tariffs)),
        *program_problems(plan, next_plan, tariffs),
    ]
    if program.excess is Excess.EXPORT_PRICE and not plan.export_series:
        problems += (x for s in stretches for x in export_problems(program, s.rate, s.charges))
    unique = tuple(dict.fromkeys(problems))
    return Terms(zone, cycle, program, next_program, plan.export_series, stretches, unique)


def obstacles(account: Account, terms: Terms, tariffs: Tariffs) -> tuple[Problem, ...]:
    """Why the account cannot be billed on these terms, whatever its reads."""
    own = account_problems(account, terms.cycle, tariffs)
    return (*terms.problems, *dict.fromkeys(own))


def _changes(plans: Sequence[Plan], period: Period, tariffs: Tariffs) -> list[date]:
    """The days on which a new rate version or season may begin."""
    days = set()
    for plan in plans:
        days.add(plan.start)
        for rate in tariffs.versions(plan.rate_id):
            days.add(rate.effective_from)
            # A cycle with no end yet stays in the season in which it began.
            if len(rate.seasons) > 1 and period.end != date.max:
                days.update(season_starts(rate.seasons, period))
    return sorted(day for day in days if day in period)


def _stretches(
    plans: Sequence[Plan], period: Period, changes: list[date], tariffs: Tariffs
) -> Iterator[Stretch]:
    def in_force(day: date) -> tuple[Rate, Contract, Season]:
        plan = plan_on(plans, day)
        rate = tariffs.rate_on(plan.rate_id, day) or Rate(plan.rate_id, date.min, ())
        return rate, plan.contract, rate.season_on(day)

    # Riders change only between cycles, and rest while the rate is one that they do not fit.
    riders = list(filter(None, map(tariffs.rider, plans[0].rider_ids)))
    runs = [(min(days), *governing) for governing, days in groupby(changes, in_force)]
    ends = [*(run[0] for run in runs[1:]), period.end]
    for (start, rate, contract, season), end in zip(runs, ends, strict=True):
        added = {r.rider_id: its for r in riders if (its := r.charges_over(rate.rate_id))}
        charges = sum(added.values(), rate.charges)
        if season.name:
            charges = tuple(charge for charge in charges if charge.applies_in(season.name))
        yield Stretch(Period(start, end), rate, contract, tuple(added), charges, season)
