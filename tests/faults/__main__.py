"""`make faults`: the fault tests on a PostgreSQL of their own, and then those that also apply to SQLite."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.faults.cluster import Cluster


def pytest(*arguments, database):
    command = [sys.executable, "-m", "pytest", "-m", "slow", "--capture=no", *arguments]
    return subprocess.run(command, env=os.environ | {"TEST_DATABASE_URL": database}, check=False).returncode


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        cluster = Cluster(Path(folder, "logs"))
        try:
            cluster.make_database()
            failed = pytest(*sys.argv[1:] or ["tests/faults"], database=cluster.environment["DATABASE_URL"])
        finally:
            cluster.remove()
    sys.exit(failed or (0 if sys.argv[1:] else pytest("tests/faults/test_real_time.py", database="")))
