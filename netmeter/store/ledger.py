"""The ledger entries that follow from a bill."""

from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple
from uuid import UUID

from netmeter.billing.carry import Movement
from netmeter.schemas.bill import BillReady, TransferPart

_SIGNS = {"earned": 1, "applied": -1, "transferred": -1, "expired": -1, "paid_out": -1}


class Entry(NamedTuple):
    account_id: str
    event_id: UUID
    unit: str
    kind: str
    amount: Decimal
    other_account_id: str | None = None


def entries_of(bill: BillReady) -> Iterator[Entry]:
    for unit, statement in (("kwh", bill.bank.kwh), ("usd", bill.bank.usd)):
        for kind, sign in (({"opening": 1} if bill.first else {}) | _SIGNS).items():
            if kind == "transferred":
                yield from _given(bill, unit)
            elif amount := Decimal(getattr(statement, kind)):
                signed = amount if sign > 0 else amount.copy_negate()
                yield Entry(bill.account_id, bill.event_id, unit, kind, signed)
    for transfer in bill.transfers:
        if transfer.satellite == bill.account_id:
            yield from _taken(bill, transfer)


def _given(bill: BillReady, unit: str) -> Iterator[Entry]:
    for transfer in bill.transfers:
        if transfer.host == bill.account_id and _unit(transfer) == unit:
            yield _from_host(bill, transfer, "transferred")


def _taken(bill: BillReady, transfer: TransferPart) -> Iterator[Entry]:
    """A draw passes straight through the satellite's ledger, as it never joins its bank."""
    if transfer.kind is Movement.LAPSE:
        yield _from_host(bill, transfer, "expired")
        return
    if transfer.kind is Movement.LATE_DRAW:
        yield _from_host(bill, transfer, "transferred")
    amount = Decimal(transfer.kwh or transfer.usd)
    for kind, signed in (("received", amount), ("applied", amount.copy_negate())):
        yield Entry(bill.account_id, bill.event_id, _unit(transfer), kind, signed, transfer.host)


def _from_host(bill: BillReady, transfer: TransferPart, kind: str) -> Entry:
    amount = Decimal(transfer.kwh or transfer.usd).copy_negate()
    return Entry(transfer.host, bill.event_id, _unit(transfer), kind, amount, transfer.satellite)


def _unit(transfer: TransferPart) -> str:
    return "kwh" if transfer.kwh else "usd"
