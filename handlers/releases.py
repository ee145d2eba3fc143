"""An operator's decisions to let a bill go ahead."""

from collections.abc import Iterable

from netmeter.billing.account import Waiver
from netmeter.billing.periods import Period
from netmeter.billing.problems import Cause
from netmeter.errors import NetmeterError
from netmeter.handlers.merge import merge_releases
from netmeter.schemas.decoding import validate
from netmeter.schemas.release import ReleaseMessage
from netmeter.schemas.topics import Topic
from netmeter.store.database import Transaction
from netmeter.store.holds import HeldBill
from netmeter.store.outbox import Outgoing

_WAIVERS_FOR = {
    Cause.OVER_CAPACITY: [Waiver.VALIDATION],
    Cause.MISSING_READS: [Waiver.GRACE, Waiver.ESTIMATE_LIMIT],
}


async def release_hold(tx: Transaction, account_id: str, reason: str) -> HeldBill:
    """Has the reads taken as they are, and any that are missing estimated however many."""
    await tx.catalogue.lock_to_use()
    await tx.accounts.lock_unread([account_id])
    if not (holds := await tx.holds.all(account_id)):
        raise NetmeterError(f"account {account_id} has no bill that is waiting or held")
    (held,) = holds
    waivers = [waiver for cause in held.causes for waiver in _WAIVERS_FOR.get(Cause(cause), ())]
    if not waivers:
        raise NetmeterError(f"only a correction can cure this hold: {held.reason}")
    await grant(tx, account_id, held.period, waivers, reason)
    return held


async def grant(
    tx: Transaction, account_id: str, period: Period, waivers: Iterable[Waiver], reason: str
) -> None:
    """Stores a release, and puts it on the accounts topic for any later replay."""
    days = {"from": str(period.start), "to": str(period.end)}
    about = {"type": "release", "account_id": account_id, "waives": list(waivers), "reason": reason}
    if isinstance(release := validate(about | days), ReleaseMessage):
        await merge_releases(tx, [release])
        await tx.outbox.add(
            [Outgoing(Topic.ACCOUNTS, account_id.encode(), release.body().encode())]
        )
