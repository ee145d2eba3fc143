"""All that pricing needs to know about some days of reads, in a form that adds up.

The tally of a cycle is the sum of its days' tallies. So the running balance moves by
"new day minus old day", and is priced by the same code as the bill.
"""

from collections.abc import Mapping
from datetime import date
from enum import StrEnum
from fractions import Fraction

from msgspec import Struct

from netmeter.billing.exact import MICRO, ZERO
from netmeter.billing.seasons import ALL_HOURS

Number = int | Fraction


class Flow(StrEnum):
    DELIVERED = "delivered"
    RECEIVED = "received"
    IMPORTED = "imported"
    """Net of export in the same hour where hours are netted; otherwise all that was delivered."""
    EXPORTED = "exported"


class Measure(StrEnum):
    MICRO_KWH = "micro_kwh"
    COST_USD = "cost_usd"
    UNPRICED_MICRO_KWH = "unpriced_micro_kwh"
    PEAK_MICRO_KW = "peak_micro_kw"
    READS = "reads"
    ESTIMATED_READS = "estimated_reads"


class Key(Struct, frozen=True, gc=False):
    measure: Measure
    of: str = ""
    """A flow, a flow at a series, or a demand window."""
    since: date = date.min
    """The start of the stretch; for a peak, which cannot be added up, that of its own days."""
    period: str = ALL_HOURS
    """Of time of use. Energy and peaks are kept for all hours too, whatever the rate."""


def priced(flow: Flow, series: str) -> str:
    return f"{flow}@{series}"


class Tally:
    def __init__(self, sums: Mapping[Key, Number] | None = None) -> None:
        self.sums = {key: value for key, value in (sums or {}).items() if value}

    def __add__(self, other: "Tally") -> "Tally":
        return self._combined(other, 1) if other.sums else self

    def __sub__(self, other: "Tally") -> "Tally":
        return self._combined(other, -1)

    def __bool__(self) -> bool:
        return bool(self.sums)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Tally) and self.sums == other.sums

    def __repr__(self) -> str:
        return f"Tally({self.sums})"

    def kwh(self, flow: Flow, since: date | None = None, period: str = ALL_HOURS) -> Fraction:
        """The energy of the stretch that starts on `since`, or of all."""
        if since is None:
            micro_kwh = sum(self._values(Measure.MICRO_KWH, flow, period))
        else:
            micro_kwh = self.sums.get(Key(Measure.MICRO_KWH, flow, since, period), 0)
        return Fraction(micro_kwh, MICRO) if micro_kwh else ZERO

    def mean_price(self, flow: Flow, series: str, since: date) -> Fraction:
        """Of a series over a stretch, weighted by the flow's energy."""
        usd = self.sums.get(Key(Measure.COST_USD, priced(flow, series), since), 0)
        micro_kwh = self.sums.get(Key(Measure.MICRO_KWH, flow, since), 0)
        return Fraction(usd.numerator * MICRO, usd.denominator * micro_kwh) if micro_kwh else ZERO

    def peak_kw(self, window_minutes: int, period: str = ALL_HOURS) -> Fraction:
        peaks = self._values(Measure.PEAK_MICRO_KW, str(window_minutes), period)
        return Fraction(max(peaks, default=0), MICRO)

    @property
    def lacks_prices(self) -> bool:
        return any(key.measure is Measure.UNPRICED_MICRO_KWH for key in self.sums)

    @property
    def estimated_reads(self) -> int:
        return int(self.sums.get(Key(Measure.ESTIMATED_READS), 0))

    def _values(self, measure: Measure, of: str, period: str) -> list[Number]:
        return [
            value
            for key, value in self.sums.items()
            if key.of == of and key.measure is measure and key.period == period
        ]

    def _combined(self, other: "Tally", sign: int) -> "Tally":
        sums = dict(self.sums)
        for key, value in other.sums.items():
            sums[key] = sums.get(key, 0) + sign * value
        return Tally(sums)
