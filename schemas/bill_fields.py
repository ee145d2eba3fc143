"""A bill's figures as the fields of its event.

They are plain dicts, since pydantic checks one nested document several times faster than it
builds a model for each part.
"""

from datetime import date
from fractions import Fraction
from typing import Any

from msgspec.structs import asdict

from netmeter.billing.bill import Bill, Line, Statement, Usage, sum_cents
from netmeter.billing.carry import Transfer
from netmeter.billing.exact import ZERO, written, written_cents
from netmeter.billing.periods import Period

Fields = dict[str, Any]


def usd(amount: Fraction) -> str:
    return written(amount, least=2, most=2)


def bill_fields(bill: Bill, issued_on: date) -> Fields:
    payment, late_total_usd = bill.rate.payment, bill.late_total_usd
    return {
        "issued_on": issued_on,
        "first": bill.cycle.first,
        "true_up": bill.cycle.true_up,
        "final": bill.cycle.final,
        "program": bill.program_id,
        "schedules": [
            {"start": s.start, "rate": s.rate_id, "riders": s.rider_ids} for s in bill.schedules
        ],
        "due_date": payment.due_date(issued_on) if payment else None,
        "late_total": None if late_total_usd is None else usd(late_total_usd),
        "usage": _usage(bill.usage),
        "year_net_kwh": None if bill.year_net_kwh is None else written(bill.year_net_kwh),
        "lines": [*map(line_fields, bill.lines)],
        "earnings": [*map(line_fields, bill.earnings)],
        "payouts": [*map(line_fields, bill.payouts)],
        "transfers": [*map(_transfer, bill.transfers)],
        "total": written_cents(sum_cents(bill.lines)),
        "payout": usd(bill.payout_usd),
        "deferred": usd(bill.deferred_usd),
        "bank": {"kwh": _statement(bill.kwh, 0), "usd": _statement(bill.usd, 2)},
        "warnings": bill.warnings,
    }


def period_fields(period: Period) -> Fields:
    return {"start": period.start, "end": period.end}


def line_fields(line: Line) -> Fields:
    return {
        "name": line.name,
        "kind": str(line.kind),
        "service": str(line.service),
        "quantity": written(line.quantity, least=2 if line.unit == "USD" else 0),
        "unit": line.unit,
        "price": written(line.price, least=2, most=12),
        "amount": written_cents(line.cents),
        "period": period_fields(line.period) if line.period else None,
        "season": line.season,
        "time_of_use": line.time_of_use,
        "tier": line.tier,
        "series": line.series,
        "host": line.host_id,
    }


def _usage(usage: Usage) -> Fields:
    return {name: written(x) if "kwh" in name else x for name, x in asdict(usage).items()}


def _statement(statement: Statement, places: int) -> Fields:
    zero, amounts = written(ZERO, least=places), asdict(statement).items()
    return {name: zero if x is ZERO else written(x, least=places) for name, x in amounts}


def _transfer(transfer: Transfer) -> Fields:
    return {
        "kind": transfer.movement,
        "host": transfer.host_id,
        "satellite": transfer.satellite_id,
        "period": period_fields(transfer.period),
        "kwh": written(transfer.kwh) if transfer.kwh else None,
        "usd": usd(transfer.usd),
    }
