"""Keeps running balances in step with the facts."""

import logging
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date

from msgspec.structs import replace

from netmeter.billing.balance import hourly_periods, tally_days
from netmeter.billing.carry import Carry
from netmeter.billing.open_cycles import Frontier, OpenCycle, open_cycles
from netmeter.billing.periods import ALL_TIME, Period, Span, hull, local_days, midnight
from netmeter.billing.tally import Tally
from netmeter.billing.tariffs import Tariffs
from netmeter.handlers.facts import PADDING_MINUTES, load_facts, load_prices, load_tariffs
from netmeter.store.accounts import AccountState
from netmeter.store.balances import CycleKey
from netmeter.store.database import Database, Transaction

log = logging.getLogger(__name__)

_ACCOUNTS_AT_ONCE = 200
_METER_DAYS_AT_ONCE = 6000
"""These bound memory, and the time for which the event loop hears nothing."""

Work = list[tuple[AccountState, Period]]
"""Accounts, each with some days. An account may come again with other days."""


async def refresh(database: Database) -> int:
    """Works out afresh some balances whose terms or prices changed. Returns how many."""
    async with database.transaction() as tx:
        if not (claimed := await tx.accounts.claim_stale(_ACCOUNTS_AT_ONCE)):
            return 0
        await tx.catalogue.lock_to_use()
        if not (states := [state for state in await tx.accounts.lock(claimed) if state.stale]):
            return 0
        work = await unbilled_days(tx, states)
        # Long histories leave the rest of the claim to the next step.
        later = {state.account_id for portion in list(_portions(work))[1:] for state, _ in portion}
        states = [s for s in states if s.account_id not in later or s is work[0][0]]
        ids = {state.account_id for state in states}
        tariffs = await load_tariffs(tx, (state.account for state in states))
        tallies = await tallies_of(tx, tariffs, [w for w in work if w[0].account_id in ids])
        await reprice(tx, tariffs, states, tallies)
        await tx.balances.set_netted(
            [(s.account, hourly_periods(s.account, tariffs)) for s in states]
        )
        await tx.accounts.mark_fresh(ids)
        return len(states)


async def unbilled_days(tx: Transaction, states: Sequence[AccountState]) -> Work:
    """Each account's days after its last bill, as far as it has reads."""
    extents = await _extents(tx, states)
    work: Work = []
    for state in states:
        if spans := [extents[id_] for id_ in state.account.meter_ids if id_ in extents]:
            days = local_days(hull(spans), state.account.zone).within(state.account.service)
            work.append((state, days.within(Period(state.billed_through, date.max))))
    return [(state, days) for state, days in work if days.days]


async def tallies_of(tx: Transaction, tariffs: Tariffs, work: Work) -> dict[CycleKey, Tally]:
    """What those days add to their cycles, by the stored reads. It only reads."""
    tallies: dict[CycleKey, Tally] = {}
    for portion in _portions(work):
        mixed = await tx.reads.mixed_among({id_ for s, _ in portion for id_ in s.account.meter_ids})
        facts = await load_facts(
            tx, tariffs, [(s.account, days) for s, days in portion], padded=mixed
        )
        for state, days in portion:
            with _alone(state.account_id):
                for period, tally in tally_days(facts[state.account_id], days):
                    key = state.account_id, period
                    tallies[key] = tallies[key] + tally if key in tallies else tally
    return {key: tally for key, tally in tallies.items() if tally}


async def reprice(
    tx: Transaction,
    tariffs: Tariffs,
    states: Sequence[AccountState],
    tallies: Mapping[CycleKey, Tally],
    carries: Mapping[str, Carry] | None = None,
) -> None:
    """Stores the locked accounts' open cycles, each priced from the last bill's bank."""
    by_account: defaultdict[str, dict[Period, Tally]] = defaultdict(dict)
    for (account_id, period), tally in tallies.items():
        by_account[account_id][period] = tally
    for first in range(0, len(states), _ACCOUNTS_AT_ONCE):
        some = states[first : first + _ACCOUNTS_AT_ONCE]
        ids = [state.account_id for state in some]
        cycles = await _open(
            tx, tariffs, some, by_account, carries or await tx.checkpoints.latest(ids)
        )
        await tx.balances.replace(ids, await _with_hours_begun(tx, cycles))


async def _open(
    tx: Transaction,
    tariffs: Tariffs,
    states: Sequence[AccountState],
    tallies: Mapping[str, Mapping[Period, Tally]],
    carries: Mapping[str, Carry],
) -> list[OpenCycle]:
    extents = await _extents(tx, states)
    shared_until = await tx.accounts.last_days_of_others(
        [(state.account_id, id_) for state in states for id_ in state.account.meter_ids]
    )
    frontiers = [
        Frontier.of(
            state.account,
            state.billed_through,
            max((extents[id_].end for id_ in state.account.meter_ids if id_ in extents), default=0),
            max(state.examined_through, shared_until.get(state.account_id, date.min)),
        )
        for state in states
    ]
    wanted = [(f.account, period) for f in frontiers for period in tallies[f.account.account_id]]
    wanted += [(f.account, cycle.period) for f in frontiers if (cycle := f.next_cycle)]
    prices = await load_prices(tx, tariffs, wanted)
    cycles: list[OpenCycle] = []
    for frontier in frontiers:
        with _alone(id_ := frontier.account.account_id):
            cycles += open_cycles(frontier, tariffs, prices, tallies[id_], carries[id_])
    return cycles


async def _with_hours_begun(tx: Transaction, cycles: Sequence[OpenCycle]) -> list[OpenCycle]:
    begun = filter(None, (cycle.hour_begun for cycle in cycles))
    runs = await tx.reads.during((id_, hour.widened(PADDING_MINUTES)) for id_, hour in begun)
    return [replace(c, hour_net=c.net_in_hour_begun(runs)) if c.hour_begun else c for c in cycles]


async def _extents(tx: Transaction, states: Sequence[AccountState]) -> dict[str, Span]:
    """Of each meter's reads after its accounts' last bills."""
    since: dict[str, int] = {}
    for state in states:
        account = state.account
        minute = midnight(max(state.billed_through, account.service.start), account.zone)
        since |= {id_: min(minute, since.get(id_, minute)) for id_ in account.meter_ids}
    return await tx.reads.extents(
        (id_, Span(minute, ALL_TIME.end)) for id_, minute in since.items()
    )


def _portions(work: Work) -> Iterator[Work]:
    portion: Work = []
    size = 0
    for state, days in work:
        meters = max(1, len(state.account.meter_ids))
        for piece in days.pieces(max(1, _METER_DAYS_AT_ONCE // meters)):
            portion.append((state, piece))
            size += piece.days * meters
            if size >= _METER_DAYS_AT_ONCE or len(portion) >= _ACCOUNTS_AT_ONCE:
                yield portion
                portion, size = [], 0
    if portion:
        yield portion


@contextmanager
def _alone(account_id: str) -> Iterator[None]:
    """A bug that one account's data sets off must not stop its partition."""
    try:
        yield
    except Exception:
        log.exception("The running balance of account %s could not be worked out", account_id)
