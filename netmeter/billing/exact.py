"""Exact arithmetic, with the only places where a quantity is rounded."""

from collections.abc import Iterable
from fractions import Fraction

ZERO = Fraction(0)
ONE = Fraction(1)
MICRO = 1_000_000


def scaled(value: Fraction, places: int) -> int:
    """`value` in units of its last decimal place, halves away from zero."""
    numerator, denominator = value.as_integer_ratio()
    return _rounded(numerator * 10**places, denominator)


def cents_of(quantity: Fraction, price: Fraction) -> int:
    (a, b), (c, d) = quantity.as_integer_ratio(), price.as_integer_ratio()
    return _rounded(100 * a * c, b * d)


def _rounded(numerator: int, denominator: int) -> int:
    units = (2 * abs(numerator) + denominator) // (2 * denominator)
    return -units if numerator < 0 else units


def to_cents(usd: Fraction) -> Fraction:
    return Fraction(scaled(usd, 2), 100)


def to_millionths(kwh: Fraction) -> Fraction:
    return Fraction(scaled(kwh, 6), MICRO)


def plus(a: Fraction, b: Fraction) -> Fraction:
    """For amounts that are mostly zero, since adding fractions is slow."""
    return b if not a else a + b if b else a


def positive_part(value: Fraction) -> Fraction:
    return value if value.numerator > 0 else ZERO


def total(values: Iterable[Fraction]) -> Fraction:
    terms = filter(None, values)
    return sum(terms, next(terms, ZERO))


def written(value: Fraction, *, least: int = 0, most: int = 6) -> str:
    """Decimal text with between `least` and `most` places, and never an exponent."""
    numerator, denominator = value.as_integer_ratio()
    if denominator == 1:
        return f"{numerator}.{'0' * least}" if least else str(numerator)
    units = _rounded(numerator * (scale := 10**most), denominator)
    whole, part = divmod(abs(units), scale)
    decimals = str(scale + part)[1:].rstrip("0").ljust(least, "0")
    text = f"{whole}.{decimals}" if decimals else str(whole)
    return f"-{text}" if units < 0 else text


def written_cents(cents: int) -> str:
    digits = str(abs(cents)).zfill(3)
    return f"{'-' if cents < 0 else ''}{digits[:-2]}.{digits[-2:]}"
