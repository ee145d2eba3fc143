"""Which accounts share credit, and so which bills must wait for which."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import date

from netmeter.billing.account import Account
from netmeter.billing.carry import Carry
from netmeter.billing.periods import Period
from netmeter.billing.problems import Cause, Hold, Problem
from netmeter.billing.terms import Terms


def groups_of(accounts: Iterable[Account]) -> list[list[Account]]:
    """Accounts joined, however indirectly, by any designation of any date."""
    by_id = {account.account_id: account for account in accounts}
    neighbours: defaultdict[str, set[str]] = defaultdict(set)
    for host_id, account in by_id.items():
        for satellite_id in account.satellite_ids & by_id.keys() if account.designations else ():
            neighbours[satellite_id].add(host_id)
            neighbours[host_id].add(satellite_id)
    groups, placed = [], set[str]()
    for id_ in sorted(by_id):
        if id_ not in neighbours:
            groups.append([by_id[id_]])
        elif id_ not in placed:
            members = {id_, *_reachable(id_, neighbours.__getitem__)}
            placed |= members
            groups.append([by_id[member] for member in sorted(members)])
    return groups


def designation_problems(
    host: Account, terms: Terms, accounts: Mapping[str, Account]
) -> Iterator[Problem]:
    if not (designation := terms.designation_of(host)).satellites:
        return
    host_id, day = host.account_id, terms.cycle.period.last_day
    satellite_ids = designation.satellite_ids
    for id_ in sorted(satellite_ids - accounts.keys()):
        yield Problem(Cause.UNKNOWN_SATELLITE, f"satellite {id_!r} is not a known account")

    def satellites_of(id_: str) -> set[str]:
        return accounts[id_].designation_on(day).satellite_ids & accounts.keys()

    for id_ in sorted(satellite_ids & accounts.keys()):
        if host_id in _reachable(id_, satellites_of):
            why = f"the designations form a loop: satellite {id_} leads back to {host_id}"
            yield Problem(Cause.BAD_DESIGNATION, why)


def awaited(
    account: Account,
    terms: Terms,
    holds: Mapping[str, Hold],
    carries: Mapping[str, Carry],
    accounts: Mapping[str, Account],
) -> list[str]:
    """The held accounts without whose bills this one's amounts cannot be known."""
    id_, end = account.account_id, terms.cycle.period.end
    # Whoever may draw on this account's last pool or its next, or on a pool that it draws on.
    drawing = set(terms.designation_of(account).satellite_ids)
    for host_id, carry in carries.items():
        if carry.pool and (host_id == id_ or id_ in carry.pool.allowances):
            drawing.update(carry.pool.allowances)
    return sorted(
        other
        for other, hold in holds.items()
        if other in drawing
        or id_ in _named_during(accounts[other], Period(hold.period.last_day, end))
    )


def _named_during(host: Account, days: Period) -> set[str]:
    changes: list[date] = [days.start, *(d.start for d in host.designations if d.start in days)]
    return {id_ for day in changes for id_ in host.designation_on(day).satellite_ids}


def _reachable(start: str, step: Callable[[str], set[str]]) -> set[str]:
    seen: set[str] = set()
    pending = [start]
    while pending:
        found = step(pending.pop()) - seen
        seen |= found
        pending += found
    return seen
