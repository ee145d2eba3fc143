"""Runs the scenarios on throw-away servers, with durability on, and prints their figures."""

import argparse
import asyncio
import logging
import sys
from collections.abc import Callable
from functools import partial

from benchmarks import scenarios
from benchmarks.rig import Site, new_site
from netmeter.embedded import Servers, local_servers

_SCENARIOS: dict[str, Callable[[Site, range], scenarios.Figures]] = {
    "cycle": scenarios.cycle,
    "single": scenarios.single,
    "trickle": scenarios.trickle,
    "backlog": scenarios.backlog,
    "edge": scenarios.edge,
    "tenfold": scenarios.tenfold,
    "demand": scenarios.demand,
    **{f"workers-{n}": partial(scenarios.scale_out, workers=n) for n in (1, 2, 4)},
}


async def run(servers: Servers, names: list[str], accounts: int) -> bool:
    """Whether every check of the bills passed."""
    right = True
    for name in names:
        async with new_site(servers) as site:
            print(f"\n{name}, on PostgreSQL {await site.sql.fetchval('SHOW server_version')}")
            for setting in ("fsync", "synchronous_commit", "full_page_writes"):
                assert await site.sql.fetchval(f"SHOW {setting}") == "on"
            async for label, figure in _SCENARIOS[name](site, range(accounts)):
                print(
                    f"  {label:<48}{figure if isinstance(figure, bool) else f'{figure:,}'!s:>12}",
                    flush=True,
                )
                right &= figure is not False
    return right


def main() -> None:
    parser = argparse.ArgumentParser(prog="./dev bench", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=_SCENARIOS, default=list(_SCENARIOS))
    parser.add_argument("--accounts", type=int, default=10_000)
    options = parser.parse_args()
    logging.disable(logging.ERROR)  # aiokafka reports every retry on a topic that is new.
    with local_servers() as servers:
        sys.exit(0 if asyncio.run(run(servers, options.only, options.accounts)) else 1)


if __name__ == "__main__":
    main()
