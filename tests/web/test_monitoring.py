import asyncio
import json
import socket

from tests.support.command import netmeter
from tests.support.messages import FLAT, account, month, reads
from tests.support.service import eventually
from tests.support.web import ready, site_of

TOKEN = "a-token-of-some-length"


async def test_metrics_count_the_work_and_the_log_is_json(service):
    worker = service.start_worker("--as-of", "2025-02-10")
    await service.send(FLAT, account(), account("silent"), month(1, 10))
    days = [reads("2025-02-01", "2025-02-02", kwh) for kwh in (-1, 1)]
    await service.send_raw("reads", *(json.dumps(day).encode() for day in days))
    site = await ready(worker)

    def once_published():
        # A bill, a hold and a dead letter.
        return (found := site.metrics())["netmeter_events_published_total"] == 3 and found

    await eventually(once_published)
    await asyncio.sleep(0.6)  # The service's figures may be half a second old.
    metrics = site.metrics()
    assert (metrics["netmeter_reads_total"], metrics["netmeter_bills_issued_total"]) == (32 * 24, 1)
    assert (metrics["netmeter_messages_total"], metrics["netmeter_rejects_total"]) == (6, 1)
    assert (metrics["netmeter_held_bills"], metrics["netmeter_dead_letters"]) == (1, 1)
    assert metrics["netmeter_lag_messages", service.topic("reads")] == 0

    lines = [json.loads(line) for line in worker.log.read_text().splitlines()]
    assert lines[0]["address"] == site.address
    (rejection,) = [line for line in lines if line["level"] == "warning"]
    assert (rejection["topic"], rejection["partition"]) == (service.topic("reads"), 0)
    assert service.settings.secrets[0] not in worker.log.read_text()


async def test_close_delay_and_outbox_age_are_those_of_the_oldest(service):
    console = service.start("console")
    await service.settle(FLAT, account(), account("other"), as_of="2025-01-02")
    await service.rows(
        "UPDATE account SET changed_at = NULL, wake_at = now() - CASE account_id "
        "WHEN 'home' THEN interval '2 hours' ELSE interval '1 hour' END"
    )
    await service.rows(
        "INSERT INTO outbox (topic, headers, created_at) "
        "VALUES ('bills', '{}', now() - interval '1 hour'), ('bills', '{}', now())"
    )
    metrics = (await site_of(console)).metrics()
    assert (metrics["netmeter_due_accounts"], metrics["netmeter_outbox_events"]) == (2, 2)
    assert metrics["netmeter_close_delay_seconds"] // 3600 == 2
    assert metrics["netmeter_outbox_age_seconds"] // 3600 == 1
    assert "netmeter_messages_total" not in metrics


async def test_health_fails_while_a_worker_is_stuck_or_cut_off(servers, new_service):
    service = await new_service(stall_seconds=3)
    site = await ready(service.start_worker())

    async with service.connection() as blocker, blocker.transaction():
        await blocker.execute("LOCK input_offset IN SHARE MODE")
        await service.send(month(1))
        await eventually(lambda: "Consumer has made no progress" in site.get("/healthz").text)
        assert (site.get("/healthz").status, site.get("/readyz").status) == (503, 503)
    await eventually(lambda: site.get("/healthz").status == 200)

    await asyncio.to_thread(servers.postgres.kill)
    try:
        await eventually(lambda: site.get("/readyz").json["problems"] == ["cannot use postgres"])
        metrics = site.metrics()
        assert metrics["netmeter_server_up", "postgres"] == 0
        assert metrics["netmeter_server_up", "kafka"] == 1
        assert "netmeter_held_bills" not in metrics
        assert site.get("/api/holds").status == 503
    finally:
        await asyncio.to_thread(servers.postgres.start)
    await eventually(lambda: site.get("/readyz").status == 200)


async def test_workers_on_one_host_take_different_ports(new_service):
    service = await new_service(http_port=None)
    workers = [service.start_worker(), service.start_worker()]
    first, second = [await ready(worker) for worker in workers]
    assert first.address != second.address


async def test_a_chosen_port_that_is_taken_stops_only_what_would_listen(new_service):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        service = await new_service(http_port=port)
        ran = await service.command("worker")
        assert (await service.settle(as_of=None)).reached_idle
    assert ran.status == 1
    assert f"cannot listen on 127.0.0.1 port {port}: Address already in use" in ran.err


def test_any_address_but_loopback_is_refused_without_a_token():
    ran = netmeter("console", env={"NETMETER_HTTP_HOST": "0.0.0.0"})
    assert ran.status == 2
    assert "set NETMETER_HTTP_TOKEN" in ran.err


async def test_a_token_guards_all_data_but_not_the_probes(new_service):
    service = await new_service(http_token=TOKEN)
    console = service.start("console")
    site = await ready(console)
    for path in ("/api/accounts", "/api/status", "/metrics", "/%61pi/accounts"):
        for given in ("", f"Bearer {TOKEN}x", f"Basic {TOKEN}", "Bearer é"):
            assert site.get(path, headers={"Authorization": given}).status == 401
        allowed = {"Authorization": f"Bearer {TOKEN}", "Host": "a.example"}
        assert site.get(path, headers=allowed).status == 200
    assert (site.get("/healthz").status, site.get("/").status) == (200, 200)
    assert TOKEN not in console.log.read_text()
