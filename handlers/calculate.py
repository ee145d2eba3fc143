"""Bills with no server: facts merged in memory, as the store merges them on disk."""

from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import assert_never

from msgspec.structs import replace

from netmeter.billing.account import Account, Release
from netmeter.billing.blocks import Block, BlockKey, Replaced, merge_into
from netmeter.billing.closing import Closing, close
from netmeter.billing.facts import Facts, Patience
from netmeter.billing.groups import groups_of
from netmeter.billing.periods import Now
from netmeter.billing.prices import Prices
from netmeter.billing.runs import Run, by_meter
from netmeter.billing.tariffs import Tariffs
from netmeter.schemas.account import AccountMessage
from netmeter.schemas.decoding import Message, TariffMessage
from netmeter.schemas.notices import ReadConflict
from netmeter.schemas.prices import PricesMessage
from netmeter.schemas.reads import Reads
from netmeter.schemas.release import ReleaseMessage
from netmeter.schemas.revised import M, Revision, revision_of
from netmeter.tariffs import built_in


class Calculator:
    def __init__(self) -> None:
        self._blocks: dict[BlockKey, Block] = {}
        self._ties: list[Replaced] = []
        self._accounts: list[Revision[AccountMessage]] = []
        self._releases: dict[str, list[Release]] = {}
        self._tariffs: list[Revision[TariffMessage]] = []
        self._prices: list[Revision[PricesMessage]] = []

    def add(self, message: Message, received_at: datetime) -> None:
        if isinstance(message, Reads):
            replaced = merge_into(self._blocks, message.blocks(received_at))
            self._ties += (value for value in replaced if value.tied_with is not None)
        elif isinstance(message, AccountMessage):
            self._accounts.append(revision_of(message, received_at))
        elif isinstance(message, ReleaseMessage):
            self._releases.setdefault(message.key, []).append(message.to_release())
        elif isinstance(message, PricesMessage):
            self._prices.append(revision_of(message, received_at))
        elif isinstance(message, TariffMessage):
            self._tariffs.append(revision_of(message, received_at))
        else:
            assert_never(message)

    @property
    def accounts(self) -> list[Account]:
        latest = {message.key: message for message in _weakest_first(self._accounts)}
        return [
            replace(latest[id_].to_account(), releases=tuple(self._releases.get(id_, ())))
            for id_ in sorted(latest)
        ]

    @property
    def tariffs(self) -> Tariffs:
        return Tariffs([*built_in(), *(m.to_tariff() for m in self.tariff_messages)])

    @property
    def tariff_messages(self) -> list[TariffMessage]:
        return _weakest_first(self._tariffs)

    @property
    def conflicts(self) -> list[ReadConflict]:
        return list(ReadConflict.among(self._ties))

    @property
    def unclaimed_meters(self) -> list[str]:
        """Those that have reads but no account."""
        claimed = {meter_id for account in self.accounts for meter_id in account.meter_ids}
        return sorted({key.meter_id for key in self._blocks} - claimed)

    @property
    def prices(self) -> Prices:
        return Prices(message.to_run() for message in _weakest_first(self._prices))

    def facts_of(self, accounts: Iterable[Account]) -> list[Facts]:
        shared = self.tariffs, self.prices, by_meter(map(Run.of, self._blocks.values()))
        return [Facts(account, *shared) for account in accounts]

    def close(self, now: Now, patience: Patience) -> Iterator[tuple[Account, Closing]]:
        """Group by group."""
        everyone = self.accounts
        facts = {its.account.account_id: its for its in self.facts_of(everyone)}
        for accounts in groups_of(everyone):
            group = [facts[account.account_id] for account in accounts]
            yield from zip(accounts, close(group, now=now, patience=patience).values(), strict=True)


def _weakest_first(revisions: list[Revision[M]]) -> list[M]:
    return [revision.message for revision in sorted(revisions, key=lambda r: r.precedence)]
