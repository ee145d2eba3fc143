"""`capacity`: the enrolled-capacity report."""

import asyncio
from datetime import UTC, datetime
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from msgspec.structs import asdict

from netmeter.billing.exact import written
from netmeter.cli.options import AsJson, AsOf, Postgres, number_option
from netmeter.cli.terminal import emit_json, say
from netmeter.errors import UsageError

if TYPE_CHECKING:
    from netmeter.billing.enrolment import Enrolment


def capacity(
    peak_kw: Annotated[Fraction, number_option("The system's peak load.")],
    files: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[FILE]...",
            exists=True,
            dir_okay=False,
            help="Accounts and tariffs; by default, the database's.",
        ),
    ] = None,
    as_of: AsOf = None,
    as_json: AsJson = False,
    database_url: Postgres = None,
) -> None:
    """Show enrolled generating capacity in order of enrolment, and who is past the cap."""
    from netmeter.billing.account import Account
    from netmeter.billing.enrolment import enrolments
    from netmeter.billing.tariffs import Tariffs
    from netmeter.cli.outcome import Outcome
    from netmeter.cli.servers import reading
    from netmeter.cli.tables import show
    from netmeter.handlers.facts import load_tariffs
    from netmeter.settings import Settings

    async def stored() -> tuple[list[Account], Tariffs]:
        async with reading(Settings.load(database_url=database_url)) as tx:
            states = await tx.accounts.peek(await tx.accounts.ids())
            return [state.account for state in states], await load_tariffs(tx)

    if peak_kw <= 0:
        raise UsageError("--peak-kw must be above zero")
    outcome = Outcome()
    given = outcome.gather(files) if files else None
    accounts, tariffs = (given.accounts, given.tariffs) if given else asyncio.run(stored())
    found = list(enrolments(accounts, tariffs, as_of or datetime.now(UTC).date(), peak_kw))
    if not found:
        say("No account is on a programme.")
    elif as_json:
        for enrolment in found:
            emit_json(asdict(enrolment) | {"past_the_cap": enrolment.past_the_cap})
    else:
        headings = "Account", "Programme", "Enrolled", ">kW", ">Sum kW", ">Cap kW", "Notes"
        show(headings, map(_row, found))
    outcome.exit()


def _row(enrolment: "Enrolment") -> tuple[str, ...]:
    figures = enrolment.capacity_kw, enrolment.cumulative_kw, enrolment.cap_kw
    notes = (
        "past the cap" * enrolment.past_the_cap,
        "capacity not given" * (enrolment.capacity_kw is None),
        enrolment.ineligible,
    )
    return (
        enrolment.account_id,
        enrolment.program_id or "",
        str(enrolment.enrolled_on),
        *("" if kw is None else written(kw) for kw in figures),
        "; ".join(filter(None, notes)),
    )
