"""What is stored in a packed form must come back as it went in."""

from random import Random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from netmeter.billing.account import Account
from netmeter.billing.blocks import MISSING, Quality, rank_of
from netmeter.billing.carry import Carry
from netmeter.billing.facts import Patience
from netmeter.billing.periods import Now
from netmeter.billing.runs import Run
from netmeter.store.packing import pack_values, unpack_values
from netmeter.store.run_rows import RunRows, row_of
from netmeter.store.structs import Codec
from tests.support.billing import calculator_of
from tests.support.groups import random_group
from tests.support.rates import on_everything
from tests.support.scenarios import END

ACTUAL = [rank_of(Quality.ACTUAL, microseconds) for microseconds in (0, 1, 7 * 10**15)]
OTHERS = [MISSING, rank_of(Quality.ESTIMATED, 5), rank_of(Quality.EDITED, 5)]


def random_runs(random):
    """Often alike and following on, as a meter's days are."""
    start, count, minutes, top = 1000, 4, 15, 2**32
    ranks = random.choice([ACTUAL[:1], ACTUAL, ACTUAL + OTHERS])
    for _ in range(random.randint(1, 5)):
        if random.random() < 0.3:
            start += random.choice([0, 60])
            count, minutes = random.choice([1, 2, 4, 9]), random.choice([15, 60])
            top = 2 ** random.choice([0, 8, 16, 32, 62])
        values = [[random.randrange(top) for _ in range(count)] for _ in range(2)]
        its = [random.choices(ranks, k=count) for _ in range(2)]
        yield Run("m", start, minutes, np.array(values), np.array(its))
        start += count * minutes


def fetched(runs):
    _, *times, delivered, received, ranks, own = zip(*map(row_of, runs), strict=True)
    starts, lengths, ends = map(list, times)
    other = [its or same for its, same in zip(own, ranks, strict=True)]
    return RunRows("m", starts, lengths, ends, *map(b"".join, (delivered, received, ranks, other)))


def slots(runs):
    return [
        (run.start + n * run.interval_minutes, run.interval_minutes, *values, *ranks)
        for run in runs
        for n, (values, ranks) in enumerate(zip(run.micro_kwh.T, run.ranks.T, strict=True))
    ]


@given(seed=st.integers(0, 10**6))
def test_rows_give_back_their_reads(seed):
    runs = list(random_runs(Random(seed)))
    rows = fetched(runs)
    assert [run.span for run in rows.each()] == [run.span for run in runs]
    assert slots(rows.each()) == slots(rows.unbroken()) == slots(runs)
    assert all(np.isin(run.ranks, ACTUAL).all() for run in rows.unbroken() if run.all_actual)


def test_a_value_that_looks_like_a_width_is_not_taken_for_one():
    packed = pack_values(np.array([7, 7])) + pack_values(np.array([256, 300]))
    assert unpack_values(packed, [2, 2]).tolist() == [7, 7, 256, 300]


@pytest.mark.parametrize("seed", range(4))
def test_accounts_and_carries_come_back_equal(seed):
    messages = *random_group(seed, "g-"), *on_everything(seed, "district-annual")
    accounts, carries = Codec(Account), Codec(Carry)
    closings = list(calculator_of(messages).close(Now(END), Patience()))
    assert len(closings) > 2
    for account, closing in closings:
        assert accounts.load(accounts.dump(account)) == account
        for carry in closing.checkpoints.values():
            assert carries.load(carries.dump(carry)) == carry
