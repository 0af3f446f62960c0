"""A production installation of the test's own: PostgreSQL, Redis, two web servers and two sets of workers and beat."""

import glob
import os
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psycopg
import redis

from tests import processes
from tests.outside import unavailable

WEBS, WORKERS = ("web-a", "web-b"), ("worker-a", "worker-b")
USERS = ("staff", "fjellkraft", "elvekraft")
TOKENS = (
    "from django.core.management import call_command\n"
    f"for user in {USERS}: call_command('token', user)"  # one process, as each start takes seconds
)
PATIENCE_S = 300


def program(name):
    found = shutil.which(name) or max(glob.glob(f"/usr/lib/postgresql/*/bin/{name}"), default=None)
    return found or unavailable(f"needs the program {name}")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def until(condition, what):
    """Gives the first true answer. A service that is away counts as no."""
    patience = time.monotonic() + PATIENCE_S
    while True:
        with suppress(OSError, psycopg.OperationalError, redis.ConnectionError):
            if answer := condition():
                return answer
        assert time.monotonic() < patience, f"gave up waiting for {what() if callable(what) else what}"
        time.sleep(0.05)


class Cluster:
    def __init__(self, logs):
        self.initdb, self.postgres, self.redis = program("initdb"), program("postgres"), program("redis-server")
        self.logs, self.home = logs, Path(tempfile.mkdtemp(prefix="likevekt-faults-"))
        self.ports = {name: free_port() for name in ("postgres", "redis", *WEBS)}
        self.running, self.tokens, self._session = {}, {}, None
        self.environment = {
            "DATABASE_URL": f"postgres://likevekt@127.0.0.1:{self.ports['postgres']}/postgres",
            "REDIS_URL": f"redis://127.0.0.1:{self.ports['redis']}/0",
            "LIKEVEKT_DATA_DIR": logs / "data",
            "LIKEVEKT_TICK_SECONDS": 0.4,
        }
        # PostgreSQL refuses to run as root.
        self.as_owner = {"cwd": self.home} | ({"user": "nobody"} if os.geteuid() == 0 else {})

    def make_database(self):
        self.logs.mkdir()
        if "user" in self.as_owner:
            shutil.chown(self.home, "nobody")
        options = ["--username=likevekt", "--auth=trust", "--encoding=UTF8", "--locale=C", "--no-sync"]
        subprocess.run([self.initdb, *options, "data"], check=True, capture_output=True, **self.as_owner)
        self.start("postgres")

    def install(self, at):
        self.make_database()
        self.start("redis")
        self.command("demo", "--empty", "--no-serve", f"--at={at.isoformat()}")
        self.tokens = dict(zip(USERS, self.command("shell", "-v0", "-c", TOKENS).split(), strict=True))
        self.start(*WEBS, *WORKERS)

    def remove(self):
        self.kill(*self.running)
        shutil.rmtree(self.home)

    def command(self, *arguments):
        done = processes.run(*arguments, **self.environment)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    def _call(self, name):
        port = self.ports.get(name)
        if name == "postgres":
            # Processes die here and the machine does not, so what was written survives without fsync.
            return {"args": [self.postgres, "-D", "data", "-F", f"-p{port}", "-h127.0.0.1", "-k", ""], **self.as_owner}
        if name == "redis":
            return {"args": [self.redis, "--bind", "127.0.0.1", "--port", str(port), "--save", ""], "cwd": self.logs}
        return processes.call(
            ["serve", f"--port={port}", "--processes=2"] if name in WEBS else ["worker"], self.environment
        )

    def start(self, *names):
        for name in names:
            with (self.logs / f"{name}.log").open("a") as log:
                self.running[name] = subprocess.Popen(
                    **self._call(name), stdout=log, stderr=log, start_new_session=True
                )
            if name == "postgres":
                until(lambda: self.sql("SELECT 1"), "PostgreSQL")

    def revive(self):
        """As systemd would: a web server that starts while the database is away gives up."""
        self.start(*[name for name, process in self.running.items() if process.poll() is not None])

    def kill(self, *names):
        for name in names:
            process = self.running.pop(name)
            with suppress(ProcessLookupError):
                # SIGQUIT is PostgreSQL's crash: no checkpoint, and recovery at the next start.
                os.killpg(process.pid, signal.SIGQUIT if name == "postgres" else signal.SIGKILL)
            process.wait()

    def kill_part(self, name, choose):
        """One process under a `likevekt worker` or `serve` that lives on."""
        if children := processes.children(self.running[name].pid):
            with suppress(ProcessLookupError):
                os.kill(choose(children), signal.SIGKILL)

    def empty_redis(self):
        with redis.from_url(self.environment["REDIS_URL"]) as broker:
            until(broker.flushall, "Redis")

    def sql(self, query, *values):
        if self._session is None or self._session.closed:
            self._session = psycopg.connect(self.environment["DATABASE_URL"], autocommit=True)
        cursor = self._session.execute(query, values or None)
        return cursor.fetchall() if cursor.description else cursor.rowcount

    def ask(self, query, *values):
        """The same, when the database is back."""
        return until(lambda: [self.sql(query, *values)], "PostgreSQL")[0]
