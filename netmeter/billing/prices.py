"""Price series over time. Sums are in Python integers wherever 64 bits might overflow."""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from functools import lru_cache
from math import gcd, lcm
from operator import mul
from typing import NamedTuple

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from netmeter.billing.exact import MICRO
from netmeter.billing.periods import ALL_TIME, Ints, Span
from netmeter.billing.times import Times, evenly

MEAN_UNITS_PER_USD = 60 * 10**12
"""An hour's mean of prices with up to twelve places is a whole number of these."""


class PriceRun(Struct, frozen=True):
    """Prices that divide a span evenly."""

    series: str
    span: Span
    usd_per_kwh: tuple[Fraction, ...]

    @property
    def step_minutes(self) -> int:
        return self.span.minutes // len(self.usd_per_kwh)


class Cost(NamedTuple):
    usd: Fraction
    unpriced_micro_kwh: int
    """The energy left out of `usd` for want of a price."""


class HourlyMeans(NamedTuple):
    """Each hour's mean price, as a multiple of `unit` over `MEAN_UNITS_PER_USD`."""

    multiples: Ints
    missing: NDArray[np.bool_]
    unit: int
    """Zero where the prices cannot be put that way in 64 bits."""


class _Means(NamedTuple):
    """A mean price per window, over one denominator; zero where a price is missing."""

    numerators: list[int]
    denominator: int
    unpriced: Ints
    largest: int
    packed: Ints
    """The numerators again, if the largest fits."""


class PriceCurve:
    """One series as a step function. Where runs overlap, the one given later counts."""

    def __init__(self, runs: Iterable[PriceRun] = ()) -> None:
        runs = list(runs)
        steps = (np.arange(run.span.start, run.span.end + 1, run.step_minutes) for run in runs)
        self._edges: Ints = np.unique(np.concatenate([[0], *steps]))
        self._scale = lcm(*{price.denominator for run in runs for price in run.usd_per_kwh})
        # Entry i holds from edge i to the next. The last, which holds for ever, stays unknown.
        self._prices = np.zeros(len(self._edges), object)
        self._known = np.zeros(len(self._edges), np.int64)
        for run in runs:
            self._paint(run)
        lengths = np.diff(self._edges)
        self._price_before = np.cumsum([0, *(self._prices[:-1] * lengths)], dtype=object)
        self._known_before = np.cumsum([0, *(self._known[:-1] * lengths)])
        # Accounts in one zone ask about the same times, one after another.
        self._means = lru_cache(maxsize=64)(self._work_out_means)
        self.gaps = lru_cache(maxsize=128)(self._work_out_gaps)
        self.mean = lru_cache(maxsize=128)(self._work_out_mean)

    def cost(self, times: Times, micro_kwh: Ints, total_micro_kwh: int) -> Cost:
        """Each interval's energy, which is not negative, at its time-weighted mean price."""
        means = self._means(times)
        if max(1, total_micro_kwh) * means.largest < 2**63:
            numerator = int(micro_kwh.dot(means.packed))
        else:
            numerator = sum(map(mul, micro_kwh.tolist(), means.numerators))
        unpriced = sum(micro_kwh[means.unpriced].tolist()) if len(means.unpriced) else 0
        return Cost(Fraction(numerator, means.denominator * MICRO), unpriced)

    def hourly(self, span: Span) -> HourlyMeans:
        means = self._means(evenly(span.start, 60, span.minutes // 60))
        common = gcd(*means.numerators) or means.denominator
        unit, left = divmod(common * MEAN_UNITS_PER_USD, means.denominator)
        multiples = [numerator // common for numerator in means.numerators]
        missing = np.zeros(len(multiples), np.bool_)
        missing[means.unpriced] = True
        if left or max(unit, *map(abs, multiples)) >= 2**62:
            return HourlyMeans(np.zeros(len(multiples), np.int64), missing, 0)
        return HourlyMeans(np.array(multiples, np.int64), missing, unit)

    def _work_out_mean(self, span: Span) -> Fraction:
        """Weighted by time, over the part of `span` that has prices; zero if none has."""
        price, known = self._before(np.array(span))
        return Fraction(price[1] - price[0], self._scale * max(1, int(known[1] - known[0])))

    def _work_out_gaps(self, span: Span) -> list[Span]:
        """The parts of `span` with no price."""
        inside = self._edges[slice(*self._edges.searchsorted((span.start + 1, span.end)))]
        edges = np.concatenate(([span.start], inside, [span.end]))
        missing = np.diff(self._before(edges)[1]) == 0
        bounds = edges[np.flatnonzero(np.diff(missing, prepend=False, append=False))].tolist()
        return list(map(Span, bounds[::2], bounds[1::2]))

    def _paint(self, run: PriceRun) -> None:
        covered = slice(*self._edges.searchsorted(run.span))
        prices = [p.numerator * (self._scale // p.denominator) for p in run.usd_per_kwh]
        which = (self._edges[covered] - run.span.start) // run.step_minutes
        self._prices[covered] = np.array(prices, object)[which]
        self._known[covered] = 1

    def _before(self, minutes: Ints) -> tuple[np.ndarray[tuple[int], np.dtype[np.object_]], Ints]:
        """Price times minutes, and priced minutes, from the dawn of time to each instant."""
        minutes = np.maximum(minutes, 0)
        step = self._edges.searchsorted(minutes, "right") - 1
        into = minutes - self._edges[step]
        return (
            self._price_before[step] + self._prices[step] * into,
            self._known_before[step] + self._known[step] * into,
        )

    def _work_out_means(self, times: Times) -> _Means:
        starts, ends = times.starts, times.ends
        price_from, known_from = self._before(starts)
        price_to, known_to = self._before(ends)
        lengths = (ends - starts).tolist()
        common = lcm(*set(lengths))
        numerators = (price_to - price_from) * np.array([common // n for n in lengths], object)
        unpriced = np.flatnonzero(known_to - known_from < ends - starts)
        numerators[unpriced] = 0
        # The smaller they are, the more often a cost can be summed in 64 bits.
        shared = gcd(self._scale * common, *numerators)
        numerators //= shared
        largest = max(map(abs, numerators), default=0)
        packed = (numerators if largest < 2**63 else numerators[:0]).astype(np.int64)
        return _Means(
            numerators.tolist(), self._scale * common // shared, unpriced, largest, packed
        )


class Prices:
    """Every series by name. One that was never published is all gaps."""

    def __init__(self, runs: Iterable[PriceRun] = ()) -> None:
        by_series: dict[str, list[PriceRun]] = {}
        for run in runs:
            by_series.setdefault(run.series, []).append(run)
        self._curves: Mapping[str, PriceCurve] = {
            series: PriceCurve(its_runs) for series, its_runs in by_series.items()
        }

    @classmethod
    def flat(cls, usd_per_kwh: Mapping[str, Fraction]) -> "Prices":
        """One price for all time, for each series."""
        return cls(PriceRun(series, ALL_TIME, (price,)) for series, price in usd_per_kwh.items())

    def __or__(self, other: "Prices") -> "Prices":
        """A series that both have is taken whole from `other`."""
        merged = Prices()
        merged._curves = {**self._curves, **other._curves}
        return merged

    def __getitem__(self, series: str) -> PriceCurve:
        return self._curves.get(series, _UNPUBLISHED)


_UNPUBLISHED = PriceCurve()
