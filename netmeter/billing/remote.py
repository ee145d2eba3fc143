"""Remote net metering: one day's bills in a group, worked out together."""

from collections.abc import Mapping, Sequence
from datetime import date

from msgspec.structs import replace

from netmeter.billing.account import Account, Generator
from netmeter.billing.bank import Bank
from netmeter.billing.bill import Bill
from netmeter.billing.carry import Carry, Movement, Pool, Transfer
from netmeter.billing.exact import ZERO, to_cents, to_millionths
from netmeter.billing.program import Ending
from netmeter.billing.terms import Terms
from netmeter.billing.worksheet import Worksheet

LAST_RANK = 100


def settle_day(
    sheets: Sequence[Worksheet], carries: dict[str, Carry], accounts: Mapping[str, Account]
) -> list[Bill]:
    """Pools, then draws, then year end and closure. Brings `carries` up to the day's end."""
    if len(accounts) == 1:  # An account by itself, as most are, has nobody to share with.
        return [_finished(sheet, sheet.carry, carries, accounts) for sheet in sheets]
    for sheet in sheets:
        carries[_id(sheet)] = replace(sheet.carry, pool=_pool(sheet))
    in_order = sorted(sheets, key=lambda sheet: (-sheet.usage.delivered_kwh, _id(sheet)))
    for sheet in in_order:
        _draw(sheet, carries)
    for sheet in reversed(in_order):
        _lapse(sheet, carries, accounts)
    return [_finished(sheet, carries[_id(sheet)], carries, accounts) for sheet in sheets]


def _finished(
    sheet: Worksheet, drawn_on: Carry, carries: dict[str, Carry], accounts: Mapping[str, Account]
) -> Bill:
    is_awaited = _has_open_satellite(drawn_on.pool, sheet.terms.cycle.period.end, accounts)
    bill, carries[bill.account_id] = sheet.finish(drawn_on, satellites_open=is_awaited)
    return bill


def _id(sheet: Worksheet) -> str:
    return sheet.account.account_id


def _pool(sheet: Worksheet) -> Pool | None:
    terms, program, bank = sheet.terms, sheet.terms.program, sheet.carry.bank
    designation = terms.designation_of(sheet.account)
    if not designation.satellites:
        return None
    rounded = to_millionths if bank.kwh else to_cents
    whole = terms.cycle.final and program.closure is Ending.SATELLITES
    size = rounded((bank.kwh or bank.usd) * (1 if whole else designation.percent / 100))
    allowances = {id_: rounded(size * percent / 100) for id_, percent in designation.satellites}
    return Pool(
        size,
        allowances,
        _rank(sheet.account.generator, terms),
        program.lots_used,
        program.parts_used,
    )


def _rank(generator: Generator, terms: Terms) -> int:
    favoured = generator.grandfathered or bool(terms.demand_windows)
    ranks = (
        rule.rank
        for rule in terms.program.host_ranks
        if (not rule.technologies or generator.technology in rule.technologies)
        and (favoured or not rule.only_grandfathered_or_demand)
    )
    return next(ranks, LAST_RANK)


def _pools_open_to(satellite_id: str, carries: Mapping[str, Carry]) -> list[tuple[str, Pool]]:
    pools = ((host_id, carry.pool) for host_id, carry in carries.items() if carry.pool)
    mine = ((host_id, pool) for host_id, pool in pools if satellite_id in pool.allowances)
    return sorted(mine, key=lambda host: (host[1].rank, host[0]))


def _draw(sheet: Worksheet, carries: dict[str, Carry]) -> None:
    for host_id, pool in _pools_open_to(_id(sheet), carries):
        host = carries[host_id]
        offer = host.on_offer(_id(sheet))
        kwh, usd = (
            sheet.take_kwh(host_id, offer)
            if host.bank.kwh
            else (ZERO, sheet.take_usd(host_id, offer))
        )
        if usd:
            movement = Movement.LATE_DRAW if pool.host_closed else Movement.DRAW
            transfer = Transfer(host_id, _id(sheet), sheet.terms.cycle.period, kwh, usd, movement)
            carries[host_id] = host.after(transfer)
            sheet.transfers.append(transfer)


def _lapse(sheet: Worksheet, carries: dict[str, Carry], accounts: Mapping[str, Account]) -> None:
    """What a closed host left ends with the final bill of its last satellite."""
    period = sheet.terms.cycle.period
    for host_id, pool in _pools_open_to(_id(sheet), carries):
        if pool.host_closed and not _has_open_satellite(pool, period.end, accounts):
            bank = carries[host_id].bank
            carries[host_id] = replace(carries[host_id], bank=Bank(), pool=None)
            if bank.kwh or bank.usd:
                lapse = Transfer(host_id, _id(sheet), period, bank.kwh, bank.usd, Movement.LAPSE)
                sheet.transfers.append(lapse)


def _has_open_satellite(pool: Pool | None, day: date, accounts: Mapping[str, Account]) -> bool:
    return pool is not None and any(accounts[id_].service.end > day for id_ in pool.allowances)
