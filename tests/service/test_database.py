import asyncio
import json
from uuid import uuid4

import asyncpg
import pytest

from netmeter.errors import NetmeterError
from netmeter.store.database import connect
from netmeter.store.schema import migrations
from tests.support.groups import host, satellite, use
from tests.support.messages import FLAT, account, month

COPY_OF_THE_BILL = """
    INSERT INTO bill (event_id, account_id, period_start, period_end, version, cancelled, event)
    SELECT $1, account_id, period_start + $2::integer, period_end + $2::integer, $3, false, $4
    FROM bill
"""


async def migrate(service):
    async with connect(service.settings.database) as database, database.transaction() as tx:
        return await tx.schema.migrate()


async def test_racing_migrations_apply_each_step_once(new_service):
    service = await new_service(template=None)
    applied = await asyncio.gather(*(migrate(service) for _ in range(4)))
    assert sorted(applied) == [[], [], [], list(migrations())]


async def test_a_newer_schema_is_refused(service):
    await service.rows("INSERT INTO netmeter_migration VALUES (9999)")
    with pytest.raises(NetmeterError, match=r"version 9999.*upgrade netmeter"):
        await service.settle(as_of="2025-01-01")


async def test_the_database_refuses_what_does_not_add_up(service):
    await service.settle(FLAT, account(), month(1, 0, 300), as_of="2025-02-01")
    (bill,) = await service.bills()
    inflated = bill["bank"] | {"kwh": bill["bank"]["kwh"] | {"closing": "301"}}
    refusals = [
        ("issued_once", COPY_OF_THE_BILL, uuid4(), 0, 1, json.dumps(bill)),
        ("not add up", COPY_OF_THE_BILL, uuid4(), 0, 2, json.dumps(bill | {"total": "11.99"})),
        ("not add up", COPY_OF_THE_BILL, uuid4(), 0, 2, json.dumps(bill | {"bank": inflated})),
        ("does not open with", COPY_OF_THE_BILL, uuid4(), 31, 1, json.dumps(bill)),
        (
            "ledger does not sum",
            "INSERT INTO ledger_entry (account_id, event_id, unit, kind, amount)"
            " SELECT account_id, event_id, 'kwh', 'earned', 5 FROM bill",
        ),
        ("append-only", "UPDATE ledger_entry SET amount = 1"),
        ("append-only", "DELETE FROM bill"),
        ("append-only", "TRUNCATE ledger_entry"),
    ]
    for reason, *statement in refusals:
        with pytest.raises(asyncpg.IntegrityConstraintViolationError, match=reason):
            await service.rows(*statement)


async def test_the_database_refuses_a_draw_on_credit_that_the_host_never_had(service):
    usage = use("school", 1, 0, 1000), use("shop", 1)
    await service.settle(
        FLAT, host("school", "shop"), satellite("shop"), *usage, as_of="2025-02-01"
    )
    draw = """
        INSERT INTO ledger_entry (account_id, event_id, unit, kind, amount, other_account_id)
        SELECT 'school', event_id, 'usd', 'transferred', $1::text::numeric, 'shop'
        FROM bill WHERE account_id = 'shop'
    """
    with pytest.raises(asyncpg.CheckViolationError, match="school: the usd ledger is overdrawn"):
        await service.rows(draw, "-76.01")
    await service.rows(draw, "-76.00")


async def test_an_account_is_read_from_its_message_if_the_quick_form_is_gone(service):
    await service.settle(FLAT, account(), month(1, 300), as_of="2025-01-01")
    await service.rows("UPDATE account SET parsed = NULL")
    await service.settle(as_of="2025-02-01")
    assert await service.totals() == ["42.00"]
