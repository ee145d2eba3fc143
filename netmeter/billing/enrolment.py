"""Enrolled generating capacity, against the share of peak load at which enrolment may stop."""

from collections.abc import Iterable, Iterator
from datetime import date
from fractions import Fraction

from msgspec import Struct

from netmeter.billing.account import Account
from netmeter.billing.exact import ZERO
from netmeter.billing.fitness import ineligibility
from netmeter.billing.program import Program
from netmeter.billing.tariffs import Tariffs


class Enrolment(Struct, frozen=True):
    group: str
    account_id: str
    program_id: str | None
    enrolled_on: date
    capacity_kw: Fraction | None
    cumulative_kw: Fraction
    """Over the eligible accounts of its group, up to and with this one."""
    cap_kw: Fraction | None
    ineligible: str | None

    @property
    def past_the_cap(self) -> bool:
        return not self.ineligible and self.cap_kw is not None and self.cumulative_kw > self.cap_kw


def enrolments(
    accounts: Iterable[Account], tariffs: Tariffs, today: date, peak_kw: Fraction
) -> Iterator[Enrolment]:
    """Each account that is on a programme today, by group and in order of enrolment."""
    enrolled = [
        (_group(program), _enrolled_on(account, program, today, tariffs), account, program)
        for account in accounts
        if today in account.service
        and (program := tariffs.program(account.plan_on(today).program_id))
        and program.credits_export
    ]
    so_far_kw: dict[str, Fraction] = {}
    for group, day, account, program in sorted(enrolled, key=lambda e: (*e[:2], e[2].account_id)):
        kw, percent = account.generator.capacity_kw, program.eligibility.cap_percent_of_peak
        ineligible = "; ".join(ineligibility(account, program)) or None
        so_far_kw[group] = so_far_kw.get(group, ZERO) + (ZERO if ineligible else kw or ZERO)
        cap_kw = None if percent is None else peak_kw * percent / 100
        identity = group, account.account_id, program.program_id
        yield Enrolment(*identity, day, kw, so_far_kw[group], cap_kw, ineligible)


def _group(program: Program) -> str:
    return program.eligibility.cap_group or program.program_id or ""


def _enrolled_on(account: Account, program: Program, today: date, tariffs: Tariffs) -> date:
    """When the present unbroken run of plans in the group began."""
    since = today
    for plan in reversed([plan for plan in account.plans if plan.start <= today]):
        earlier = tariffs.program(plan.program_id)
        if earlier is None or _group(earlier) != _group(program):
            return since
        since = plan.start
    # It has been enrolled for all its known history, which may have begun in another system.
    return min(since, account.generator.interconnected_on or date.max)
