"""An explanation of a bill, laid out for people or for programs."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import groupby

from msgspec.structs import asdict

from netmeter.billing.exact import total, written
from netmeter.billing.hourly import Hour
from netmeter.billing.periods import clock_text
from netmeter.cli.tables import show, show_lines, show_priced
from netmeter.cli.terminal import emit_json, stdout
from netmeter.handlers.explain import Explanation
from netmeter.schemas.bill import BillReady, Issued

_REPLACED_SHOWN = 20


def as_json(found: Explanation) -> None:
    def timed(item: dict[str, object], start: int) -> dict[str, object]:
        return {"start": clock_text(start, found.zone)} | {
            k: v for k, v in item.items() if k != "span"
        }

    emit_json(
        {
            "event": found.event.model_dump(mode="json"),
            "previous": found.previous and found.previous.model_dump(mode="json"),
            "caveat": found.caveat,
            "replaced_reads": found.replaced_reads,
            "peaks": [timed(asdict(peak), peak.span.start) for peak in found.peaks],
            "hours": [timed(asdict(hour), hour.span.start) for hour in found.hours],
        }
    )


def as_tables(found: Explanation, *, hourly: bool) -> None:
    event = found.event
    _line(f"{event.type} {event.event_id}, version {event.version}, issued on {event.issued_on}")
    if isinstance(event, BillReady):
        _show_amounts(event)
    for peak in found.peaks:
        at = clock_text(peak.span.start, found.zone)
        when = f" in {peak.time_of_use}" if peak.time_of_use else ""
        _line(f"Highest {peak.span.minutes}-minute demand{when}: {written(peak.kw)} kW from {at}")
    if found.previous:
        _show_change(found, found.previous)
    if found.caveat:
        _line(f"\nNo hours are shown: {found.caveat}.")
    else:
        _show_hours(found, hourly=hourly)


def _line(text: str) -> None:
    stdout.print(text, soft_wrap=True)


def _show_amounts(bill: BillReady) -> None:
    show_lines(bill)
    usage = bill.usage
    rates = ", then ".join(" + ".join((s.rate, *s.riders)) for s in bill.schedules)
    _line(f"Rate: {rates}. Programme: {bill.program or 'none'}.")
    _line(
        f"Energy: {usage.delivered_kwh} kWh in and {usage.received_kwh} out net to "
        f"{usage.net_import_kwh} in and {usage.net_export_kwh} out; the kWh bank leaves "
        f"{usage.billed_kwh} to bill."
    )
    for warning in bill.warnings:
        _line(f"Warning: {warning}")
    if bill.earnings:
        show_priced(bill.earnings, "Earned", bill.bank.usd.earned, "What the export was worth")
    if bill.payouts:
        show_priced(bill.payouts, "Paid out", bill.payout, "What was paid out")


def _show_change(found: Explanation, previous: Issued) -> None:
    event = found.event
    stdout.print(f"\nSince version {previous.version}: {event.adjustment} more", style="bold")
    for reason in event.reasons:
        _line(f"Changed: {reason}")
    before, after = _figures(previous), _figures(event)
    if rows := [
        (name, str(before[name]), str(after[name]))
        for name in dict.fromkeys([*before, *after])
        if before[name] != after[name]
    ]:
        show(("Figure", ">Was", ">Is"), rows)
    if replaced := found.replaced_reads:
        rows_ = [
            (
                read["meter_id"],
                read["interval_start"].astimezone(found.zone).isoformat(timespec="minutes"),
                read["channel"],
                f"{read['kwh'].normalize():f}",
                read["quality"],
            )
            for read in replaced[:_REPLACED_SHOWN]
        ]
        title = f"Reads that were replaced ({len(rows_)} of {len(replaced):,})"
        show(("Meter", "From", "Channel", ">kWh", "Quality"), rows_, title)


def _figures(event: Issued) -> defaultdict[str, Decimal]:
    figures: defaultdict[str, Decimal] = defaultdict(Decimal)
    if isinstance(event, BillReady):
        figures |= {name.replace("_", " "): Decimal(value) for name, value in event.usage}
        for line in event.lines:
            figures[f"line {line.name}"] += Decimal(line.amount)
        for unit, statement in event.bank:
            figures |= {f"{unit} bank {name}": Decimal(value) for name, value in statement}
        figures |= {name: Decimal(getattr(event, name)) for name in ("total", "payout", "deferred")}
    return figures


def _show_hours(found: Explanation, *, hourly: bool) -> None:
    def label(hour: Hour) -> str:
        return clock_text(hour.span.start, found.zone)[: None if hourly else len("2025-01-31")]

    uses = sorted({(p.series, p.flow) for hour in found.hours for p in hour.priced})
    series = sorted({name for name, _ in uses}) if hourly else []
    headings = [
        *("Hour" if hourly else "Day", ">In kWh", ">Out kWh", ">Net kWh"),
        *(f">{name}\n$/kWh" for name in series),
        *(f">{name} on\n{flow} $" for name, flow in uses),
        "Notes",
    ]
    rows = [(at, *_sums(list(hours), series, uses)) for at, hours in groupby(found.hours, label)]
    rows.append(("All", *_sums(found.hours, [""] * len(series), uses)))
    show(headings, rows, "Hour by hour" if hourly else "Day by day (--hours shows each hour)")


def _sums(
    hours: Sequence[Hour], series: Sequence[str], uses: Sequence[tuple[str, str]]
) -> Iterator[str]:
    delivered = total(hour.delivered_kwh for hour in hours)
    received = total(hour.received_kwh for hour in hours)
    yield from map(written, (delivered, received, delivered - received))
    priced = [priced for hour in hours for priced in hour.priced]
    for name in series:
        yield next((written(p.usd_per_kwh, least=2) for p in priced if p.series == name), "")
    for use in uses:
        yield written(total(p.usd for p in priced if (p.series, p.flow) == use), least=6)
    period = hours[0].time_of_use if len(hours) == 1 else None
    yield ", ".join(filter(None, (period, "estimated" * any(hour.estimated for hour in hours))))
