"""The connection pool, transactions, and what counts as an outage."""

import re
from collections.abc import AsyncIterator, Callable
from contextlib import (
    AbstractAsyncContextManager,
    AbstractContextManager,
    asynccontextmanager,
    nullcontext,
    suppress,
)
from datetime import datetime
from ssl import SSLError
from typing import Any, Literal
from urllib.parse import urlsplit
from uuid import uuid4

import asyncpg

from netmeter.errors import DeadlockError, NetmeterError, OutageError, UsageError
from netmeter.settings import Settings
from netmeter.store.accounts import Accounts
from netmeter.store.balances import Balances
from netmeter.store.bills import Bills
from netmeter.store.catalogue import Catalogue
from netmeter.store.checkpoints import Checkpoints
from netmeter.store.dead_letters import DeadLetters
from netmeter.store.holds import Holds
from netmeter.store.lanes import Lanes
from netmeter.store.listings import Listings
from netmeter.store.offsets import Offsets
from netmeter.store.outbox import Outbox
from netmeter.store.queries import Connection
from netmeter.store.reads import ReadRuns
from netmeter.store.requests import Requests
from netmeter.store.retention import Retention
from netmeter.store.schema import Schema

_CONNECT_SECONDS = 10
_STATEMENT_SECONDS = 300

_SIGNS_OF_A_POOLER = (
    asyncpg.DuplicatePreparedStatementError,
    asyncpg.InvalidSQLStatementNameError,
)
_PASSING_FAULTS = (
    *_SIGNS_OF_A_POOLER,
    OSError,
    asyncpg.PostgresConnectionError,
    asyncpg.OperatorInterventionError,
    asyncpg.InsufficientResourcesError,
    asyncpg.PostgresSystemError,
    asyncpg.TransactionRollbackError,
    asyncpg.IdleInTransactionSessionTimeoutError,
    asyncpg.ReadOnlySQLTransactionError,
    asyncpg.LockNotAvailableError,
    asyncpg.InternalClientError,
)

Watch = Callable[[], AbstractContextManager[None]]
"""Is entered around each transaction."""


class Transaction:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self.schema = Schema(connection)
        self.offsets = Offsets(connection)
        self.reads = ReadRuns(connection)
        self.lanes = Lanes(connection)
        self.retention = Retention(connection)
        self.catalogue = Catalogue(connection)
        self.accounts = Accounts(connection)
        self.balances = Balances(connection)
        self.bills = Bills(connection)
        self.checkpoints = Checkpoints(connection)
        self.requests = Requests(connection)
        self.holds = Holds(connection)
        self.dead_letters = DeadLetters(connection)
        self.outbox = Outbox(connection)
        self.listings = Listings(connection)

    async def clock(self) -> datetime:
        """The database's time, which all workers share."""
        now: datetime = await self._connection.fetchval("SELECT clock_timestamp()")
        return now


class Database:
    def __init__(
        self,
        pool: "asyncpg.Pool[asyncpg.Record]",
        place: str,
        idle_seconds: int,
        watch: Watch,
    ) -> None:
        self._pool = pool
        self._watch = watch
        self._place = place
        # A frozen worker's locks must not outlast it. Workers look rows up by key, and for that
        # JIT costs more than the query takes, and a bitmap twice what a plain index scan does.
        self._prelude = (
            f"SET LOCAL idle_in_transaction_session_timeout = '{idle_seconds:d}s';"
            "SET LOCAL jit = off; SET LOCAL enable_bitmapscan = off"
        )

    @asynccontextmanager
    async def transaction(self, *, snapshot: bool = False) -> AsyncIterator[Transaction]:
        """Commits unless the block raises. Raises `OutageError` where trying again may work."""
        isolation: Literal["repeatable_read", "read_committed"]
        isolation = "repeatable_read" if snapshot else "read_committed"
        try:
            with self._watch():
                async with (
                    self._pool.acquire() as connection,
                    connection.transaction(isolation=isolation, readonly=snapshot),
                ):
                    await connection.execute("SET LOCAL jit = off" if snapshot else self._prelude)
                    yield Transaction(connection)
        except Exception as error:
            if _is_passing(error):
                raise _outage(self._place, error) from error
            raise

    @asynccontextmanager
    async def rehearsal(self) -> AsyncIterator[Transaction]:
        """A transaction that is always rolled back."""
        with suppress(_RehearsalOverError):
            async with self.transaction() as tx:
                yield tx
                raise _RehearsalOverError


