"""The only places where a quantity is rounded."""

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


def total(values: Iterable[Fraction]) -> Fraction:
    terms = filter(None, values)  # Most are zero, and adding fractions is slow.
    return sum(terms, next(terms, ZERO))


def written(value: Fraction, *, least: int = 0, most: int = 6) -> str:
    """Decimal text with between `least` and `most` places, and never an exponent."""
    numerator, denominator = value.as_integer_ratio()
    if denominator == 1:
        return f"{numerator}.{'0' * least}" if least else str(numerator)
    units = _rounded(numerator * 10**most, denominator)
    digits = str(abs(units)).zfill(most + 1)
    point = len(digits) - most
    decimals = digits[point:].rstrip("0").ljust(least, "0")
    return f"{'-' if units < 0 else ''}{digits[:point]}{'.' if decimals else ''}{decimals}"


def written_cents(cents: int) -> str:
    return f"{'-' if cents < 0 else ''}{abs(cents) // 100}.{abs(cents) % 100:02d}"
