"""Schemathesis sends what the OpenAPI description allows, and what it does not, to the live server."""

import subprocess
import sys

import pytest

from portal.accounts import tokens
from tests.capacity_tables import bid, place, want
from tests.security.awkward import THOROUGH


@pytest.mark.slow
@pytest.mark.parametrize("user", ["fjellkraft", "staff"])
def test_no_request_fails_or_hangs(live_world, live_server, tmp_path, settings, user):
    settings.REQUESTS_PER_MINUTE = 10**6
    want(live_world, 20)
    place(live_world, bid("a", 30, 4))
    live_world.move("2026-11-05T03:00")
    token = tokens.create(name="fuzz", by=live_world.actor(user), at=live_world.now)
    options = [
        f"--header=Authorization: Token {token}",
        "--checks=not_a_server_error",
        "--exclude-path=/api/v1/sandbox/clock/",  # it would rightly take long to move a year on
        f"--max-examples={15 if THOROUGH else 5}",
        "--phases=coverage,fuzzing" if THOROUGH else "--phases=fuzzing",
        "--seed=1",
        "--request-timeout=60",
        "--suppress-health-check=all",
        "--no-color",
    ]
    command = [sys.executable, "-m", "schemathesis.cli", "run", f"{live_server.url}/api/schema/", *options]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout[-8000:] + done.stderr
    assert "passed" in done.stdout
