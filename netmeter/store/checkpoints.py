"""What earlier bills left to later ones, kept so that closing need not start from the first."""

from collections.abc import Collection, Mapping
from datetime import date

from netmeter.billing.carry import Carry
from netmeter.store.queries import Table, columns, queries
from netmeter.store.structs import Codec

_SQL = queries("checkpoints")
_CARRY = Codec(Carry)


class Checkpoints(Table):
    async def at(self, days: Mapping[str, date]) -> dict[str, Carry]:
        """Each account's carry after the bills that end by its day."""
        rows = await self._connection.fetch(_SQL["at"], *columns(days.items()))
        return dict.fromkeys(days, Carry()) | {id_: _CARRY.load(text) for id_, text in rows}

    async def latest(self, account_ids: Collection[str]) -> dict[str, Carry]:
        return await self.at(dict.fromkeys(account_ids, date.max))

    async def replace(
        self, after: Mapping[str, date], carries: Mapping[str, Mapping[date, Carry]]
    ) -> None:
        await self._connection.execute(_SQL["drop"], *columns(after.items()))
        if rows := [
            (account_id, day, _CARRY.dump(carry))
            for account_id, its in carries.items()
            for day, carry in its.items()
        ]:
            await self._connection.execute(_SQL["add"], *columns(rows))
