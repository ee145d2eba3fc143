"""`compare`."""

import asyncio
from dataclasses import replace
from datetime import UTC, date, datetime
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from msgspec import structs

from netmeter.cli.file_flags import FileFlags, with_file_flags
from netmeter.cli.options import AsJson, AsOf, Postgres, day_option, plain_number
from netmeter.errors import NetmeterError, UsageError

if TYPE_CHECKING:
    from netmeter.billing.facts import Facts
    from netmeter.billing.tariffs import Tariffs
    from netmeter.billing.what_if import Choice
    from netmeter.handlers.calculate import Calculator
    from netmeter.settings import Settings

_NO_PROGRAM = "none"
_MAX_CHOICES = 100

_Files = Annotated[
    list[Path] | None,
    typer.Argument(
        metavar="[FILE]...",
        exists=True,
        dir_okay=False,
        allow_dash=True,
        help="The account and its reads, or only tariffs and prices to try on a stored account.",
    ),
]
_Account = Annotated[
    str | None, typer.Option(metavar="ID", help="Needed unless the files hold just one.")
]
_Rates = Annotated[
    list[str] | None,
    typer.Option(metavar="ID", help="A rate to try. By default, each rate in the files."),
]
_Programs = Annotated[
    list[str] | None,
    typer.Option("--program", "--programme", metavar="ID", help="One to try, or `none`."),
]
_Series = Annotated[str | None, typer.Option(metavar="NAME", help="The series that export earns.")]
_Prices = Annotated[
    list[str] | None, typer.Option(metavar="SERIES=USD", help="One price a kWh for a series.")
]


@with_file_flags(own_meter=False)
def compare(
    files: _Files = None,
    account: _Account = None,
    rate: _Rates = None,
    program: _Programs = None,
    export_series: _Series = None,
    price: _Prices = None,
    since: Annotated[date | None, day_option("Start at the first cycle from this date.")] = None,
    as_of: AsOf = None,
    as_json: AsJson = False,
    database_url: Postgres = None,
    *,
    flags: FileFlags,
) -> None:
    """Bill one account's reads under several rates or programmes, side by side.

    Repeat --rate and --program; each rate is tried with each programme. Nothing is stored or
    published. With --timezone, a meter's download needs no account.
    """
    from netmeter.billing.periods import Now
    from netmeter.billing.prices import Prices
    from netmeter.billing.what_if import Choice, bills_under, read_through
    from netmeter.cli.comparison import Column, show_columns
    from netmeter.cli.outcome import Outcome
    from netmeter.settings import Settings

    settings = Settings.load(database_url=database_url)
    flat_prices = Prices.flat(dict(map(_series_price, price or [])))
    if "timezone" in dict(flags.reading):
        flags = replace(flags, own_meter=[("rate", "unchosen")])  # Every choice then names one.
    outcome = Outcome(flags)
    given = outcome.gather(files or [])
    has_own_plan = outcome.read_through is None
    rate_ids = rate or _rates_in(given, unless=has_own_plan and bool(program))
    choices = [Choice()] * has_own_plan + _choices(rate_ids, program or [], export_series)
    if not (rate_ids or (has_own_plan and program)):
        raise UsageError(f"give --rate{' or --program' * has_own_plan}, or a file with a rate")

    facts = _from(_facts(given, account, since, choices, settings), since)
    facts = structs.replace(facts, prices=facts.prices | given.prices | flat_prices)
    _check_known(choices, facts.tariffs)
    now = Now(as_of or min(read_through(facts), Now(datetime.now(UTC)).today(facts.account.zone)))
    columns = [Column(*bills_under(c, facts, now, settings.patience)) for c in choices]
    outcome.incomplete |= show_columns(columns, _descriptions(given), as_json=as_json)
    outcome.exit()


def _descriptions(given: "Calculator") -> dict[str, str]:
    """A URDB record's id says nothing to a reader."""
    rates = (message for message in given.tariff_messages if message.type == "rate")
    return {message.key: message.description for message in rates if message.description}


def _series_price(text: str) -> tuple[str, Fraction]:
    series, _, usd = text.rpartition("=")
    if not series:
        raise UsageError(f"--price must be SERIES=USD, such as buy-back=0.04, not {text!r}")
    return series, plain_number(usd)


def _rates_in(given: "Calculator", *, unless: bool) -> list[str]:
    rate_ids = (message.key for message in given.tariff_messages if message.type == "rate")
    return [] if unless else list(dict.fromkeys(rate_ids))


def _choices(rate_ids: list[str], program_ids: list[str], series: str | None) -> "list[Choice]":
    from netmeter.billing.what_if import Choice

    as_it_is: list[str | None] = [None]
    rates, programs = rate_ids or as_it_is, program_ids or as_it_is
    if len(rates) * len(programs) > _MAX_CHOICES:
        raise UsageError(f"that is over {_MAX_CHOICES} plans to compare; name fewer with --rate")
    return [
        Choice(rate_id, program_id, program_id == _NO_PROGRAM, series)
        for rate_id in rates
        for program_id in programs
    ]


def _facts(
    given: "Calculator",
    account_id: str | None,
    since: date | None,
    choices: "list[Choice]",
    settings: "Settings",
) -> "Facts":
    """From the files if they hold the account, and otherwise from the database."""
    from netmeter.cli.servers import reading
    from netmeter.handlers.compare import stored_facts

    async def stored(account_id: str) -> "Facts":
        drafts = [message.to_tariff() for message in given.tariff_messages]
        async with reading(settings) as tx:
            return await stored_facts(tx, account_id, since or date.min, choices, drafts)

    found = [account for account in given.accounts if account_id in (None, account.account_id)]
    if len(found) == 1:
        return given.facts_of(found)[0]
    if account_id is None:
        why = f"the files hold {len(found) or 'no'} accounts; give --account"
        raise UsageError(why + ", or --timezone to make one for a meter" * (not found))
    if given.accounts and not settings.database_url:
        raise NetmeterError(f"there is no account {account_id!r} in the files")
    return asyncio.run(stored(account_id))


def _from(facts: "Facts", since: date | None) -> "Facts":
    from netmeter.billing.what_if import starting_afresh

    if (account := starting_afresh(facts.account, since or date.min)) is None:
        raise UsageError(f"no cycle of {facts.account.account_id} starts on or after {since}")
    return structs.replace(facts, account=account)


def _check_known(choices: "list[Choice]", tariffs: "Tariffs") -> None:
    for choice in choices:
        if choice.rate_id and not tariffs.versions(choice.rate_id):
            raise UsageError(f"there is no rate {choice.rate_id!r}; `netmeter tariffs` lists them")
        if not (choice.without_program or tariffs.program(choice.program_id)):
            raise UsageError(
                f"there is no programme {choice.program_id!r}; `netmeter tariffs` lists them"
            )
