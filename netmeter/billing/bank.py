"""Credit in hand: lots of kWh, or money in two parts."""

from collections.abc import Container
from enum import StrEnum
from fractions import Fraction
from typing import assert_never

from msgspec import Struct
from msgspec.structs import replace

from netmeter.billing.exact import ZERO, plus, to_cents, total
from netmeter.billing.periods import Period
from netmeter.billing.seasons import ALL_HOURS


class LotsUsed(StrEnum):
    OLDEST_FIRST = "oldest-first"
    NEWEST_FIRST = "newest-first"


class PartsUsed(StrEnum):
    PRO_RATA = "pro-rata"
    AVOIDED_FIRST = "avoided-first"
    OTHER_FIRST = "other-first"


class Lot(Struct, frozen=True):
    """One cycle's excess. A cash-out pays it at the mean of `series` over `earned_in`."""

    kwh: Fraction
    earned_in: Period | None = None
    """None for a lot brought from another system."""
    series: str | None = None
    usd_per_kwh: Fraction | None = None
    """What a lot from another system is worth."""
    time_of_use: str = ALL_HOURS
    """The period in which it was exported."""


class Bank(Struct, frozen=True):
    lots: tuple[Lot, ...] = ()
    """Oldest first."""
    avoided_usd: Fraction = ZERO
    other_usd: Fraction = ZERO

    @property
    def kwh(self) -> Fraction:
        return total(lot.kwh for lot in self.lots) if self.lots else ZERO

    @property
    def usd(self) -> Fraction:
        return plus(self.avoided_usd, self.other_usd)

    def kwh_from(self, periods: Container[str]) -> Fraction:
        return total(lot.kwh for lot in self.lots if lot.time_of_use in periods)

    def less_kwh(
        self, kwh: Fraction, order: LotsUsed, periods: Container[str] | None = None
    ) -> "Bank":
        """Taken from the lots of some time-of-use periods, or from any."""
        step = 1 if order is LotsUsed.OLDEST_FIRST else -1
        left = []
        for lot in self.lots[::step]:
            taken = min(lot.kwh, kwh) if periods is None or lot.time_of_use in periods else ZERO
            kwh -= taken
            if taken < lot.kwh:
                left.append(replace(lot, kwh=lot.kwh - taken))
        return replace(self, lots=tuple(left[::step]))

    def less_usd(self, usd: Fraction, order: PartsUsed) -> "Bank":
        if usd == self.usd:
            return Bank(self.lots)
        match order:
            case PartsUsed.PRO_RATA:
                avoided = to_cents(usd * self.avoided_usd / self.usd)
            case PartsUsed.AVOIDED_FIRST:
                avoided = min(usd, self.avoided_usd)
            case PartsUsed.OTHER_FIRST:
                avoided = usd - min(usd, self.other_usd)
            case _:
                assert_never(order)
        return Bank(self.lots, self.avoided_usd - avoided, self.other_usd - (usd - avoided))
