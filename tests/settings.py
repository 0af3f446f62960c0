"""The product's settings, on a data folder and a database of the tests' own."""

import atexit
import os
import shutil
import tempfile

os.environ["LIKEVEKT_DATA_DIR"] = tempfile.mkdtemp(prefix="likevekt-tests-")
atexit.register(shutil.rmtree, os.environ["LIKEVEKT_DATA_DIR"], ignore_errors=True)
# Never the developer's own servers, unless they are named for testing.
os.environ["DATABASE_URL"] = os.environ.get("TEST_DATABASE_URL", "")
os.environ["REDIS_URL"] = ""

from portal.settings import *  # noqa: F403
from portal.settings import DATA_DIR, DATABASES, INSTALLED_APPS

INSTALLED_APPS = [*INSTALLED_APPS, "tests"]

# SQLite's is a file, so that a live server's threads share it as they do in use.
name = f"likevekt_test_{os.getpid()}" if os.environ["DATABASE_URL"] else str(DATA_DIR / "test.sqlite3")
DATABASES["default"].update(TEST={"NAME": name}, CONN_MAX_AGE=0)
if not os.environ["DATABASE_URL"]:
    DATABASES["default"]["OPTIONS"]["init_command"] = "PRAGMA journal_mode=WAL; PRAGMA synchronous=OFF"
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
WHITENOISE_AUTOREFRESH = True
