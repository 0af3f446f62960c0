"""Files that belong to others live in ../shared, and tests that read them skip where it is absent."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="../shared is absent")


def unavailable(reason):
    """CI provides every service, so there a missing one is a failure."""
    if os.environ.get("LIKEVEKT_REQUIRE_SERVICES"):
        pytest.fail(reason, pytrace=False)
    pytest.skip(reason)
