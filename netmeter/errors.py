"""Failures that are the user's to fix, as opposed to bugs."""


class NetmeterError(Exception):
    """Says in one line what is wrong and what to do. Shown without a traceback."""


class UsageError(NetmeterError):
    """The command or its settings make no sense."""


class OutageError(NetmeterError):
    """A server cannot be used just now. Workers wait and retry; other commands give up."""


class DeadlockError(OutageError):
    """Postgres gave this transaction up so that another could go on."""


def told_as_a_bug(error: Exception) -> str:
    """For events and replies, which must not carry whatever the error's own text quotes."""
    return f"netmeter failed with {type(error).__name__}; see the worker's log and report it"
