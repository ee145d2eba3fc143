"""When a bill is due, what lateness costs, and how far back underbilling is collected."""

from collections.abc import Container
from datetime import date
from fractions import Fraction

from msgspec import Struct

from netmeter.billing.exact import ZERO, to_cents
from netmeter.billing.periods import DAY, is_weekend


class Payment(Struct, frozen=True):
    due_days: int
    holidays: Container[date] = ()
    late_percent: Fraction = ZERO
    late_minimum_usd: Fraction = ZERO
    late_minimum_per_meter: bool = False

    def due_date(self, issued_on: date) -> date:
        day = issued_on + self.due_days * DAY
        while is_weekend(day) or day in self.holidays:
            day += DAY
        return day

    def late_charge_usd(self, untaxed_usd: Fraction, meters: int) -> Fraction:
        if untaxed_usd <= 0:
            return ZERO
        times = max(1, meters) if self.late_minimum_per_meter else 1
        return to_cents(max(self.late_minimum_usd * times, untaxed_usd * self.late_percent / 100))


class BackBilling(Struct, frozen=True):
    months: int
    estimated_months: int | None = None
    """The shorter limit for energy that a dead meter missed, and that was estimated."""
    refunds_missed_rate: bool = True
    """Whether a cheaper rate or rider, asked for late, reaches bills already issued."""
