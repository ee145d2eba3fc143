"""PostgreSQL on loopback TCP, behind a generated password."""

import secrets
from functools import partial
from pathlib import Path
from signal import SIGINT, SIGQUIT

from netmeter.embedded.pg_programs import Programs, find_programs
from netmeter.embedded.ports import HOST
from netmeter.embedded.process import Command
from netmeter.embedded.server import Recipe
from netmeter.embedded.workspace import Workspace, write_private
from netmeter.errors import NetmeterError

FOLDER = "postgres"
SUPERUSER = "netmeter"
SETTINGS = {"listen_addresses": HOST, "unix_socket_directories": "", "max_connections": 200}


def database_url(port: int, password: str) -> str:
    return f"postgresql://{SUPERUSER}:{password}@{HOST}:{port}/postgres"


def stored_password(root: Path) -> str:
    """Made on first use, and the same from then on."""
    file = root / "password"
    if not file.exists():
        if (root / FOLDER).exists():
            raise NetmeterError(f"{file} is missing; restore it, or choose another folder")
        write_private(file, secrets.token_hex(24))
    return file.read_text().strip()


def postgres_recipe(workspace: Workspace, port: int, password: str) -> Recipe:
    programs = find_programs(workspace.root / FOLDER, workspace.scratch)
    return Recipe(
        name="PostgreSQL",
        folder=FOLDER,
        set_up=partial(_initdb, programs, workspace, password),
        serve=partial(_serve, programs, port),
        ready_line="database system is ready to accept connections",
        stop_signal=SIGINT,  # SIGTERM would wait for every client to leave.
        # As abrupt as SIGKILL for the data, but it frees shared memory and ends the backends.
        kill_signal=SIGQUIT,
    )


def _initdb(programs: Programs, workspace: Workspace, password: str, folder: Path) -> Command:
    password_file = workspace.scratch / "initdb-password"
    write_private(password_file, password)
    programs.hand_over(password_file)
    programs.hand_over(folder)
    options = [
        f"--username={SUPERUSER}",
        f"--pwfile={password_file}",
        "--auth=scram-sha-256",
        "--encoding=UTF8",
        "--locale=C",
        *([] if workspace.kept else ["--no-sync"]),  # Of initdb's own files, not of commits.
    ]
    return programs.command("initdb", folder, options)


def _serve(programs: Programs, port: int, folder: Path) -> Command:
    options = [f"--{name}={value}" for name, value in (SETTINGS | {"port": port}).items()]
    return programs.command("postgres", folder, options)
