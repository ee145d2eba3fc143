"""The events on the bills topic."""

from datetime import date
from fractions import Fraction
from functools import cache
from typing import Annotated, Any, Literal, Self
from uuid import UUID, uuid5

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, WithJsonSchema

from netmeter.billing.bill import Bill, Line, Schedule
from netmeter.billing.carry import Movement
from netmeter.billing.exact import ZERO
from netmeter.billing.periods import Period
from netmeter.schemas.bill_fields import bill_fields, line_fields, period_fields, usd

_BILL_IDS = UUID("6f0c1d0e-5b0a-4c57-9a55-3f1b7e2d8c41")
_OF_THE_ISSUE = {
    "event_id",
    "version",
    "supersedes",
    "adjustment",
    "issued_on",
    "due_date",
    "reasons",
    "warnings",
}

Amount = Annotated[str, WithJsonSchema({"type": "string", "pattern": r"^-?[0-9]+(\.[0-9]+)?$"})]


class Part(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)


def bill_id_of(account_id: str, period: Period) -> UUID:
    return uuid5(_BILL_IDS, f"{period.start}/{period.end}/{account_id}")


class PeriodPart(Part):
    start: date
    end: date

    @classmethod
    def of(cls, period: Period) -> Self:
        return cls(start=period.start, end=period.end)

    def to_period(self) -> Period:
        return Period(self.start, self.end)


class UsagePart(Part):
    delivered_kwh: Amount
    received_kwh: Amount
    net_import_kwh: Amount
    net_export_kwh: Amount
    billed_kwh: Amount
    unmetered_kwh: Amount
    estimated_intervals: int


class LinePart(Part):
    name: str
    kind: str
    service: str
    quantity: Amount
    unit: str
    price: Amount
    amount: Amount
    period: PeriodPart | None = None
    season: str | None = None
    time_of_use: str | None = None
    tier: int | None = None
    series: str | None = None
    host: str | None = None

    @classmethod
    def of(cls, line: Line) -> Self:
        return cls.model_validate(line_fields(line))


class SchedulePart(Part):
    start: date
    rate: str
    riders: tuple[str, ...]

    def to_schedule(self) -> Schedule:
        return Schedule(self.start, self.rate, self.riders)


class TransferPart(Part):
    kind: Movement
    host: str
    satellite: str
    period: PeriodPart
    """The satellite's cycle."""
    kwh: Amount | None
    """Null where the host's credit is money."""
    usd: Amount


class StatementPart(Part):
    opening: Amount
    earned: Amount
    applied: Amount
    transferred: Amount
    expired: Amount
    paid_out: Amount
    closing: Amount


class BankPart(Part):
    kwh: StatementPart
    usd: StatementPart


class BillEvent(Part):
    type: str
    schema_version: Literal[1] = 1
    event_id: UUID
    bill_id: UUID
    version: int
    supersedes: UUID | None
    adjustment: Amount | None
    """The change in `total - payout` from the event that this one replaces."""
    account_id: str
    period: PeriodPart
    issued_on: date
    reasons: tuple[str, ...] = ()
    """The changes of fact that led to this version, if it is not the first."""


class BillReady(BillEvent):
    type: Literal["bill.ready"] = "bill.ready"
    first: bool
    true_up: bool
    final: bool
    program: str | None
    schedules: list[SchedulePart]
    due_date: date | None
    late_total: Amount | None
    usage: UsagePart
    year_net_kwh: Amount | None
    lines: list[LinePart]
    earnings: list[LinePart]
    """How `bank.usd.earned` was valued. These are not part of `total`."""
    payouts: list[LinePart]
    """How `payout` was valued. It is their exact sum, rounded once."""
    transfers: list[TransferPart]
    total: Amount
    payout: Amount
    deferred: Amount
    bank: BankPart
    warnings: tuple[str, ...]

    @classmethod
    def of(cls, bill: Bill, issued_on: date, replaces: BillEvent | None = None) -> Self:
        net_usd = bill.net_usd if replaces else ZERO
        heading = _heading(bill.account_id, bill.cycle.period, net_usd, replaces)
        return cls.model_validate(heading | bill_fields(bill, issued_on))

    @property
    def net_usd(self) -> Fraction:
        return Fraction(self.total) - Fraction(self.payout)

    def content(self) -> dict[str, Any]:
        """What the facts decide, as opposed to when and how often the bill was issued."""
        return self.model_dump(mode="json", exclude=_OF_THE_ISSUE)


class BillCancelled(BillEvent):
    """Withdraws a bill whose period no longer exists. It takes the bill's next version."""

    type: Literal["bill.cancelled"] = "bill.cancelled"

    @classmethod
    def of(cls, bill: BillReady, issued_on: date) -> Self:
        heading = _heading(bill.account_id, bill.period.to_period(), ZERO, bill)
        return cls(**heading, issued_on=issued_on)


Issued = BillReady | BillCancelled


@cache
def _issued() -> TypeAdapter[Issued]:
    return TypeAdapter(Annotated[Issued, Field(discriminator="type")])


def read_event(text: str | bytes) -> Issued:
    return _issued().validate_json(text)


def _heading(
    account_id: str, period: Period, net_usd: Fraction, replaces: BillEvent | None
) -> dict[str, Any]:
    bill_id, version = bill_id_of(account_id, period), replaces.version + 1 if replaces else 1
    if isinstance(replaces, BillReady):
        net_usd -= replaces.net_usd
    return {
        "event_id": uuid5(bill_id, str(version)),
        "bill_id": bill_id,
        "version": version,
        "supersedes": replaces.event_id if replaces else None,
        "adjustment": usd(net_usd) if replaces else None,
        "account_id": account_id,
        "period": period_fields(period),
    }
