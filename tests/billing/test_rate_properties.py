"""A rate with every feature, under every built-in programme."""

from collections import defaultdict

import pytest
from msgspec.structs import replace

from netmeter.billing.balance import balances, tally_days
from netmeter.billing.carry import Carry
from netmeter.billing.facts import Patience
from netmeter.billing.periods import Now, Period
from netmeter.billing.tally import Tally
from netmeter.tariffs import built_in_messages
from tests.support.billing import calculator_of
from tests.support.rates import on_everything
from tests.support.scenarios import END, START

PROGRAMS = [None, *(message.key for message in built_in_messages() if message.type == "program")]


@pytest.mark.parametrize(("seed", "program"), list(enumerate(PROGRAMS)))
def test_days_add_up_to_a_bill_that_prices_every_kwh_once(seed, program):
    calculator = calculator_of(on_everything(seed, program))
    ((account, closing),) = calculator.close(Now(END), Patience())
    assert (closing.hold, len(closing.bills) >= 2) == (None, True)

    (facts,) = calculator.facts_of([account])
    sums = defaultdict(Tally)
    for cycle, day in tally_days(facts, Period(START, END)):  # One a day, as there is demand.
        sums[cycle] += day
    running = balances(account, facts.tariffs, facts.prices, sums, Carry())
    for bill, balance in zip(closing.bills, running, strict=False):
        assert replace(balance.bill, warnings=bill.warnings) == bill
        assert sum(x.quantity for x in bill.lines if x.name == "energy") == bill.usage.billed_kwh