class _RehearsalOverError(Exception):
    pass


class _Pooled(asyncpg.Connection):
    def _get_unique_id(self, prefix: str) -> str:
        """A cursor names its statement even with the cache off, and others share the backend."""
        return f"netmeter_{prefix}_{uuid4().hex}"


def connect_as(settings: Settings, **options: Any) -> AbstractAsyncContextManager[Database]:
    return connect(settings.database, pgbouncer=settings.database_pgbouncer, **options)


@asynccontextmanager
async def connect(
    url: str,
    *,
    pgbouncer: bool = False,
    idle_seconds: int = 60,
    most_connections: int = 8,
    watch: Watch = nullcontext,
) -> AsyncIterator[Database]:
    place = _place_of(url)
    # The next transaction may get another backend, which has not seen our prepared statements.
    pooled: dict[str, Any] = {"statement_cache_size": 0, "connection_class": _Pooled}
    try:
        pool = await asyncpg.create_pool(
            url,
            min_size=1,
            max_size=most_connections,
            timeout=_CONNECT_SECONDS,
            command_timeout=_STATEMENT_SECONDS,
            reset=_leave_as_is,
            server_settings={"application_name": "netmeter"},
            **pooled if pgbouncer else {},
        )
    except (FileNotFoundError, IsADirectoryError, PermissionError, SSLError) as error:
        raise NetmeterError(
            f"cannot connect to PostgreSQL at {place}: {error.strerror}; check the host, "
            "and sslrootcert, sslcert and sslkey in NETMETER_DATABASE_URL"
        ) from None
    except asyncpg.ClientConfigurationError as error:
        raise UsageError(f"NETMETER_DATABASE_URL is not a PostgreSQL URL: {error}") from None
    except ValueError:
        # Its text quotes the part that would not parse, which is most often the password.
        raise UsageError(
            "NETMETER_DATABASE_URL is not a PostgreSQL URL such as "
            "postgresql://user:password@host:5432/name; write / ? # @ in a password as %2F %3F "
            "%23 %40"
        ) from None
    except _PASSING_FAULTS as error:
        raise _outage(place, error) from error
    except (asyncpg.PostgresError, asyncpg.InterfaceError) as error:
        raise NetmeterError(f"PostgreSQL at {place} refused the connection: {error}") from None
    try:
        yield Database(pool, place, idle_seconds, watch)
    finally:
        pool.terminate()


async def _leave_as_is(_: object) -> None:
    """Nothing here outlives a transaction, so a connection needs no reset between two."""


def _is_passing(error: Exception) -> bool:
    # asyncpg reports a lost connection and a bad argument as the same class.
    lost = isinstance(error, asyncpg.InterfaceError) and not isinstance(error, ValueError)
    return lost or isinstance(error, _PASSING_FAULTS)


def _outage(place: str, error: Exception) -> OutageError:
    cause = str(error).partition("\n")[0] or "no answer"
    if isinstance(error, _SIGNS_OF_A_POOLER):
        cause += "; behind PgBouncer, set NETMETER_DATABASE_PGBOUNCER=true"
    kind = DeadlockError if isinstance(error, asyncpg.DeadlockDetectedError) else OutageError
    return kind(f"cannot use PostgreSQL at {place}: {cause}")


def _place_of(url: str) -> str:
    """The URL's host and database, never its password."""
    url = re.sub(r"password=[^&]*", "", url)
    try:
        parts = urlsplit("//" + url.rpartition("@")[2] if "@" in url else url)
    except ValueError:
        return "the given address"
    return f"{parts.netloc or 'the default host'}{parts.path}"
