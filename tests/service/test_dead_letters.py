import json

import pytest

from tests.support.bad_input import BAD_INPUT
from tests.support.messages import FLAT, account, month


async def test_bad_messages_are_set_aside_whole_and_their_neighbours_billed(service):
    await service.send(FLAT)
    for topic in {topic for topic, _, _ in BAD_INPUT}:
        await service.send_raw(topic, *(value for its, value, _ in BAD_INPUT if its == topic))
    progress = await service.settle(account(), month(1, 10), as_of="2025-02-01")

    assert await service.totals() == ["13.00"]
    letters = await service.records("dead-letters")
    assert progress.rejected == len(letters) == len(BAD_INPUT)
    for topic, value, reason in BAD_INPUT:
        headers = dict(next(letter for letter in letters if letter.value == value).headers)
        assert reason in headers["reason"].decode()
        assert headers["topic"].decode() == service.topic(topic)
    assert {letter.key for letter in letters} == {b"k"}


async def test_a_message_on_the_wrong_topic_is_told_where_it_belongs(service):
    await service.send_raw("reads", json.dumps(account()).encode(), key=None)
    await service.settle(as_of="2025-02-01")
    assert await service.rows('SELECT partition, "offset", reason FROM dead_letters') == [
        (0, 0, "type: this message belongs on the accounts topic, not reads")
    ]


async def test_a_letter_too_large_to_publish_blocks_nothing(service):
    huge = b"x" * (12 * 2**20)
    async with service.producer(compression_type="gzip") as producer:
        await producer.send_and_wait(service.topic("reads"), huge)
    await service.settle(FLAT, account(), month(1), as_of="2025-02-01")
    (letter,) = await service.records("dead-letters")
    assert dict(letter.headers)["omitted"] == b"too large"
    assert await service.value("SELECT value FROM dead_letters") == huge
    assert len(await service.events()) == 1


@pytest.mark.parametrize("codec", ["lz4", "snappy", "zstd"])
async def test_compressed_input_is_read(service, codec):
    await service.send(FLAT, account(), month(1), compression_type=codec)
    await service.settle(as_of="2025-02-01")
    assert await service.totals() == ["12.00"]


async def test_text_that_looks_like_sql_or_markup_stays_text(service):
    name = "[bold]'); DROP TABLE bill; --{\\\"é"
    await service.settle(FLAT, account(name), month(1, meter=f"m-{name}"), as_of="2025-02-01")
    assert name in (await service.command("bills", name)).out
