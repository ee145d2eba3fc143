"""All that later bills need to know of earlier ones. It can always be worked out again."""

from datetime import date
from enum import StrEnum
from fractions import Fraction

from msgspec import Struct
from msgspec.structs import replace

from netmeter.billing.bank import Bank, LotsUsed, PartsUsed
from netmeter.billing.charge import Service
from netmeter.billing.exact import ZERO
from netmeter.billing.periods import Period


class Movement(StrEnum):
    DRAW = "draw"
    LATE_DRAW = "draw-on-closed-host"
    """The host has no later bill to show it on."""
    LAPSE = "lapse"
    """What a closed host had left when its last satellite was finaled."""


class Transfer(Struct, frozen=True):
    host_id: str
    satellite_id: str
    period: Period
    """The satellite's cycle."""
    kwh: Fraction
    """Zero where the host's credit is money."""
    usd: Fraction
    """What it was worth to the satellite."""
    movement: Movement = Movement.DRAW

    @property
    def bank_usd(self) -> Fraction:
        return ZERO if self.kwh else self.usd


class Pool(Struct, frozen=True):
    """The part of a host's bank that satellites may draw on, in the bank's own unit."""

    left: Fraction
    allowances: dict[str, Fraction]
    """What each satellite may still take."""
    rank: int
    lots_used: LotsUsed
    parts_used: PartsUsed
    host_closed: bool = False


class PastPeak(Struct, frozen=True):
    """A demand that was measured, for ratchets to look back on."""

    cycles_ago: int
    month: int
    """That of its cycle's last day."""
    window_minutes: int
    period: str
    """Of time of use."""
    kw: Fraction


class TowardMinimum(Struct, frozen=True):
    """The days of the year that were under an annual minimum, and what their bills charged."""

    name: str
    service: Service
    usd_days: Fraction = ZERO
    """The minimum in force on each day, summed."""
    days: int = 0
    charged_usd: Fraction = ZERO


class Year(Struct, frozen=True):
    """Since the last true-up."""

    net_kwh: Fraction = ZERO
    paid_usd: Fraction = ZERO
    """For per-kWh charges."""
    forfeiting: bool = False
    minimum: TowardMinimum | None = None


class Carry(Struct, frozen=True):
    billed_through: date = date.min
    bank: Bank = Bank()
    """After `drawn`."""
    pool: Pool | None = None
    drawn: tuple[Transfer, ...] = ()
    """From the bank, and not yet on any bill of this account."""
    deferred_usd: Fraction = ZERO
    year: Year = Year()
    last_daily_kwh: Fraction = ZERO
    """The last full cycle's mean delivered energy, which the next is compared with."""
    peaks: tuple[PastPeak, ...] = ()

    def on_offer(self, satellite_id: str) -> Fraction:
        pool = self.pool
        return min(pool.left, pool.allowances.get(satellite_id, ZERO)) if pool else ZERO

    def after(self, transfer: Transfer) -> "Carry":
        if self.pool is None:
            raise ValueError("there is no pool to draw on")
        pool, amount, satellite_id = self.pool, transfer.kwh or transfer.usd, transfer.satellite_id
        allowances = pool.allowances | {satellite_id: pool.allowances[satellite_id] - amount}
        bank = self.bank.less_kwh(transfer.kwh, pool.lots_used)
        return replace(
            self,
            bank=bank.less_usd(transfer.bank_usd, pool.parts_used),
            pool=replace(pool, left=pool.left - amount, allowances=allowances),
            drawn=self.drawn if pool.host_closed else (*self.drawn, transfer),
        )
