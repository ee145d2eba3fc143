"""Records requests as they come, and answers each once, on a full view of the input."""

import logging
from collections.abc import Sequence
from datetime import date

from netmeter.billing.account import Waiver
from netmeter.billing.facts import Patience
from netmeter.billing.periods import Now, Period
from netmeter.billing.problems import Hold
from netmeter.errors import NetmeterError, OutageError, told_as_a_bug
from netmeter.handlers.close import close_groups, lock_groups
from netmeter.handlers.preview import preview
from netmeter.handlers.releases import grant
from netmeter.schemas.bill import PeriodPart
from netmeter.schemas.requests import HoldPart, Reply, Request, read_request
from netmeter.schemas.topics import Topic
from netmeter.store.accounts import AccountState, Change, Round
from netmeter.store.database import Database, Transaction
from netmeter.store.outbox import Outgoing

log = logging.getLogger(__name__)


async def unanswered(database: Database, round_: Round) -> list[str]:
    async with database.transaction() as tx:
        return await tx.requests.unanswered(round_.began_at)


async def answer(database: Database, request_id: str, round_: Round, patience: Patience) -> None:
    """What a request does is committed with its reply, so it happens once or not at all."""
    try:
        async with database.transaction() as tx:
            if body := await tx.requests.claim(request_id):
                await _send(tx, await _carry_out(tx, read_request(body), round_.now, patience))
        return
    except OutageError:
        raise
    except NetmeterError as error:
        reply = Reply(request_id=request_id, status="refused", summary=str(error))
    except Exception as error:
        log.exception("Request %s failed", request_id)
        reply = Reply(request_id=request_id, status="failed", summary=told_as_a_bug(error))
    async with database.transaction() as tx:
        if await tx.requests.claim(request_id):
            await _send(tx, reply)


async def _send(tx: Transaction, reply: Reply) -> None:
    await tx.requests.answer(reply.request_id, reply.model_dump_json())
    await tx.outbox.add([Outgoing.of(Topic.REPLIES, reply.request_id, reply)])


async def _carry_out(tx: Transaction, request: Request, now: Now, patience: Patience) -> Reply:
    account_id, request_id = request.account_id, request.request_id
    (group,) = await lock_groups(tx, [account_id] if account_id else []) or [[]]
    if account_id and not group:
        raise NetmeterError(f"there is no account {account_id!r}")
    if account_id is None or request.type == "resend":
        count = await tx.bills.resend(account_id, request.since or date.min)
        return Reply(request_id=request_id, status="done", summary=f"events sent again: {count}")
    if request.type == "preview":
        bills, hold = await preview(tx, group, account_id, now, patience)
        return Reply(
            request_id=request_id,
            status="done",
            summary=f"bills previewed: {len(bills)}; nothing was issued",
            previews=tuple(bill.content() for bill in bills),
            hold=_part(hold),
        )
    state = next(state for state in group if state.account_id == account_id)
    await (
        _end_grace(tx, group, request, now)
        if request.type == "close"
        else _reopen(tx, state, request)
    )
    (reckoning,) = await close_groups(tx, await lock_groups(tx, [account_id]), now, patience)
    issued = tuple(event.event_id for event in reckoning.events)
    hold = reckoning.closings[account_id].hold
    idle = "no cycle that has ended is unbilled" if request.type == "close" else "no bill differs"
    summary = f"events issued: {len(issued)}" if issued or hold else f"nothing to issue: {idle}"
    return Reply(
        request_id=request_id, status="done", summary=summary, issued=issued, hold=_part(hold)
    )


async def _end_grace(
    tx: Transaction, group: Sequence[AccountState], request: Request, now: Now
) -> None:
    """For the whole group, since a bill may be waiting for another's."""
    for state in group:
        account = state.account
        days = Period(state.billed_through, now.today(account.zone)).within(account.service)
        if days.days:
            await grant(tx, state.account_id, days, [Waiver.GRACE], _why(request))


async def _reopen(tx: Transaction, state: AccountState, request: Request) -> None:
    since = request.since or date.min
    await tx.accounts.mark_changed({state.account_id: Change(since, _why(request))}, always=True)
    bills = await tx.bills.latest({state.account_id: since})
    if request.justification and bills:
        days = Period(min(bill.period.start for bill in bills), state.billed_through)
        await grant(tx, state.account_id, days, [Waiver.BACK_BILLING], _why(request))


def _why(request: Request) -> str:
    grounds = filter(None, (request.justification, request.note))
    return ": ".join([f"{request.type} request {request.request_id}", *grounds])[:1000].rstrip()


def _part(hold: Hold | None) -> HoldPart | None:
    if hold is None:
        return None
    return HoldPart(
        period=PeriodPart.of(hold.period),
        state="waiting" if hold.waiting_until else "held",
        causes=hold.causes,
        reason=hold.reason,
    )
