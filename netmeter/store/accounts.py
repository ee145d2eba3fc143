"""Accounts, and the work that each one is waiting for."""

from collections.abc import AsyncIterator, Collection, Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime
from enum import StrEnum
from hashlib import sha256
from operator import attrgetter
from typing import NamedTuple

import asyncpg
from msgspec import Struct
from msgspec.structs import replace

from netmeter.billing.account import Account, Release, tariff_ids_of
from netmeter.billing.periods import Now, passed_at, start_of
from netmeter.schemas.account import AccountMessage
from netmeter.schemas.release import ReleaseMessage
from netmeter.schemas.revised import Revision
from netmeter.store.locks import Lock
from netmeter.store.queries import Table, columns, queries
from netmeter.store.structs import Codec

_SQL = queries("accounts")
_LOADED_AT_ONCE = 1000


class Link(StrEnum):
    METER = "meter"
    TARIFF = "tariff"
    SERIES = "series"
    SATELLITE = "satellite"


class Change(NamedTuple):
    first_day: date
    words: str


_ACCOUNT, _CHANGES = Codec(Account), Codec(tuple[Change, ...])


class AccountState(Struct, frozen=True):
    account: Account
    stale: bool
    """Whether its running balance awaits the refresher."""
    billed_through: date
    examined_through: date
    """The end of the last cycle billed or held."""
    changed_from: date | None
    """The first day whose bill may be out of date."""
    changes: tuple[Change, ...]
    """The first few that reach an issued bill."""

    @property
    def account_id(self) -> str:
        return self.account.account_id


class Round(Struct, frozen=True):
    """One pass of closing, over a view that holds all input from before `began_at`."""

    began_at: datetime
    as_of: date | None

    @property
    def now(self) -> Now:
        return Now(self.as_of or self.began_at)

    @property
    def clocks(self) -> tuple[datetime, datetime | None]:
        """The real one, and the wall clock that stands in for every account's, if any does."""
        return self.began_at, start_of(self.as_of) if self.as_of else None


