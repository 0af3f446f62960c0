"""The `likevekt` command as a real process."""

import os
import subprocess
import sys
from contextlib import contextmanager

from tests.outside import ROOT


def call(arguments, environment):
    inherited = {name: value for name, value in os.environ.items() if name != "DJANGO_SETTINGS_MODULE"}
    settings = {"DATABASE_URL": "", "REDIS_URL": ""} | {name: str(value) for name, value in environment.items()}
    return {"args": [sys.executable, ROOT / "manage.py", *arguments], "env": inherited | settings, "text": True}


def run(*arguments, **environment):
    return subprocess.run(**call(arguments, environment), capture_output=True, check=False, timeout=600)


def children(pid):
    """Oldest first."""
    found = subprocess.run(["pgrep", "-P", str(pid)], capture_output=True, check=False)
    return [int(child) for child in found.stdout.split()]


@contextmanager
def running(*arguments, **environment):
    with subprocess.Popen(**call(arguments, environment), stdout=subprocess.PIPE) as process:
        try:
            yield process
        finally:
            process.terminate()
            try:
                process.wait(60)
            except subprocess.TimeoutExpired:
                process.kill()
