"""What billing is given."""

from collections.abc import Mapping
from datetime import timedelta
from fractions import Fraction

from msgspec import Struct, field

from netmeter.billing.account import Account
from netmeter.billing.bill import Schedule
from netmeter.billing.periods import Period
from netmeter.billing.prices import Prices
from netmeter.billing.runs import RunsByMeter
from netmeter.billing.tariffs import Tariffs


class Facts(Struct, frozen=True):
    account: Account
    tariffs: Tariffs
    prices: Prices
    runs: RunsByMeter
    billed_under: Mapping[Period, tuple[Schedule, ...]] = field(default_factory=dict)
    """What the issued bills used, for rates that refund nothing for a missed better one."""


class Patience(Struct, frozen=True):
    """How long a cycle waits for missing data, and how much may then be estimated."""

    grace: timedelta = timedelta(hours=72)
    estimate_limit_percent: Fraction = Fraction(10)
