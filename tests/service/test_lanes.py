"""Appending through lanes must give exactly what merging and the worksheet give."""

import json
from datetime import timedelta
from random import Random

import pytest

from netmeter.handlers import portion
from netmeter.store.database import connect
from netmeter.store.lanes import Lanes
from tests.support.billing import calc, contents
from tests.support.messages import (
    CUSTOMER,
    DISTRIBUTION,
    FLAT,
    HOURLY,
    SPOT,
    SUPPLY,
    account,
    charge,
    instant,
    prices,
    program,
    rate,
    reads_at,
)

START, END = "2025-10-28", "2025-11-08"
RATES = [
    FLAT,
    HOURLY,
    rate(
        "busy",
        CUSTOMER,
        charge("meter", "fixed", "other", price="1.23"),
        DISTRIBUTION | {"price": "0.0437"},
        SUPPLY | {"price": "-0.011"},
        charge("levy", "energy", "other", price="0.0031"),
        charge("green", "energy", price="0.005", netted=False),
        charge("export", "export", "supply", price="0.021"),
    ),
    rate("monthly", CUSTOMER, SPOT | {"by_billing_month": True}),
]
MINE = program(
    "mine", netting="hour", excess="charges", offsets="energy", other_charges_on="net-import"
)
PROGRAMS = [
    *(None, "il-kwh", "il-hourly", "il-hourly", "mine", "district-monthly", "ny-solar"),
    *("ny-solar-hourly", "ny-farm-waste-premises", "net-billing", "buy-all-sell-all"),
]


def customers(random):
    for number, program_id in enumerate(PROGRAMS):
        for rate_id in (message["rate_id"] for message in RATES):
            bank = (
                {"kwh": "12.5"} if program_id == "il-kwh" else {"usd": "3.21"} if program_id else {}
            )
            yield account(
                f"a{number}-{rate_id}",
                rate=rate_id,
                program=program_id,
                terms={"export_series": "spot"},
                start=START,
                cycle_day=8,
                opening_bank=random.choice([{}, bank]),
                taxes=random.choice(
                    [[], [{"name": "a", "percent": "6.25"}, {"name": "b", "percent": 1}]]
                ),
                fees=random.choice([[], [{"date": START, "name": "visit", "amount": 5}]]),
            )


