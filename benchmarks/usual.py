"""Baseline: a Faust agent with pydantic, batched upserts of a row per read, and a balance each.

It is spared the hard parts (hourly netting, prices, precedence, offsets in the database), and
takes floats. It prints the seconds from its first record until it has stored so many messages.
"""

import asyncio
import os
import sys
import traceback
from datetime import timedelta
from time import monotonic

import asyncpg
import faust
from faust.types import StreamT
from pydantic import AwareDatetime, BaseModel

from netmeter.settings import Settings

_SCHEMA = """
    CREATE TABLE usual_read (
        meter_id text, at timestamptz, delivered float8, received float8, PRIMARY KEY (meter_id, at)
    );
    CREATE TABLE usual_balance (account_id text PRIMARY KEY, delivered float8, received float8)
"""
_UPSERT = """
    WITH stored AS (
        INSERT INTO usual_read AS given
        SELECT * FROM unnest($1::text[], $2::timestamptz[], $3::float8[], $4::float8[])
        ON CONFLICT (meter_id, at) DO UPDATE
        SET delivered = excluded.delivered, received = excluded.received
        RETURNING meter_id, delivered, received, {old} AS was
    )
    INSERT INTO usual_balance AS balance
    SELECT account_id, delivered, received
    FROM (
        SELECT meter_id, sum(delivered - coalesce((was).delivered, 0)),
               sum(received - coalesce((was).received, 0))
        FROM stored GROUP BY 1
    ) AS moved (meter_id, delivered, received)
    JOIN account_link ON kind = 'meter' AND name = meter_id COLLATE "C"
    ON CONFLICT (account_id) DO UPDATE
    SET delivered = balance.delivered + excluded.delivered,
        received = balance.received + excluded.received
"""
# PostgreSQL 18 hands over the row that was replaced. Earlier versions have to look it up.
_OLD_ROW = "(SELECT r FROM usual_read r WHERE (r.meter_id, r.at) = (given.meter_id, given.at))"


class Reads(BaseModel):
    meter_id: str
    start: AwareDatetime
    interval_minutes: int
    delivered: list[float]
    received: list[float]


async def main(messages: int, batch_size: int, datadir: str) -> None:
    settings, done = Settings(), asyncio.Event()
    sql = await asyncpg.connect(settings.database)
    await sql.execute(_SCHEMA)
    upsert = _UPSERT.format(old="old" if sql.get_server_version().major >= 18 else _OLD_ROW)
    app = faust.App(
        f"{settings.topic_prefix}-usual",
        broker=f"kafka://{settings.kafka}",
        datadir=datadir,
        loop=asyncio.get_running_loop(),
        web_enabled=False,
        topic_allow_declare=False,
        topic_disable_leader=True,
        stream_buffer_maxsize=4 * batch_size,
        stream_recovery_delay=0,
    )
    topic = app.topic(
        f"{settings.topic_prefix}.reads", key_serializer="raw", value_serializer="raw"
    )

    async def store(stream: StreamT[bytes]) -> None:
        began, left = 0.0, messages
        async for values in stream.take(batch_size, within=0.2):
            began = began or monotonic()
            rows = {}
            for reads in map(Reads.model_validate_json, values):
                step = timedelta(minutes=reads.interval_minutes)
                for n, energy in enumerate(zip(reads.delivered, reads.received, strict=True)):
                    rows[reads.meter_id, reads.start + n * step] = energy
            await sql.execute(upsert, *zip(*rows, strict=True), *zip(*rows.values(), strict=True))
            if (left := left - len(values)) <= 0:
                print(messages - left, monotonic() - began, flush=True)
                done.set()

    async def store_or_exit(stream: StreamT[bytes]) -> None:
        try:
            await store(stream)
        except Exception:  # Faust would start the agent again for ever.
            traceback.print_exc()
            os._exit(1)

    app.agent(topic)(store_or_exit)
    starting = asyncio.create_task(app.start())
    await done.wait()
    starting.cancel()
    os._exit(0)  # Faust takes seconds to stop, and there is nothing to keep.


if __name__ == "__main__":
    asyncio.run(main(int(sys.argv[1]), int(sys.argv[2]), sys.argv[3]))
