from decimal import ROUND_HALF_UP, Decimal
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from netmeter.billing.exact import to_cents, written, written_cents


@pytest.mark.parametrize(
    ("usd", "cents"),
    [
        ("0.005", "0.01"),
        ("-0.005", "-0.01"),
        ("0.025", "0.03"),
        ("0.004999", "0"),
        ("2.675", "2.68"),
    ],
)
def test_halves_round_away_from_zero(usd, cents):
    assert to_cents(Fraction(usd)) == Fraction(cents)


@pytest.mark.parametrize(
    ("value", "text"), [("1e4", "10000"), ("1e-6", "0.000001"), ("-1e-9", "0"), ("1/3", "0.333333")]
)
def test_numbers_are_written_plainly(value, text):
    assert written(Fraction(value)) == text


@given(st.decimals(-(10**6), 10**6, places=8), st.integers(0, 2), st.integers(2, 7))
def test_writing_rounds_as_decimal_does(value, least, most):
    text = written(Fraction(value), least=least, most=most)
    rounded = value.quantize(Decimal(1).scaleb(-most), ROUND_HALF_UP) + 0
    assert text == f"{rounded:.{max(least, -rounded.normalize().as_tuple().exponent)}f}"


@given(st.integers(-1000, 1000))
def test_cents_are_written_as_dollars(cents):
    assert written_cents(cents) == str(Decimal(cents).scaleb(-2))
