"""The careful way in: any reads at all, merged value by value with what is stored."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date

from netmeter.billing.account import Account
from netmeter.billing.blocks import MAX_INTERVAL_MINUTES, Block, BlockKey, Replaced, merge_into
from netmeter.billing.periods import DAY_MINUTES, Period, Span, hull, local_days, span_text, united
from netmeter.billing.runs import Run
from netmeter.billing.tally import Tally
from netmeter.handlers.balances import Work, reprice, tallies_of
from netmeter.handlers.facts import load_tariffs
from netmeter.schemas.notices import ReadConflict
from netmeter.schemas.topics import Topic
from netmeter.store.accounts import AccountState, Change, Link
from netmeter.store.database import Transaction
from netmeter.store.outbox import Outgoing

_METERS_TOLD = 5

_Changes = Mapping[str, Sequence[Span]]
"""By meter, the times at which a read that counts may have changed."""


async def merge_reads(tx: Transaction, blocks: Sequence[Block]) -> list[str]:
    """Also moves the running balances, by new minus old. Returns the meters that changed."""
    if not blocks:
        return []
    meter_ids = {block.key.meter_id for block in blocks}
    await tx.reads.lock_meters(meter_ids)
    states = await tx.accounts.lock(await tx.accounts.linked_to(Link.METER, meter_ids))
    merger = _Merger(blocks)
    merger.merge_with(await tx.reads.rows_during(merger.spans))
    was_mixed = await tx.reads.mixed_among(meter_ids)
    await tx.reads.mark_mixed(merger.mixed - was_mixed)
    conflicts = ReadConflict.among(await tx.reads.keep(merger.replaced))
    await tx.outbox.add(Outgoing.of(Topic.EXCEPTIONS, c.meter_id, c) for c in conflicts)

    changes = merger.changes(merger.mixed | was_mixed)
    touched = [(state, _days_changed(state.account, changes)) for state in states]
    await tx.accounts.mark_changed(
        {
            state.account_id: Change(days[0].start, _told(state.account, changes))
            for state, days in touched
            if days and days[0].start < state.examined_through
        }
    )
    # A lane remembers its meter's last row, so even a new rank alone has it opened afresh.
    rewritten = {run.meter_id for run in merger.new_runs}
    fresh = [s for s in states if not s.stale and not rewritten.isdisjoint(s.account.meter_ids)]
    work: Work = [
        (state, unbilled)
        for state, days in touched
        for run in days
        if not state.stale and (unbilled := run.within(Period(state.billed_through, date.max))).days
    ]
    await _rewrite(tx, merger, fresh, work)
    return list(changes)


async def _rewrite(
    tx: Transaction, merger: "_Merger", states: list[AccountState], work: Work
) -> None:
    tariffs = await load_tariffs(tx, (state.account for state in states))
    old = await tallies_of(tx, tariffs, work)
    await tx.reads.rewrite(merger.old_runs, merger.new_runs)
    if states:
        new = await tallies_of(tx, tariffs, work)
        tallies = await tx.balances.tallies(states)
        for key in old.keys() | new.keys():
            tallies[key] = tallies.get(key, Tally()) + new.get(key, Tally()) - old.get(key, Tally())
        await reprice(tx, tariffs, states, tallies)


class _Merger:
    """Merges day by day, and says which stored runs give way to which."""

    def __init__(self, blocks: Sequence[Block]) -> None:
        self._incoming: dict[BlockKey, Block] = {}
        self._stored: dict[BlockKey, Block] = {}
        self._winners: dict[BlockKey, Block] = {}
        self.replaced: list[Replaced] = merge_into(self._incoming, blocks)
        self.old_runs: list[Run] = []
        self.new_runs: list[Run] = []
        self.mixed: set[str] = set()

    @property
    def spans(self) -> list[tuple[str, Span]]:
        return [(key.meter_id, Span(key.day * DAY_MINUTES, key.span.end)) for key in self._incoming]

    def merge_with(self, stored: Sequence[Run]) -> None:
        pieces = [(run, list(run.blocks())) for run in stored]
        merge_into(self._stored, (block for _, blocks in pieces for block in blocks))
        merged = dict(self._stored)
        self.replaced += merge_into(merged, self._incoming.values())
        self._winners = {key: b for key, b in merged.items() if b is not self._stored.get(key)}
        self.new_runs = list(map(Run.of, self._winners.values()))
        for run, blocks in pieces:
            if len(left := [b for b in blocks if b.key not in self._winners]) < len(blocks):
                self.old_runs.append(run)
                self.new_runs += map(Run.of, left)
        grids: dict[str, tuple[int, int]] = {}
        self.mixed = {k.meter_id for k in merged if grids.setdefault(k.meter_id, k.grid) != k.grid}

    def changes(self, mixed: set[str]) -> _Changes:
        changes: defaultdict[str, list[Span]] = defaultdict(list)
        for key, block in self._winners.items():
            if key.meter_id in mixed:
                # Even a new rank alone can unseat an overlapping read of another length.
                changes[key.meter_id].append(key.span.widened(MAX_INTERVAL_MINUTES))
            elif span := block.change_from(self._stored.get(key)):
                changes[key.meter_id].append(span)
        return changes


def _days_changed(account: Account, changes: _Changes) -> list[Period]:
    spans = (span for meter_id in account.meter_ids for span in changes.get(meter_id, ()))
    return united(local_days(span, account.zone).within(account.service) for span in spans)


def _told(account: Account, changes: _Changes) -> str:
    meter_ids = [id_ for id_ in account.meter_ids if id_ in changes][:_METERS_TOLD]
    return "; ".join(
        f"reads of meter {id_} {span_text(hull(changes[id_]), account.zone)}" for id_ in meter_ids
    )
