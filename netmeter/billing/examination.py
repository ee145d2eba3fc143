"""One due cycle of one account: a worksheet if it is fit to bill, and otherwise a hold."""

from collections.abc import Mapping, Sequence
from datetime import datetime

from msgspec.structs import replace

from netmeter.billing.account import Account, Waiver
from netmeter.billing.blocks import Channel
from netmeter.billing.carry import Carry
from netmeter.billing.completeness import problems_of
from netmeter.billing.cycles import Cycle
from netmeter.billing.estimates import percent_missing, with_estimates
from netmeter.billing.exact import written
from netmeter.billing.facts import Facts, Patience
from netmeter.billing.groups import designation_problems
from netmeter.billing.netting import tally_of
from netmeter.billing.periods import Period, start_of
from netmeter.billing.problems import Cause, Hold, Problem
from netmeter.billing.readings import Readings, readings_of
from netmeter.billing.terms import Terms, obstacles, terms_of
from netmeter.billing.validation import outside_band, over_capacity, spikes, unusual_use
from netmeter.billing.worksheet import Worksheet


class Examiner:
    def __init__(
        self, facts: Facts, group: Mapping[str, Account], wall_clock: datetime, patience: Patience
    ) -> None:
        self.facts, self.group, self.wall_clock, self.patience = facts, group, wall_clock, patience
        self.readings = readings_of(facts.account, facts.runs)
        self.estimated = False
        """Whether estimates were tried, so that reads outside the cycles examined matter."""
        self.unmeasured: set[Period] = set()
        """The cycles in which some delivered energy is estimated or edited, not measured."""

    def examine(self, cycle: Cycle, carry: Carry) -> Worksheet | Hold:
        if carry.billed_through > cycle.period.start:
            why = f"the bills up to {carry.billed_through} are final, and no cycle now starts there"
            return self._hold(cycle.period, [Problem(Cause.UNFIT_PLAN, why)])
        outcome = self._under(self.facts.account, cycle, carry)
        if isinstance(outcome, Worksheet) and (as_billed := self._as_billed(outcome.terms)):
            before = self._under(as_billed, cycle, carry)
            if isinstance(before, Worksheet) and before.charges_usd >= outcome.charges_usd:
                return before
        return outcome

    def _fit_readings(self, terms: Terms) -> tuple[Readings, list[Problem]]:
        """The reads to bill, with estimates if it has come to that, and what is still wrong."""
        account, period, prices = self.facts.account, terms.cycle.period, self.facts.prices
        if not (problems := problems_of(account, terms, self.readings, prices)):
            return self.readings, problems
        lacks_reads = any(problem.cause is Cause.MISSING_READS for problem in problems)
        if not lacks_reads or self._grace_ends(period):
            return self.readings, problems
        percent, limit = percent_missing(terms, self.readings), self.patience.estimate_limit_percent
        if percent > limit and not account.waives(Waiver.ESTIMATE_LIMIT, period):
            why = f"{written(percent, most=1)}% is missing; at most {written(limit)}% is estimated"
            return self.readings, [*problems, Problem(Cause.MISSING_READS, why)]
        self.estimated = True
        readings = with_estimates(account, terms, self.readings)
        return readings, problems_of(account, terms, readings, prices)

    def _under(self, account: Account, cycle: Cycle, carry: Carry) -> Worksheet | Hold:
        facts, period = self.facts, cycle.period
        terms = terms_of(account, cycle, facts.tariffs)
        if unfit := obstacles(account, terms, facts.tariffs):
            return self._hold(period, unfit)
        readings, problems = self._fit_readings(terms)
        problems += designation_problems(account, terms, self.group)
        billed = readings.starting_in(terms.span)
        measured = billed if readings is self.readings else self.readings.starting_in(terms.span)
        excesses = list(over_capacity(account, terms, measured))
        if excesses and not account.waives(Waiver.VALIDATION, period):
            problems += excesses
        if problems:
            return self._hold(period, problems)
        tally = tally_of(terms, billed, facts.prices, period)
        sheet = Worksheet(account, terms, tally, facts.prices, carry)
        if problems := sheet.problems:
            return self._hold(period, problems)
        if any(reads.has_unmeasured_energy for reads in billed.of(Channel.DELIVERED)):
            self.unmeasured.add(period)
        sheet.warnings += [
            *(f"released: {excess.detail}" for excess in excesses),
            *spikes(terms, billed),
            *unusual_use(sheet.daily_kwh, carry.last_daily_kwh),
            *outside_band(terms, billed, facts.tariffs),
        ]
        return sheet

    def _as_billed(self, terms: Terms) -> Account | None:
        """The account on the rates and riders of the issued bill, if a saving must not reach it."""
        account, period = self.facts.account, terms.cycle.period
        schedules = self.facts.billed_under.get(period)
        if not schedules or account.corrects_utility_error or schedules == terms.schedules:
            return None
        rate = self.facts.tariffs.rate_on(schedules[-1].rate_id, period.last_day)
        if not (rate and rate.back_billing) or rate.back_billing.refunds_missed_rate:
            return None
        plans = [
            replace(
                account.plan_on(s.start), start=s.start, rate_id=s.rate_id, rider_ids=s.rider_ids
            )
            for s in schedules
        ]
        return replace(
            account, plans=(*plans, replace(account.plan_on(period.end), start=period.end))
        )

    def _grace_ends(self, period: Period) -> datetime | None:
        """None once it has."""
        deadline = start_of(period.end) + self.patience.grace
        waived = self.facts.account.waives(Waiver.GRACE, period)
        return None if waived or self.wall_clock >= deadline else deadline

    def _hold(self, period: Period, problems: Sequence[Problem]) -> Hold:
        curable = all(problem.cause.may_be_late for problem in problems)
        return Hold(period, tuple(problems), self._grace_ends(period) if curable else None)
