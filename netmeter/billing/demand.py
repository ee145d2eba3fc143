"""The demand that a charge bills, and the earlier peaks that a ratchet holds it to."""

from collections.abc import Iterator, Sequence
from fractions import Fraction

from msgspec.structs import replace

from netmeter.billing.account import Contract
from netmeter.billing.carry import PastPeak
from netmeter.billing.charge import DemandCharge, Ratchet
from netmeter.billing.exact import ZERO
from netmeter.billing.seasons import ALL_HOURS
from netmeter.billing.tally import Tally
from netmeter.billing.terms import Terms


def billed_kw(
    charge: DemandCharge, contract: Contract, tally: Tally, past: Sequence[PastPeak]
) -> Fraction:
    peaks = (tally.peak_kw(charge.window_minutes, period) for period in _periods(charge))
    contract_kw = contract.kw if charge.counts_contract else ZERO
    ratchet_kw = _ratchet_kw(charge, charge.ratchet, past) if charge.ratchet else ZERO
    return max(*peaks, charge.minimum_kw, contract_kw, ratchet_kw)


def peaks_to_keep(terms: Terms, tally: Tally, past: Sequence[PastPeak]) -> tuple[PastPeak, ...]:
    """Those that the next cycle's ratchets can reach. They are as measured, not as billed."""
    if not (charges := [c for stretch in terms.stretches for c in stretch.rate.ratcheted]):
        return ()
    reach = max(charge.ratchet.cycles for charge in charges if charge.ratchet)
    older = (replace(peak, cycles_ago=peak.cycles_ago + 1) for peak in past)
    return (
        *(peak for peak in older if peak.cycles_ago <= reach),
        *_measured(charges, terms, tally),
    )


def _measured(charges: list[DemandCharge], terms: Terms, tally: Tally) -> Iterator[PastPeak]:
    month = terms.cycle.period.last_day.month
    for window, period in sorted({(c.window_minutes, p) for c in charges for p in _periods(c)}):
        if kw := tally.peak_kw(window, period):
            yield PastPeak(1, month, window, period, kw)


def _ratchet_kw(charge: DemandCharge, ratchet: Ratchet, past: Sequence[PastPeak]) -> Fraction:
    reached = (
        peak.kw
        for peak in past
        if peak.window_minutes == charge.window_minutes
        and peak.period in _periods(charge)
        and peak.cycles_ago <= ratchet.cycles
        and (not ratchet.months or peak.month in ratchet.months)
    )
    return max(reached, default=ZERO) * ratchet.percent / 100


def _periods(charge: DemandCharge) -> tuple[str, ...]:
    return charge.periods or (ALL_HOURS,)
