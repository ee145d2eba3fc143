"""The running balance: days tallied as they change, and open cycles priced as they stand."""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from itertools import pairwise, takewhile

from msgspec import Struct

from netmeter.billing.account import Account
from netmeter.billing.bill import Bill
from netmeter.billing.carry import Carry
from netmeter.billing.cycles import cycle_on, cycles_from, is_cycle
from netmeter.billing.facts import Facts
from netmeter.billing.netting import tally_of
from netmeter.billing.periods import Period, united
from netmeter.billing.prices import Prices
from netmeter.billing.pricing import means_needed
from netmeter.billing.program import Netting
from netmeter.billing.readings import readings_of
from netmeter.billing.tally import Tally
from netmeter.billing.tariffs import Tariffs
from netmeter.billing.terms import Terms, obstacles, terms_of
from netmeter.billing.worksheet import Worksheet


class Standing(Struct, frozen=True):
    """What an open cycle's bill would say if no more energy flowed, before any expiry."""

    charges_usd: Fraction
    credit_usd: Fraction
    total_usd: Fraction
    bank_kwh: Fraction
    bank_usd: Fraction


class Balance(Struct, frozen=True):
    period: Period
    bill: Bill
    """As it would be if no more energy flowed."""
    standing: Standing | None
    """None until the account's tariffs are known and fit."""
    prices_missing: bool
    needs_all_prices: bool
    carry: Carry
    """What it would leave to the next."""


def tally_days(facts: Facts, days: Period) -> Iterator[tuple[Period, Tally]]:
    """For each cycle: what the reads that start on `days` add to it."""
    account = facts.account
    readings = readings_of(account, facts.runs)
    days = days.within(account.service)
    if not days.days or not len(readings.starting_in(days.span(account.zone)).starts):
        return
    for cycle in takewhile(lambda c: c.period.start < days.end, cycles_from(account, days.start)):
        terms, own = terms_of(account, cycle, facts.tariffs), cycle.period.within(days)
        # A peak cannot be taken back out, so each day keeps its own.
        for part in map(Period.of_day, own) if terms.demand_windows else [own]:
            yield cycle.period, tally_of(terms, readings, facts.prices, part)


def hourly_periods(account: Account, tariffs: Tariffs) -> list[Period]:
    """The days that are netted by the hour."""
    service = account.service
    starts = {service.start}
    for day in (plan.start for plan in account.plans if plan.start in service):
        period = cycle_on(account, day).period
        starts.add(day if day == period.start else period.end)
    periods = (Period(*ends) for ends in pairwise(sorted({*starts, service.end})))
    programs = ((p, tariffs.program(account.plan_on(p.start).program_id)) for p in periods)
    return united(p for p, program in programs if program and program.netting is Netting.HOUR)


def balances(
    account: Account,
    tariffs: Tariffs,
    prices: Prices,
    tallies: Mapping[Period, Tally],
    carry: Carry,
) -> Iterator[Balance]:
    """Prices the open cycles in order, each opening with the bank that the last would leave.

    Credit from hosts is not in these, since it depends on other accounts' final figures.
    """
    for period in sorted(tallies):
        if is_cycle(account, period):
            tally = tallies[period]
            terms = terms_of(account, cycle_on(account, period.start), tariffs)
            sheet = Worksheet(account, terms, tally, prices, carry)
            bank = sheet.carry.bank
            bill, carry = sheet.finish(sheet.carry)
            standing = Standing(
                sheet.charges_usd, bill.usd.earned, bill.total_usd, bank.kwh, bank.usd
            )
            lacks_prices = tally.lacks_prices or lacks_a_mean(terms, prices)
            known = None if obstacles(account, terms, tariffs) else standing
            yield Balance(period, bill, known, lacks_prices, needs_all_prices(terms), carry)


def lacks_a_mean(terms: Terms, prices: Prices) -> bool:
    return any(prices[series].gaps(span) == [span] for series, span in means_needed(terms))


def needs_all_prices(terms: Terms) -> bool:
    """Whether a price for a time with no reads can change the balance."""
    return not terms.all_metered or bool(means_needed(terms))
