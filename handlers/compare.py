"""Loads one account's facts, to be billed under other rates or programmes. It only reads."""

from collections.abc import Sequence
from datetime import date

from msgspec.structs import replace

from netmeter.billing.facts import Facts
from netmeter.billing.periods import Period
from netmeter.billing.tariffs import Tariff, Tariffs
from netmeter.billing.what_if import Choice, chosen
from netmeter.errors import NetmeterError
from netmeter.handlers.facts import load_facts, load_prices, load_tariffs
from netmeter.schemas.fields import LAST_YEAR
from netmeter.store.database import Transaction


async def stored_facts(
    tx: Transaction,
    account_id: str,
    since: date,
    choices: Sequence[Choice],
    drafts: Sequence[Tariff],
) -> Facts:
    """`drafts` are tariffs that the store need not have. They win over those that it has."""
    if not (states := await tx.accounts.with_releases(await tx.accounts.peek([account_id]))):
        raise NetmeterError(f"there is no account {account_id!r}; has a worker stored it yet?")
    account, tariffs = states[0].account, Tariffs([*await load_tariffs(tx), *drafts])
    days = Period(since, date(LAST_YEAR, 12, 31)).within(account.service)
    facts = (await load_facts(tx, tariffs, [(account, days)]))[account_id]
    variants = [(chosen(account, choice, tariffs), days) for choice in choices]
    return replace(facts, prices=await load_prices(tx, tariffs, variants))
