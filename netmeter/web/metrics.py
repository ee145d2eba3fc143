"""Prometheus metrics. They are read when scraped, so the hot paths pay nothing for them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from prometheus_client import ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from netmeter.handlers.status import Status
from netmeter.streams.loops import Progress
from netmeter.web.monitor import Look

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"

_GAUGES = {
    "stale_balances": "Accounts whose running balance awaits a change of terms or prices.",
    "due_accounts": "Accounts with a cycle to close or a bill to look at again.",
    "close_delay_seconds": "How long the account that has been due the longest has waited.",
    "waiting_bills": "Due bills that are waiting for data, within the grace period.",
    "held_bills": "Due bills that are held.",
    "unanswered_requests": "Requests that are stored and not yet answered.",
    "outbox_events": "Events that Kafka has not acknowledged yet.",
    "outbox_age_seconds": "The age of the oldest event in the outbox.",
    "dead_letters": "Rejected messages that have not been sent again.",
}


@dataclass(frozen=True)
class Scrape:
    look: Look
    worker: Progress | None

    def text(self) -> bytes:
        return generate_latest(self)

    def collect(self) -> Iterator[Metric]:
        up = {server: server not in self.look.problems for server in ("kafka", "postgres")}
        yield _by("server", up, GaugeMetricFamily, "server_up", "Whether the server answered.")
        # What cannot be known is left out, since a zero would say that all is well.
        if self.look.status:
            yield from _of_the_service(self.look.status)
        if self.worker:
            yield from _of_the_worker(self.worker)
        yield from ProcessCollector(registry=None).collect()


def _of_the_service(status: Status) -> Iterator[Metric]:
    yield _by("topic", status.lag, GaugeMetricFamily, "lag_messages", "Input not yet stored.")
    for name, meaning in _GAUGES.items():
        yield GaugeMetricFamily(f"netmeter_{name}", meaning, getattr(status, name))


def _of_the_worker(done: Progress) -> Iterator[Metric]:
    for name, meaning, count in (
        ("messages", "Input messages that this worker took in.", done.records),
        ("reads", "Meter intervals that this worker took in, repeats included.", done.reads),
        ("rejects", "Messages that this worker set aside as dead letters.", done.rejected),
        ("bills_issued", "Bills that this worker issued or cancelled unasked.", done.issued),
        ("events_published", "Events that this worker published.", done.events),
    ):
        yield CounterMetricFamily(f"netmeter_{name}", meaning, count)
    outages = {name: pulse.outages for name, pulse in done.pulses.items()}
    silences = {name: round(pulse.silent_seconds, 3) for name, pulse in done.pulses.items()}
    yield _by("task", outages, CounterMetricFamily, "retries", "Retries after a server failed.")
    yield _by("task", silences, GaugeMetricFamily, "silence_seconds", "Time without progress.")


def _by(
    label: str,
    values: Mapping[str, float],
    kind: type[GaugeMetricFamily | CounterMetricFamily],
    name: str,
    meaning: str,
) -> Metric:
    family = kind(f"netmeter_{name}", meaning, labels=[label])
    for key, value in values.items():
        family.add_metric([key], value)
    return family
