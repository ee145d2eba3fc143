"""Whether an account's plans name tariffs that exist, fit each other, and fit the account."""

from collections.abc import Iterator, Sequence
from datetime import date

from netmeter.billing.account import Account, Plan
from netmeter.billing.charge import Charge, ExportCharge
from netmeter.billing.cycles import Cycle
from netmeter.billing.exact import written
from netmeter.billing.problems import Cause, Problem
from netmeter.billing.program import Excess, Program
from netmeter.billing.rate import Rate
from netmeter.billing.tariffs import Tariffs


def plan_problems(plan: Plan, day: date, tariffs: Tariffs) -> Iterator[Problem]:
    if (rate := tariffs.rate_on(plan.rate_id, day)) is None:
        why = f"is not in force on {day}" if tariffs.versions(plan.rate_id) else "is unknown"
        yield Problem(Cause.UNKNOWN_TARIFF, f"rate {plan.rate_id!r} {why}")
    elif unknown := dict(plan.contract.lamps).keys() - dict(rate.lamp_kwh).keys():
        yield Problem(Cause.UNFIT_PLAN, f"rate {plan.rate_id} has no lamp {min(unknown)!r}")
    for rider_id in plan.rider_ids:
        if (rider := tariffs.rider(rider_id)) is None:
            yield Problem(Cause.UNKNOWN_TARIFF, f"rider {rider_id!r} is unknown")
        elif (charges := rider.charges_over(plan.rate_id)) is None:
            yield Problem(Cause.UNFIT_PLAN, f"rider {rider_id} does not fit rate {plan.rate_id}")
        elif rivals := set(rider.excludes) & set(plan.rider_ids):
            yield Problem(Cause.UNFIT_PLAN, f"rider {rider_id} cannot go with {min(rivals)}")
        elif rate and (fault := next(rate.faults(charges), None)):
            why = f"rider {rider_id} does not fit rate {plan.rate_id}: {fault[1]}"
            yield Problem(Cause.UNFIT_PLAN, why)


def export_problems(program: Program, rate: Rate, charges: Sequence[Charge]) -> Iterator[Problem]:
    """For a plan with no export series, under a programme that pays the export price."""
    if rate.charges and not any(isinstance(c, ExportCharge) for c in (*rate.charges, *charges)):
        yield Problem(
            Cause.UNFIT_PLAN,
            f"{program.program_id} needs the plan's export_series, "
            f"since rate {rate.rate_id} has no export charge",
        )


def program_problems(plan: Plan, next_plan: Plan, tariffs: Tariffs) -> Iterator[Problem]:
    """The next cycle's programme counts too, since it decides whether the bank goes on."""
    for program_id in (plan.program_id, next_plan.program_id):
        if tariffs.program(program_id) is None:
            yield Problem(Cause.UNKNOWN_TARIFF, f"programme {program_id!r} is unknown")
    program = tariffs.program(plan.program_id)
    if program and program.earns_avoided_cost and not plan.export_series:
        yield Problem(Cause.UNFIT_PLAN, f"{program.program_id} needs the plan's export_series")


def account_problems(account: Account, cycle: Cycle, tariffs: Tariffs) -> Iterator[Problem]:
    if program := tariffs.program(account.plan_on(cycle.period.start).program_id):
        for why in _misfits(account, cycle, program):
            yield Problem(Cause.UNFIT_PLAN, why)
        for why in ineligibility(account, program):
            yield Problem(Cause.INELIGIBLE, why)
    for fee in account.fees:
        if fee.day in cycle.period and fee.amount_usd is None:
            rate = tariffs.rate_on(account.plan_on(fee.day).rate_id, fee.day)
            if rate and fee.name not in dict(rate.fees):
                why = f"rate {rate.rate_id} has no fee {fee.name!r}; give its amount"
                yield Problem(Cause.UNFIT_PLAN, why)


def ineligibility(account: Account, program: Program) -> Iterator[str]:
    """What the account does not state is not held against it."""
    generator, rules, name = account.generator, program.eligibility, program.program_id
    limit_kw = rules.max_capacity_kw
    if limit_kw is not None and generator.capacity_kw and generator.capacity_kw > limit_kw:
        yield (
            f"the generator's {written(generator.capacity_kw)} kW is over the "
            f"{written(limit_kw)} kW limit of {name}"
        )
    for what, value, allowed in (
        ("technology", generator.technology, rules.technologies),
        ("customer class", account.customer_class, rules.customer_classes),
    ):
        if allowed and value and value not in allowed:
            yield f"{what} {value!r} is not eligible for {name}, which takes {', '.join(allowed)}"


def _misfits(account: Account, cycle: Cycle, program: Program) -> Iterator[str]:
    name = program.program_id or "a plan with no programme"
    if not program.allows_remote and account.designation_on(cycle.period.last_day).satellites:
        yield f"{name} has no remote net metering, but the account names satellites"
    if cycle.first:
        keeps_kwh = program.excess is Excess.KWH
        if account.opening_bank.kwh and not keeps_kwh:
            yield f"the opening bank is in kWh, which {name} does not keep"
        if account.opening_bank.usd and (keeps_kwh or not program.credits_export):
            yield f"the opening bank is money, which {name} does not keep"
