"""The rates, riders and programmes that billing can look up."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date

from netmeter.billing.account import Account, tariff_ids_of
from netmeter.billing.charge import Charge, series_in
from netmeter.billing.program import NO_PROGRAM, Program
from netmeter.billing.rate import Rate, Rider, RiderPart

Tariff = Rate | Rider | Program


class Tariffs:
    """Of two tariffs with the same id (and, for rates, date), the one given later counts."""

    def __init__(self, tariffs: Iterable[Tariff]) -> None:
        self._rates: defaultdict[str, dict[date, Rate]] = defaultdict(dict)
        self._programs: dict[str | None, Program] = {None: NO_PROGRAM}
        self._riders: dict[str, Rider] = {}
        for tariff in tariffs:
            match tariff:
                case Rate():
                    self._rates[tariff.rate_id][tariff.effective_from] = tariff
                case Rider():
                    self._riders[tariff.rider_id] = tariff
                case Program():
                    self._programs[tariff.program_id] = tariff

    def __iter__(self) -> Iterator[Tariff]:
        yield from (rate for versions in self._rates.values() for rate in versions.values())
        yield from self._riders.values()
        yield from self._programs.values()

    def program(self, program_id: str | None) -> Program | None:
        return self._programs.get(program_id)

    def rate_on(self, rate_id: str, day: date) -> Rate | None:
        versions = self._rates.get(rate_id, {})
        since = max((start for start in versions if start <= day), default=None)
        return None if since is None else versions[since]

    def versions(self, rate_id: str) -> list[Rate]:
        return list(self._rates.get(rate_id, {}).values())

    def rider(self, rider_id: str) -> Rider | None:
        return self._riders.get(rider_id)

    def rates_on(self, day: date) -> list[Rate]:
        return [rate for rate_id in sorted(self._rates) if (rate := self.rate_on(rate_id, day))]

    def using(self, series: str) -> set[str]:
        """The ids of the rates and riders that have a charge at that series."""
        ids = {*self._rates, *self._riders}
        return {id_ for id_ in ids if series in series_in(self._charges(id_))}

    def series_of(self, *accounts: Account) -> set[str]:
        """Every price series that any bill of the accounts may need."""
        exports = {p.export_series for a in accounts for p in a.plans if p.export_series}
        return exports.union(*(series_in(self._charges(id_)) for id_ in tariff_ids_of(accounts)))

    def _charges(self, tariff_id: str) -> list[Charge]:
        rider = self._riders.get(tariff_id)
        sources: list[Rate | RiderPart] = [
            *self.versions(tariff_id),
            *(rider.parts if rider else ()),
        ]
        return [charge for source in sources for charge in source.charges]
