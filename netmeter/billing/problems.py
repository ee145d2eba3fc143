"""Why a cycle cannot be billed."""

from datetime import datetime
from enum import StrEnum

from msgspec import Struct

from netmeter.billing.periods import Period

_MAX_PROBLEMS_TOLD = 5


class Cause(StrEnum):
    MISSING_READS = "missing-reads"
    MISSING_PRICES = "missing-prices"
    COARSE_READS = "coarse-reads"
    NET_READS = "net-reads"
    IMPLAUSIBLE_READS = "implausible-reads"
    OVER_CAPACITY = "over-capacity"
    UNKNOWN_TARIFF = "unknown-tariff"
    UNFIT_PLAN = "unfit-plan"
    UNKNOWN_SATELLITE = "unknown-satellite"
    BAD_DESIGNATION = "bad-designation"
    EARLIER_BILL = "earlier-bill"
    INELIGIBLE = "ineligible"
    INTERNAL_ERROR = "internal-error"

    @property
    def may_be_late(self) -> bool:
        """Whether data still on its way would cure it, so that it earns the grace period."""
        return self in (Cause.MISSING_READS, Cause.MISSING_PRICES, Cause.UNKNOWN_SATELLITE)


class Problem(Struct, frozen=True):
    cause: Cause
    detail: str


class Hold(Struct, frozen=True):
    """The first due cycle that cannot be billed. Later ones queue behind it for its bank."""

    period: Period
    problems: tuple[Problem, ...]
    waiting_until: datetime | None = None
    """The end of the grace period on the account's wall clock, while it still runs."""

    @property
    def causes(self) -> list[str]:
        return sorted({problem.cause.value for problem in self.problems})

    @property
    def reason(self) -> str:
        told = [problem.detail for problem in self.problems[:_MAX_PROBLEMS_TOLD]]
        if untold := len(self.problems) - len(told):
            told.append(f"and {untold} more")
        return "; ".join(told)
