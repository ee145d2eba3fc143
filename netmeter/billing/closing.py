"""The one function behind `calc`, first bills, rebills and previews: facts in, due bills out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime

from netmeter.billing.bill import Bill
from netmeter.billing.carry import Carry
from netmeter.billing.cycles import Cycle, cycle_from
from netmeter.billing.examination import Examiner
from netmeter.billing.facts import Facts, Patience
from netmeter.billing.groups import awaited
from netmeter.billing.periods import Now, Period, start_of
from netmeter.billing.problems import Cause, Hold, Problem
from netmeter.billing.remote import settle_day
from netmeter.billing.worksheet import Worksheet


@dataclass(slots=True)
class Closing:
    """One account's share of the outcome."""

    carry: Carry
    bills: list[Bill] = field(default_factory=list)
    checkpoints: dict[date, Carry] = field(default_factory=dict)
    """The carry after each day that changed it. A group can resume from any one day."""
    hold: Hold | None = None
    look_again: datetime | None = None
    """When time alone will next change the outcome, on the account's wall clock."""
    estimated: bool = False
    unmeasured: set[Period] = field(default_factory=set)


def close(
    group: Sequence[Facts],
    *,
    now: Now,
    patience: Patience,
    resume: Mapping[str, Carry] | None = None,
    at_least_through: date = date.min,
) -> dict[str, Closing]:
    """Bills a group's cycles that have ended, day by day. Each account stops at its first hold.

    Cycles that end by `at_least_through` count as ended whatever `now` says, so that a clock
    set back never withdraws a bill.
    """
    run = _Run(group, now, patience, resume or {})
    through = max(at_least_through, min(now.today(facts.account.zone) for facts in group))
    while due := run.next_due(through):
        run.close_day(due)
    return run.outcome()


class _Run:
    def __init__(
        self, group: Sequence[Facts], now: Now, patience: Patience, resume: Mapping[str, Carry]
    ) -> None:
        self._accounts = {facts.account.account_id: facts.account for facts in group}
        self._examiners = {
            id_: Examiner(facts, self._accounts, now.wall_clock(facts.account.zone), patience)
            for id_, facts in zip(self._accounts, group, strict=True)
        }
        self._carries = {id_: resume.get(id_, Carry()) for id_ in self._accounts}
        self._closings = {id_: Closing(carry) for id_, carry in self._carries.items()}
        self._holds: dict[str, Hold] = {}
        self._pending: dict[str, Cycle] = {}
        """The next cycle of each account that has one, and is not held."""
        for id_ in self._accounts:
            self._move_on(id_)

    def next_due(self, through: date) -> dict[str, Cycle]:
        """The cycles that end soonest, if that is by `through`."""
        if (day := self._next_day) > through:
            return {}
        return {id_: cycle for id_, cycle in self._pending.items() if cycle.period.end == day}

    def close_day(self, due: Mapping[str, Cycle]) -> None:
        sheets: dict[str, Worksheet] = {}
        for id_, cycle in due.items():
            del self._pending[id_]
            match self._examiners[id_].examine(cycle, self._carries[id_]):
                case Hold() as hold:
                    self._holds[id_] = hold
                case sheet:
                    sheets[id_] = sheet
        while self._holds and self._hold_those_waiting(sheets):
            sheets = {id_: sheet for id_, sheet in sheets.items() if id_ not in self._holds}

        for bill in settle_day(list(sheets.values()), self._carries, self._accounts):
            self._closings[bill.account_id].bills.append(bill)
            self._move_on(bill.account_id)
        (day,) = {cycle.period.end for cycle in due.values()}
        for id_, closing in self._closings.items():
            if self._carries[id_] is not closing.carry:
                closing.carry = closing.checkpoints[day] = self._carries[id_]

    def outcome(self) -> dict[str, Closing]:
        next_day = self._next_day
        for id_, closing in self._closings.items():
            examiner = self._examiners[id_]
            closing.hold, closing.estimated = self._holds.get(id_), examiner.estimated
            closing.unmeasured = examiner.unmeasured
            # Every member wakes for the group's next day, as the last zone to reach it decides.
            times = [closing.hold and closing.hold.waiting_until]
            times += [start_of(next_day)] if next_day != date.max else []
            closing.look_again = min(
                (t for t in times if t and t > examiner.wall_clock), default=None
            )
        return self._closings

    @property
    def _next_day(self) -> date:
        return min([date.max, *[cycle.period.end for cycle in self._pending.values()]])

    def _move_on(self, id_: str) -> None:
        if cycle := cycle_from(self._accounts[id_], self._carries[id_].billed_through):
            self._pending[id_] = cycle

    def _hold_those_waiting(self, sheets: Mapping[str, Worksheet]) -> bool:
        """Whether any was newly held, which may hold others in turn."""
        waiting = {
            id_: self._waiting(sheet, others)
            for id_, sheet in sheets.items()
            if (
                others := awaited(
                    sheet.account, sheet.terms, self._holds, self._carries, self._accounts
                )
            )
        }
        self._holds |= waiting
        return bool(waiting)

    def _waiting(self, sheet: Worksheet, others: list[str]) -> Hold:
        """It is only waiting, as opposed to held, while all that it waits for are."""
        holds = {other: self._holds[other] for other in others}
        problems = tuple(
            Problem(Cause.EARLIER_BILL, f"waits for the bill of {other} for {hold.period}")
            for other, hold in holds.items()
        )
        deadlines = [hold.waiting_until for hold in holds.values() if hold.waiting_until]
        until = min(deadlines) if len(deadlines) == len(holds) else None
        return Hold(sheet.terms.cycle.period, problems, until)
