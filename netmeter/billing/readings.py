"""An account's reads: each meter's intervals while it was attached, with its multiplier."""

from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from netmeter.billing.account import Account, Meter
from netmeter.billing.blocks import CHANNELS, MAX_MICRO_KWH_PER_MINUTE, Channel
from netmeter.billing.exact import ONE
from netmeter.billing.intervals import Intervals, intervals_of
from netmeter.billing.periods import Ints, Span
from netmeter.billing.runs import RunsByMeter
from netmeter.billing.times import Windows


class Feed(Struct, frozen=True):
    """One channel of one meter."""

    meter: Meter
    channel: Channel
    reads: Intervals
    implausible: Intervals | None = None
    """Reads that the multiplier would take past any real meter's. They are not in `reads`."""
    counts_from: int = 0
    """Where the same meter's previous attachment stops covering for this one."""

    @property
    def channel_name(self) -> str:
        return self.channel.name.lower()

    def gaps(self, span: Span) -> tuple[Span, ...]:
        """The parts of `span` that this feed should cover, and does not."""
        if self.meter.only not in (None, self.channel):
            return ()
        attached = self.meter.attached
        start, end = max(attached.start, self.counts_from, span.start), min(attached.end, span.end)
        return self.reads.times.gaps(Span(start, end)) if start < end else ()


class Readings(Struct, frozen=True):
    feeds: Sequence[Feed]

    def starting_in(self, span: Span) -> "Readings":
        return Readings([Feed(f.meter, f.channel, f.reads.starting_in(span)) for f in self.feeds])

    def of(self, channel: Channel) -> list[Intervals]:
        return [feed.reads for feed in self.feeds if feed.channel is channel]

    def summed_in(self, windows: Windows, channel: Channel) -> Ints:
        """Millionths of a kWh in each, over all meters."""
        sums = [feed.reads.summed_in(windows) for feed in self.feeds if feed.channel is channel]
        return sum(sums[1:], sums[0]) if sums else np.zeros(len(windows), np.int64)

    @property
    def starts(self) -> Ints:
        return np.concatenate([np.zeros(0, np.int64), *(feed.reads.starts for feed in self.feeds)])


def readings_of(account: Account, runs: RunsByMeter) -> Readings:
    feeds = []
    counted_to: dict[tuple[str, Channel], int] = {}
    for meter in account.meters:
        its = runs.get(meter.meter_id, ())
        for channel in CHANNELS:
            reads = intervals_of(its, channel).touching(meter.attached)
            # A read across a change of multiplier counts once, under the old one.
            feeds.append(_feed(meter, channel, reads, counted_to.get((meter.meter_id, channel), 0)))
            if len(reads):
                counted_to[meter.meter_id, channel] = int(reads.ends[-1])
    return Readings(feeds)


def _feed(meter: Meter, channel: Channel, reads: Intervals, counts_from: int) -> Feed:
    if counts_from:
        reads = reads[reads.starts >= counts_from]
    if (multiplier := meter.multiplier) == 1:
        return Feed(meter, channel, reads, None, counts_from)
    most = MAX_MICRO_KWH_PER_MINUTE // max(multiplier, ONE)
    over = reads.micro_kwh > (reads.ends - reads.starts) * most
    plausible = reads[~over] if over.any() else reads
    return Feed(meter, channel, plausible.multiplied(multiplier), reads[over], counts_from)
