import os
import uuid
from contextlib import ExitStack
from urllib.parse import urlsplit

import psycopg
import pytest


@pytest.fixture
def empty(tmp_path):
    """The settings of a new data folder and database."""
    where = {"LIKEVEKT_DATA_DIR": tmp_path / "restored"}
    with ExitStack() as stack:
        if url := os.environ.get("TEST_DATABASE_URL"):
            name = f"likevekt_test_{uuid.uuid4().hex}"
            server = stack.enter_context(psycopg.connect(url, autocommit=True))
            server.execute(f"CREATE DATABASE {name}")
            stack.callback(server.execute, f"DROP DATABASE {name} WITH (FORCE)")
            where["DATABASE_URL"] = urlsplit(url)._replace(path=f"/{name}").geturl()
        yield where
