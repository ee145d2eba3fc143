"""One account's bills under several plans, laid out for people or for programs."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import groupby, zip_longest

from netmeter.billing.account import Account, Plan
from netmeter.billing.closing import Closing
from netmeter.billing.exact import total, written
from netmeter.cli.tables import credit, money, show
from netmeter.cli.terminal import emit_json, say, stdout
from netmeter.schemas.bill import LinePart
from netmeter.schemas.bill_fields import usd


@dataclass(frozen=True)
class Column:
    account: Account
    closing: Closing

    @property
    def rates(self) -> str:
        return _in_turn([plan.rate_id for plan in self._plans])

    @property
    def programs(self) -> str:
        return _in_turn([plan.program_id or "none" for plan in self._plans])

    @property
    def cost_usd(self) -> Fraction:
        """What was billed or is still deferred, less what was paid out."""
        return total(bill.net_usd for bill in self.closing.bills) + self.closing.carry.deferred_usd

    @property
    def _plans(self) -> list[Plan]:
        first = self.account.plan_on(self.account.service.start)
        return [plan for plan in self.account.plans if plan.start >= first.start]


def _in_turn(names: list[str]) -> str:
    return ", then ".join(name for name, _ in groupby(names))


def show_columns(
    columns: Sequence[Column], descriptions: Mapping[str, str], *, as_json: bool
) -> bool:
    """Returns whether any bill is held. A plan that repeats an earlier one is left out."""
    columns = [c for n, c in enumerate(columns) if not any(_alike(c, x) for x in columns[:n])]
    cycles = max(len(column.closing.bills) for column in columns)
    costs = [c.cost_usd if cycles and len(c.closing.bills) == cycles else None for c in columns]
    if as_json:
        for column, cost_usd in zip(columns, costs, strict=True):
            emit_json(_document(column, cost_usd))
    elif cycles:
        headings = "From", "To", *(f">{column.rates}\n{column.programs}" for column in columns)
        title = f"{columns[0].account.account_id}: each bill less its payout, in dollars"
        show(headings, [*_bill_rows(columns), *_sum_rows(columns, costs)], title)
        for rate_id in dict.fromkeys(c.rates for c in columns if c.rates in descriptions):
            stdout.print(f"{rate_id} is {descriptions[rate_id]}", soft_wrap=True)
    else:
        say("No bills yet.")
    holds = [(column, column.closing.hold) for column in columns if column.closing.hold]
    for column, hold in holds:
        say(f"Held: {column.rates} with {column.programs}, {hold.period}: {hold.reason}")
    return bool(holds)


def _alike(one: Column, other: Column) -> bool:
    return one.account.plans == other.account.plans and one.closing.hold == other.closing.hold


def _bill_rows(columns: Sequence[Column]) -> Iterator[list[str]]:
    for bills in zip_longest(*(column.closing.bills for column in columns)):
        period = next(bill for bill in bills if bill).cycle.period
        amounts = (_money(bill.net_usd) if bill else "held" for bill in bills)
        yield [str(period.start), str(period.end), *amounts]


def _sum_rows(columns: Sequence[Column], costs: Sequence[Fraction | None]) -> Iterator[list[str]]:
    """A plan that was held before the others has no cost to compare with theirs."""
    carries = [column.closing.carry for column in columns]
    least = min(cost for cost in costs if cost is not None)
    rows = {
        "Deferred": [_money(carry.deferred_usd or None) for carry in carries],
        "Cost": [*map(_money, costs)],
        "Over cheapest": [_money(None if cost is None else cost - least) for cost in costs],
        "Bank left": [credit(written(carry.bank.kwh), usd(carry.bank.usd)) for carry in carries],
    }
    return ([name, "", *cells] for name, cells in rows.items() if any(cells))


def _money(amount_usd: Fraction | None) -> str:
    return "" if amount_usd is None else money(usd(amount_usd))


def _document(column: Column, cost_usd: Fraction | None) -> dict[str, object]:
    carry, hold = column.closing.carry, column.closing.hold
    return {
        "account_id": column.account.account_id,
        "rate": column.rates,
        "program": column.programs,
        "cost": None if cost_usd is None else usd(cost_usd),
        "deferred": usd(carry.deferred_usd),
        "bank": {"kwh": written(carry.bank.kwh), "usd": usd(carry.bank.usd)},
        "held": hold and {"period": hold.period, "reason": hold.reason},
        "bills": [
            {
                "period": bill.cycle.period,
                "total": usd(bill.total_usd),
                "payout": usd(bill.payout_usd),
                "lines": [LinePart.of(line).model_dump(mode="json") for line in bill.lines],
            }
            for bill in column.closing.bills
        ],
    }
