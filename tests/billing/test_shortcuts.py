"""Each way of saving work must give what the plain way does."""

from fractions import Fraction
from random import Random

import numpy as np
from hypothesis import example, given, settings
from hypothesis import strategies as st

from netmeter.billing.exact import MICRO
from netmeter.billing.periods import Span
from netmeter.billing.prices import PriceCurve, PriceRun
from netmeter.billing.times import evenly
from tests.support.billing import calc, one_bill
from tests.support.messages import (
    CUSTOMER,
    DISTRIBUTION,
    FLAT,
    SPOT,
    account,
    charge,
    instant,
    prices,
    rate,
    reads_at,
)

SHARED = rate(
    "shared",
    CUSTOMER,
    DISTRIBUTION,
    SPOT,
    charge("meter", "fixed", price=3, per="meter"),
    charge("business", "fixed", price=20, customer_class="commercial"),
    charge("minimum", "minimum", price=400),
)


def neighbour(random, id_):
    """On the same plan and calendar as the others, and unlike them in all else."""
    meters = [f"{id_}-{n}" for n in range(random.choice([1, 1, 2]))]
    yield account(
        id_,
        rate="shared",
        program="il-hourly",
        end="2025-01-03",
        meters=[{"meter_id": m, "multiplier": random.choice([1, 1, 2])} for m in meters],
        customer_class=random.choice(["residential", "commercial"]),
        opening_bank=random.choice([{}, {"usd": 9}]),
        taxes=random.choice([[], [{"name": "tax", "percent": 5}]]),
        fees=random.choice([[], [{"date": "2025-01-02", "name": "visit", "amount": 5}]]),
    )
    for meter in meters:
        minutes = random.choice([15, 15, 60])
        channels = [[random.randrange(3) for _ in range(2880 // minutes)] for _ in range(2)]
        channels[0][5] = random.choice([1, 1, None])
        yield reads_at(instant("2025-01-01"), *channels, meter=meter, minutes=minutes)


@settings(max_examples=10)
@given(seed=st.integers(0, 10**6))
def test_accounts_that_share_terms_and_times_are_billed_as_if_alone(seed):
    random = Random(seed)
    spot = prices("2025-01-01", "2025-01-03", *(random.randint(-9, 30) / 100 for _ in range(48)))
    neighbours = [list(neighbour(random, f"a{n}")) for n in range(6)]

    def bills(*some):
        return calc(SHARED, spot, *(m for its in some for m in its), as_of="2025-01-20").bills

    together = bills(*neighbours)
    assert len(together) == 6
    assert together == [bill for its in neighbours for bill in bills(its)]


@given(
    st.lists(
        st.tuples(st.integers(0, 2**50), st.integers(-(10**14), 10**14)), min_size=1, max_size=4
    )
)
@example([(2**31, 2**31), (2**31, 2**31 - 1)])
@example([(2**31, 2**31), (2**31, 2**31 + 1)])
@example([(0, 2**70)])
def test_a_cost_is_exact_on_both_sides_of_64_bits(hours):
    energy, usd = [kwh for kwh, _ in hours], [Fraction(n, 10**12 + 39) for _, n in hours]
    curve = PriceCurve([PriceRun("spot", Span(0, 60 * len(hours)), tuple(usd))])
    cost = curve.cost(evenly(0, 60, len(hours)), np.array(energy), sum(energy))
    assert cost == (sum(kwh * price for kwh, price in zip(energy, usd, strict=True)) / MICRO, 0)


@settings(max_examples=40)
@given(peak=st.integers(0, 13), usual=st.integers(0, 3), count=st.integers(7, 11))
@example(peak=12, usual=3, count=9)
@example(peak=13, usual=3, count=9)
@example(peak=13, usual=3, count=8)
def test_a_spike_is_over_four_times_the_tenth_highest_read(peak, usual, count):
    millionths = [peak, *[usual] * count, *[0] * (23 - count)]
    reads = reads_at(instant("2025-01-01"), [n / MICRO for n in millionths], [0] * 24)
    bill = one_bill(FLAT, account(end="2025-01-02"), reads)
    assert bool(bill["warnings"]) == (0 < 4 * sorted(millionths)[-10] < max(millionths))
