"""A command that cannot outlive the process that started it."""

import json
import os
import re
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from signal import SIGKILL, Signals

GUARD_SCRIPT = Path(__file__).with_name("guard.py")
VERSION_SECONDS = 10


@dataclass(frozen=True)
class Command:
    argv: Sequence[str | Path]
    cwd: Path
    user: tuple[int, int] | None = None
    """The user and group ids to run as. `cwd` is entered before they are taken."""


class GuardedProcess:
    """Gets `orphan_signal` if this process dies first. `held_fds` stay open until it has ended."""

    def __init__(
        self, command: Command, log: Path, orphan_signal: Signals, held_fds: Sequence[int]
    ) -> None:
        orders = {
            "argv": [str(word) for word in command.argv],
            "user": command.user,
            "parent_pid": os.getpid(),
            "orphan_signal": orphan_signal,
        }
        with log.open("wb") as output:
            self._guard = subprocess.Popen(
                [sys.executable, "-I", "-S", GUARD_SCRIPT, json.dumps(orders)],
                cwd=command.cwd,
                env=_environment(),
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=output,
                stderr=output,
                pass_fds=held_fds,
                # Ctrl-C then reaches only the caller, which still needs the servers to finish.
                start_new_session=True,
            )

    @property
    def exit_status(self) -> int | None:
        """None while it runs."""
        return self._guard.poll()

    def end(self, signal: Signals) -> None:
        """Signals the command and waits for it. Does nothing the second time."""
        pipe = self._guard.stdin
        if pipe is None or pipe.closed:
            return
        with suppress(BrokenPipeError):
            pipe.write(bytes([signal]))
        if self._guard.wait() < 0:
            # Someone killed the guard, which leaves the command alone in its process group.
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._guard.pid, SIGKILL)
        pipe.close()


def major_version(program: Path, user: tuple[int, int] | None = None) -> int:
    """As `--version` gives it, or 0 if `user` cannot run the program."""
    uid, gid = user or (None, None)
    try:
        printed = subprocess.check_output(
            [program, "--version"],
            cwd="/",
            env=_environment(),
            stdin=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            user=uid,
            group=gid,
            extra_groups=None if user is None else [],
            timeout=VERSION_SECONDS,
        )
    except (OSError, subprocess.SubprocessError):
        return 0
    number = re.search(rb"\d+", printed)
    return int(number[0]) if number else 0


def _environment() -> dict[str, str]:
    # Settings meant for the user's own PostgreSQL or Java must not reach ours.
    foreign = ("PG", "JAVA_", "_JAVA_", "JDK_JAVA_")
    return {name: value for name, value in os.environ.items() if not name.startswith(foreign)}
