"""Results go to standard output; progress, notes and errors to standard error."""

import json
import logging
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date
from decimal import Decimal
from enum import IntEnum
from fractions import Fraction
from time import monotonic

from msgspec import Struct, structs
from rich.console import Console
from rich.text import Text

from netmeter.billing.exact import written

_QUIET_SECONDS = 5

# Users' text is never markup.
stdout = Console(markup=False, emoji=False, highlight=False)
stderr = Console(markup=False, emoji=False, highlight=False, stderr=True, soft_wrap=True)


class Exit(IntEnum):
    DONE = 0
    FAILED = 1
    USAGE = 2
    INCOMPLETE = 3
    """Done, but some input was rejected or some bill is held."""


def say(note: object) -> None:
    stderr.print(str(note))


def emit(line: str) -> None:
    """A line for programs: UTF-8 whatever the locale, and never wrapped."""
    try:
        sys.stdout.buffer.write(line.encode() + b"\n")
    except BrokenPipeError:
        # As after `| head`. Let out of a transaction, it would pass for a lost database.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(Exit.FAILED)


def emit_json(document: object) -> None:
    emit(json.dumps(document, default=_as_plain, ensure_ascii=False, separators=(",", ":")))


def _as_plain(value: object) -> object:
    """Numbers never have an exponent."""
    match value:
        case Struct():
            return structs.asdict(value)
        case Decimal():
            return f"{value:f}"
        case Fraction():
            return written(value, most=12)
        case date():
            return value.isoformat()
    return str(value)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


@contextmanager
def progress(first: str) -> Iterator[Callable[[str], None]]:
    """A spinner on a terminal; elsewhere a line now and then, and none for quick work."""
    if stderr.is_terminal:
        with stderr.status(Text(first)) as status:
            yield lambda text: status.update(Text(text))
        return
    told_at = monotonic()

    def tell(text: str) -> None:
        nonlocal told_at
        if monotonic() - told_at > _QUIET_SECONDS:
            told_at = monotonic()
            say(text)

    yield tell


class Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(self.format(record))


def start_logging(handler: logging.Handler | None = None, level: int = logging.WARNING) -> None:
    """Libraries stay quiet: their failures reach us as errors."""
    logging.basicConfig(
        format="%(message)s", handlers=[handler or Notes()], level=logging.CRITICAL, force=True
    )
    logging.getLogger("netmeter").setLevel(level)