class Accounts(Table):
    async def save(self, revisions: Iterable[Revision[AccountMessage]]) -> list[str]:
        """Keeps the best revision of each. Returns those that differ, and marks them for rework."""
        best = {r.message.key: r for r in sorted(revisions, key=lambda r: r.precedence)}
        # A satellite that a host drops leaves its group, and must be rebilled without it.
        former = await self._connection.fetch(_SQL["satellites_of"], list(best))
        # And another account's lane must not go on taking a meter's reads for itself alone.
        accounts = {id_: revision.message.to_account() for id_, revision in best.items()}
        sharing = await self._on_meters_of(accounts.values())
        await self.lock_unread({*best, *sharing, *(satellite_id for _, satellite_id in former)})
        rows = [(id_, *best[id_].precedence, _ACCOUNT.dump(its)) for id_, its in accounts.items()]
        saved = await self._connection.fetch(_SQL["save"], *columns(rows))
        if not (changed := [account_id for account_id, differs in saved if differs]):
            return []
        unlinked = await self._connection.fetch(_SQL["unlink"], changed)
        links = (link for id_ in changed for link in _links(accounts[id_]))
        await self._connection.execute(_SQL["link"], *columns(links))
        if len(changed) < len(accounts):
            sharing = await self._on_meters_of(accounts[id_] for id_ in changed)
        await self.mark_stale({*changed, *sharing})
        told = {
            id_: Change(date.min, f"account {id_}, revision {best[id_].message.revision}")
            for id_ in changed
        }
        dropped = {
            name: told[host_id] for kind, name, host_id in unlinked if kind == Link.SATELLITE
        }
        await self.mark_changed(dropped | told, always=True)
        return [change.words for change in told.values()]

    async def add_release(self, release: ReleaseMessage) -> bool:
        """Whether it is new."""
        body = release.body()
        digest = sha256(body.encode()).digest()
        return bool(await self._connection.fetchval(_SQL["add_release"], release.key, digest, body))

    async def with_releases(self, states: Sequence[AccountState]) -> list[AccountState]:
        releases: dict[str, list[Release]] = {}
        for (body,) in await self._connection.fetch(
            _SQL["releases"], [s.account_id for s in states]
        ):
            message = ReleaseMessage.model_validate_json(body)
            releases.setdefault(message.key, []).append(message.to_release())
        return [
            replace(s, account=replace(s.account, releases=tuple(releases[s.account_id])))
            if s.account_id in releases
            else s
            for s in states
        ]

    async def joined_to(self, account_ids: Collection[str]) -> list[str]:
        """These accounts and all that designations join to them, in order."""
        return [
            id_ for (id_,) in await self._connection.fetch(_SQL["joined_to"], list(account_ids))
        ]

    async def last_days_of_others(self, meters: Collection[tuple[str, str]]) -> dict[str, date]:
        """For accounts with their meters: when the last other account on any of them ends."""
        if not meters:
            return {}
        rows = await self._connection.fetch(_SQL["others_until"], *columns(meters))
        return {row[0]: row[1] for row in rows}

    async def ids(self) -> list[str]:
        return [id_ for (id_,) in await self._connection.fetch(_SQL["ids"])]

    async def peek(self, ids: Collection[str]) -> list[AccountState]:
        """Like `lock`, for those who only read."""
        return [_state(row) for row in await self._connection.fetch(_SQL["peek"], list(ids))]

    async def linked_to(self, link: Link, names: Collection[str]) -> set[str]:
        rows = await self._connection.fetch(_SQL["linked_to"], link, list(names))
        return {account_id for (account_id,) in rows}

    async def lock(self, ids: Collection[str]) -> list[AccountState]:
        """With their lanes, so that no reads are appended meanwhile."""
        if not ids:
            return []
        rows = await self._connection.fetch(_SQL["lock"], list(ids))
        await self._connection.execute(_SQL["lock_lanes"], list(ids))
        return [_state(row) for row in rows]

    async def lock_unread(self, ids: Collection[str]) -> None:
        """Like `lock`, but loads nothing, since a price or a tariff can reach every account."""
        if ids:
            await self._connection.execute(_SQL["lock_unread"], list(ids))
            await self._connection.execute(_SQL["lock_lanes"], list(ids))

    async def exists(self, account_id: str) -> bool:
        return bool(await self._connection.fetchval(_SQL["exists"], account_id))

    async def mark_stale(self, ids: Collection[str]) -> None:
        """Also shuts their lanes. The accounts must be locked, as for every change below."""
        if ids:
            await self._connection.execute(_SQL["mark_stale"], list(ids))

    async def mark_fresh(self, ids: Collection[str]) -> None:
        await self._connection.execute(_SQL["mark_fresh"], list(ids))

    async def mark_changed(self, changes: Mapping[str, Change], *, always: bool = False) -> None:
        """Has closing look again, if a day lies in a cycle that it has already examined."""
        if rows := [(account_id, *change) for account_id, change in changes.items()]:
            await self._connection.execute(_SQL["mark_changed"], *columns(rows), always)

    async def claim_stale(self, most: int) -> list[str]:
        """Those stale the longest that no other worker is refreshing."""
        rows = await self._connection.fetch(_SQL["claim_stale"], Lock.REFRESHING, most)
        return [account_id for (account_id,) in rows]

    async def any_due(self, round_: Round) -> bool:
        return bool(await self._connection.fetchval(_SQL["any_due"], *round_.clocks))

    async def due_among(self, ids: Collection[str], round_: Round) -> set[str]:
        rows = await self._connection.fetch(_SQL["due_among"], *round_.clocks, list(ids))
        return {account_id for (account_id,) in rows}

    async def count_due(self, round_: Round) -> int:
        count: int = await self._connection.fetchval(_SQL["count_due"], *round_.clocks)
        return count

    async def claim_to_close(self, round_: Round, most: int) -> list[str]:
        """Due ones that no other worker is at. This only shares the work; row locks guard it."""
        rows = await self._connection.fetch(_SQL["claim_due"], *round_.clocks, Lock.CLOSING, most)
        return sorted({account_id for (account_id,) in rows})

    async def mark_examined(
        self, examined: Collection[tuple[AccountState, datetime | None]]
    ) -> None:
        """Each with when to look again, on the account's wall clock."""
        progress = attrgetter("account_id", "billed_through", "examined_through", "changed_from")
        rows = (
            (*progress(state), wake, wake and passed_at(wake, state.account.zone))
            for state, wake in examined
        )
        await self._connection.execute(_SQL["mark_examined"], *columns(rows))

    async def examined_past(self, ids: Collection[str], day: date) -> AsyncIterator[AccountState]:
        """Loads a few at a time, and locks none."""
        found = await self._connection.fetchval(_SQL["examined_past"], list(ids), day) or []
        for first in range(0, len(found), _LOADED_AT_ONCE):
            for state in await self.peek(found[first : first + _LOADED_AT_ONCE]):
                yield state

    async def changed_since(self, instant: datetime) -> list[str]:
        return [id_ for (id_,) in await self._connection.fetch(_SQL["changed_since"], instant)]

    async def is_pending(self, ids: Collection[str]) -> bool:
        """Whether a worker has yet to act on a change to any of them."""
        return bool(await self._connection.fetchval(_SQL["is_pending"], list(ids)))

    async def count_stale(self) -> int:
        count: int = await self._connection.fetchval(_SQL["count_stale"])
        return count

    async def _on_meters_of(self, accounts: Iterable[Account]) -> set[str]:
        return await self.linked_to(Link.METER, [id_ for a in accounts for id_ in a.meter_ids])


def _links(account: Account) -> Iterator[tuple[Link, str, str, date]]:
    exports = {plan.export_series for plan in account.plans if plan.export_series}
    names: dict[Link, Collection[str]] = {
        Link.METER: account.meter_ids,
        Link.TARIFF: tariff_ids_of([account]),
        Link.SERIES: exports,
        Link.SATELLITE: account.satellite_ids,
    }
    return (
        (link, name, account.account_id, account.service.end)
        for link in Link
        for name in names[link]
    )


def _state(row: asyncpg.Record) -> AccountState:
    parsed, body, stale, billed_through, examined_through, changed_from, told = row
    return AccountState(
        _ACCOUNT.load(parsed) if parsed else AccountMessage.model_validate_json(body).to_account(),
        stale,
        billed_through,
        examined_through,
        changed_from,
        _CHANGES.load(told) if told else (),
    )
