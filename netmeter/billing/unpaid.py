"""How much of a bill is still open to credit."""

from collections.abc import Sequence
from fractions import Fraction

from netmeter.billing.bill import Line, sum_usd
from netmeter.billing.charge import Service
from netmeter.billing.exact import ZERO, positive_part


class Unpaid:
    """The delivery and supply charges that no credit has paid yet, as signed sums."""

    def __init__(self, lines: Sequence[Line]) -> None:
        bypassable = [line for line in lines if line.service is not Service.OTHER]
        self.energy_usd = sum_usd([line for line in bypassable if line.is_per_kwh])
        self.rest_usd = sum_usd([line for line in bypassable if not line.is_per_kwh])

    def owed(self, *, energy_only: bool) -> Fraction:
        return self.energy_usd if energy_only else self.energy_usd + self.rest_usd

    def room(self, *, energy_only: bool) -> Fraction:
        return positive_part(self.owed(energy_only=energy_only))

    def pay(self, usd: Fraction, *, energy_only: bool) -> None:
        """Money goes to fixed and demand charges first, which leaves the most room for kWh."""
        to_rest = ZERO if energy_only else min(usd, positive_part(self.rest_usd))
        self.rest_usd -= to_rest
        self.energy_usd -= usd - to_rest
