"""An account's unissued bills as they stand. It only reads."""

from collections.abc import Sequence

from msgspec.structs import replace

from netmeter.billing.balance import balances
from netmeter.billing.facts import Patience
from netmeter.billing.periods import Now
from netmeter.billing.problems import Hold
from netmeter.handlers.balances import tallies_of, unbilled_days
from netmeter.handlers.facts import load_prices
from netmeter.handlers.reckoning import reckon
from netmeter.schemas.bill import BillReady
from netmeter.store.accounts import AccountState
from netmeter.store.database import Transaction


async def preview(
    tx: Transaction, group: Sequence[AccountState], account_id: str, now: Now, patience: Patience
) -> tuple[list[BillReady], Hold | None]:
    """First what closing would issue now, then each later cycle on the reads that it has."""
    state = next(state for state in group if state.account_id == account_id)
    (reckoning,) = await reckon(tx, [group], now, patience)
    closing, tariffs, account = reckoning.closings[account_id], reckoning.tariffs, state.account
    due = [e for e in reckoning.events if isinstance(e, BillReady) and e.account_id == account_id]

    work = await unbilled_days(tx, [replace(state, billed_through=closing.carry.billed_through)])
    tallies = {
        period: tally for (_, period), tally in (await tallies_of(tx, tariffs, work)).items()
    }
    prices = await load_prices(tx, tariffs, [(account, period) for period in tallies])
    today = now.today(account.zone)
    open_ = balances(account, tariffs, prices, tallies, closing.carry)
    return due + [BillReady.of(b.bill, today) for b in open_ if b.standing], closing.hold
