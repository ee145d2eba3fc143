"""Seeded, hourly-priced solar homes with 15-minute reads, from 1 January 2025 in Chicago."""

import json
from collections.abc import Iterable, Iterator
from datetime import UTC, date, datetime, timedelta
from functools import cache
from math import pi, sin
from random import Random

DAYS = 31
DAYS_OF_TWO_CYCLES = 59
READS_A_DAY = 96
CYCLE_END = date(2025, 2, 1)

_START = datetime(2025, 1, 1, 6, tzinfo=UTC)
_PROFILES = 997

Keyed = tuple[int, bytes, bytes]
"""An account's number, a key and a value."""


def catalogue() -> Iterator[tuple[str, bytes]]:
    """The rates, and two months of day-ahead prices, each with its topic."""
    charges: list[dict[str, object]] = [
        {"name": "customer", "kind": "fixed", "service": "delivery", "price": "12.00"},
        {"name": "distribution", "kind": "energy", "service": "delivery", "price": "0.0412"},
        {"name": "supply", "kind": "energy", "service": "supply", "series": "spot"},
    ]
    demand: dict[str, object] = {
        "name": "demand",
        "kind": "demand",
        "service": "delivery",
        "price": 5,
    }
    for rate_id, its in (("hourly", charges), ("demand", [*charges, demand])):
        rate = {"type": "rate", "rate_id": rate_id, "effective_from": "2025-01-01", "charges": its}
        yield "tariffs", json.dumps(rate).encode()
    random = Random(1)
    for day in range(DAYS_OF_TWO_CYCLES):
        yield "prices", _prices(day, [random.randint(-500, 9000) / 100 for _ in range(24)])


def corrected_prices() -> Keyed:
    """Of the first day."""
    return 0, b"", _prices(0, [1] * 24, revision=2)


def accounts(numbers: Iterable[int], rate_id: str = "hourly") -> Iterator[Keyed]:
    for number in numbers:
        account = {
            "type": "account",
            "account_id": f"a-{number:07d}",
            "timezone": "America/Chicago",
            "start": "2025-01-01",
            "cycle_day": 1,
            "meters": [{"meter_id": f"m-{number:07d}"}],
            "plans": [{"from": "2025-01-01", "rate": rate_id, "program": "il-hourly"}],
            "taxes": [{"name": "sales tax", "percent": "6.25"}],
        }
        yield number, b"a-%07d" % number, json.dumps(account).encode()


def day_messages(numbers: Iterable[int], day: int) -> Iterator[Keyed]:
    """A local day in each."""
    start = _time(day * READS_A_DAY).encode()
    for number in numbers:
        delivered, received = _joined(_seed(number, day))
        yield _reads(number, start, delivered, received)


def single_messages(numbers: Iterable[int], slot: int) -> Iterator[Keyed]:
    """One read in each. Slots count from the start of the cycle."""
    start, (day, of_day) = _time(slot).encode(), divmod(slot, READS_A_DAY)
    for number in numbers:
        delivered, received = _profile(_seed(number, day))
        yield _reads(number, start, delivered[of_day], received[of_day])


def _prices(day: int, values: list[float], **more: object) -> bytes:
    span = {"start": _time(day * READS_A_DAY), "end": _time((day + 1) * READS_A_DAY)}
    prices = {"type": "prices", "series": "spot", **span, "unit": "USD/MWh", "values": values}
    return json.dumps(prices | more).encode()


def _reads(number: int, start: bytes, delivered: bytes, received: bytes) -> Keyed:
    key = b"m-%07d" % number
    return (
        number,
        key,
        b'{"type":"reads","meter_id":"%s","start":"%s","interval_minutes":15,"unit":"kWh",'
        b'"delivered":[%s],"received":[%s]}' % (key, start, delivered, received),
    )


def _seed(number: int, day: int) -> int:
    return (number * 31 + day * 7) % _PROFILES


def _time(slot: int) -> str:
    return f"{_START + timedelta(minutes=15 * slot):%Y-%m-%dT%H:%M:%SZ}"


@cache
def _joined(seed: int) -> tuple[bytes, bytes]:
    delivered, received = _profile(seed)
    return b",".join(delivered), b",".join(received)


@cache
def _profile(seed: int) -> tuple[list[bytes], list[bytes]]:
    """Whole Wh, written in kWh. Passing cloud gives some intervals energy both ways."""
    random = Random(seed)
    peak_wh, delivered, received = random.randint(200, 1800), [], []
    for slot in range(READS_A_DAY):
        sun_wh = round(max(0, sin((slot - 28) / 40 * pi)) * peak_wh) if 28 <= slot < 68 else 0
        net_wh, both_wh = random.randint(60, 600) - sun_wh, random.randint(0, sun_wh // 20)
        delivered.append(b"%g" % ((max(net_wh, 0) + both_wh) / 1000))
        received.append(b"%g" % ((max(-net_wh, 0) + both_wh) / 1000))
    return delivered, received