def feed(random, customer):
    """Each meter's messages in order, of any length, some ending inside an hour."""
    minutes, sun = random.choice([5, 15, 15, 30, 60]), random.choice([100, 900, 4000])
    at, has_export = instant(START), customer["plans"][0]["program"] is not None
    while at < instant(END):
        left = (instant(END) - at) // timedelta(minutes=minutes)
        count = min(left, random.choice([1, 1, 2, 7, 1440 // minutes, 1440 // minutes]))
        delivered, received = (
            [random.randrange(top) / 1000 for _ in range(count)] for top in (900, sun)
        )
        meter = customer["meters"][0]["meter_id"]
        yield reads_at(
            at, delivered, received if has_export else None, meter=meter, minutes=minutes
        )
        at += count * timedelta(minutes=minutes)


@pytest.fixture
def merges(monkeypatch):
    """For each merge, the meter of each of its blocks."""

    async def counting(tx, blocks):
        seen.append([block.key.meter_id for block in blocks])
        return await merge_reads(tx, blocks)

    seen, merge_reads = [], portion.merge_reads
    monkeypatch.setattr(portion, "merge_reads", counting)
    return seen


async def test_lanes_agree_with_the_worksheet_at_every_stage(service, merges):
    random = Random(1)
    accounts = list(customers(random))
    spot = [random.randint(-900, 3000) / 10**5 for _ in range(265 * 4)]
    early = prices(START, instant(START, hours=150), *spot[:600])
    late = prices(instant(START, hours=150), END, *spot[600:])
    await service.settle(*RATES, MINE, early, *accounts, as_of=START)
    in_lanes = {id_ for (id_,) in await service.rows("SELECT meter_id FROM cycle_balance")} - {None}
    assert len(in_lanes) > len(accounts) * 2 / 3

    feeds = [list(feed(random, customer)) for customer in accounts]
    for stage in range(4):
        due = [its[len(its) * stage // 4 : len(its) * (stage + 1) // 4] for its in feeds]
        await service.send_keyed(message for its in due for message in its)
        await service.settle(*[late] * (stage == 3), as_of=START)
        verified = await service.command("verify")
        assert (verified.status, verified.out) == (0, "")
        if stage == 2:
            assert not set().union(*merges) & in_lanes

    everything = [*RATES, MINE, early, late, *accounts, *(m for its in feeds for m in its)]
    expected = calc(*everything, as_of=END).bills
    totals = await service.rows("SELECT total_usd::text FROM running_balance ORDER BY account_id")
    assert totals == [(bill["total"],) for bill in expected]
    await service.settle(as_of=END)
    assert contents(await service.bills()) == contents(expected)


async def test_single_reads_grow_one_row_a_day(service):
    await service.settle(FLAT, account(), as_of="2025-01-01")
    for hours in (range(10), range(10, 30)):
        await service.send_keyed(reads_at(instant("2025-01-01", hours=h), [h], [1]) for h in hours)
        await service.settle(as_of="2025-01-01")
    assert await service.value("SELECT count(*) FROM read_run") == 2
    values = await service.rows("SELECT delivered_kwh FROM interval_reads ORDER BY interval_start")
    assert values == [(hour,) for hour in range(30)]


async def test_each_read_in_a_grown_row_keeps_its_own_time_and_channels(service):
    def sent(hour, *channels):
        at = instant("2025-01-01", hours=hour)
        return reads_at(at, *channels, recorded_at=f"2025-02-0{hour + 1}T00:00Z")

    await service.settle(FLAT, account(), as_of="2025-01-01")
    for messages in ([sent(0, [1], [5]), sent(1, [2, 3])], [sent(3, [4, 5], [6, 7]), sent(5, [6])]):
        await service.send_keyed(messages)
        await service.settle(as_of="2025-01-01")
    assert await service.value("SELECT count(*) FROM read_run") == 1
    assert await service.rows(
        "SELECT delivered_kwh, received_kwh, extract(day FROM recorded_at AT TIME ZONE 'UTC')"
        " FROM interval_reads ORDER BY interval_start"
    ) == [(1, 5, 1), (2, None, 2), (3, None, 2), (4, 6, 4), (5, 7, 4), (6, None, 6)]
    assert (await service.command("verify")).status == 0


async def test_reads_too_large_or_prices_too_fine_for_a_lane_are_merged_instead(service):
    fine = prices("2025-01-01", "2025-01-02", "0.1234567890123456789", *[0] * 23)
    accounts = account("big"), account("fine", rate="hourly", program="il-hourly")
    await service.settle(FLAT, HOURLY, fine, *accounts, as_of="2025-01-01")
    first = instant("2025-01-01")
    big, small = (
        reads_at(first, [5000], [0], meter="m-big"),
        reads_at(first, [100], [0], meter="m-fine"),
    )
    await service.settle(big, small, as_of="2025-01-01")
    totals = await service.rows("SELECT total_usd::text FROM running_balance ORDER BY account_id")
    assert totals == [("512.00",), ("28.35",)]


async def test_a_lane_rewritten_between_sight_and_write_loses_no_read(service, monkeypatch):
    async def sight_then_rewrite(self, meter_ids):
        seen = await sight(self, meter_ids)
        await service.rows("UPDATE cycle_balance SET tally = tally")
        return seen

    sight = Lanes.sight
    await service.settle(FLAT, account(), as_of="2025-01-01")
    monkeypatch.setattr(Lanes, "sight", sight_then_rewrite)
    await service.settle(reads_at(instant("2025-01-01"), [7], [0]), as_of="2025-01-01")
    assert await service.value("SELECT delivered_kwh FROM running_balance") == 7
    assert await service.value("SELECT sum(delivered_kwh) FROM interval_reads") == 7


async def test_a_backlog_that_leaves_its_lane_is_merged_a_little_at_a_time(service, merges):
    def minute(number):
        at = instant("2025-01-31") + timedelta(minutes=number)
        return json.dumps(reads_at(at, [1], minutes=1)).encode()

    await service.settle(FLAT, account(program=None), as_of="2025-01-01")
    count = 1440 + portion.MOST_TO_MERGE + 500
    await service.send_raw("reads", *map(minute, range(count - 1)), b"{", minute(count - 1))
    progress = await service.settle(as_of="2025-01-01")

    assert 0 < max(map(len, merges)) <= portion.MOST_TO_MERGE
    assert (progress.reads, progress.rejected) == (count, 1)
    by_cycle = "SELECT delivered_kwh FROM running_balance ORDER BY period_start"
    assert await service.rows(by_cycle) == [(1440,), (count - 1440,)]
    assert (await service.command("verify")).status == 0


@pytest.mark.parametrize("lock", ["lock", "lock_unread"])
async def test_an_account_is_locked_with_its_lane_and_no_other(service, lock):
    await service.settle(FLAT, account(), account("other"), as_of="2025-01-01")
    async with connect(service.settings.database) as database, database.transaction() as tx:
        await getattr(tx.accounts, lock)(["home"])
        for table in ("account", "cycle_balance"):
            free = await service.rows(f"SELECT account_id FROM {table} FOR UPDATE SKIP LOCKED")
            assert free == [("other",)]


async def test_a_second_account_on_a_meter_gets_its_reads_too(service):
    await service.settle(FLAT, account(), as_of="2025-01-01")
    await service.settle(account("twin", meters=[{"meter_id": "m-home"}]), as_of="2025-01-01")
    await service.settle(reads_at(instant("2025-01-01"), [7], [0]), as_of="2025-01-01")
    assert await service.rows("SELECT delivered_kwh FROM running_balance") == [(7,), (7,)]


async def test_a_price_for_the_rest_of_an_hour_that_was_begun_reaches_the_balance(service):
    first, half, second = (instant("2025-01-01", hours=hours) for hours in (0, 0.5, 1))
    await service.settle(HOURLY, account(rate="hourly", program="il-hourly"), as_of="2025-01-01")
    await service.settle(
        prices(first, half, 1), reads_at(first, [10], [0], minutes=15), as_of="2025-01-01"
    )
    await service.settle(prices(half, second, 3), as_of="2025-01-01")
    assert await service.value("SELECT total_usd::text FROM running_balance") == "32.40"
