"""A backup is one ZIP: `backup.json`, the `database`, which holds the evidence files too, and a stored `secret-key`."""

import json
import os
import shutil
import sqlite3
import subprocess
import zlib
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NoReturn
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile

from django.conf import settings
from django.db import connection
from django.db.backends.postgresql.client import DatabaseClient
from django.db.migrations.loader import MigrationLoader
from django.db.migrations.recorder import MigrationRecorder
from django.utils.crypto import salted_hmac

from portal.rules.refusals import Refusal, Refused

FORMAT = 1
MANIFEST, DATABASE, KEY = "backup.json", "database", "secret-key"


def _refuse(message: str, **args: object) -> NoReturn:
    raise Refused(Refusal(message, args)) from None


def _fingerprint(key: str) -> str:
    return salted_hmac("portal.backup", "", secret=key, algorithm="sha256").hexdigest()[:16]


def write(target: Path) -> None:
    """Safe while the portal runs."""
    if target.exists():
        _refuse("%(path)s exists already, and a backup never replaces a file", path=target)
    manifest = {
        "format": FORMAT,
        "database": connection.vendor,
        "key": _fingerprint(str(settings.SECRET_KEY)),
        "migrations": sorted(MigrationRecorder(connection).applied_migrations()),
    }
    try:
        with TemporaryDirectory(dir=target.parent, prefix=".likevekt-") as folder:
            draft, dump = Path(folder, "backup.zip"), Path(folder, DATABASE)
            _dump(dump)
            with ZipFile(draft, "w", ZIP_DEFLATED, compresslevel=1, strict_timestamps=False) as archive:
                archive.writestr(MANIFEST, json.dumps(manifest))
                archive.write(dump, DATABASE)
                if not settings.GIVEN_SECRET_KEY:
                    archive.writestr(KEY, str(settings.SECRET_KEY))
            draft.chmod(0o600)
            with draft.open("rb") as written:
                os.fsync(written.fileno())
            draft.rename(target)
    except OSError as error:
        _refuse("Cannot write %(path)s: %(cause)s", path=target, cause=error.strerror)
    except sqlite3.Error as error:
        _refuse("Cannot write %(path)s: %(cause)s", path=target, cause=error)


def restore(source: Path) -> None:
    """Into an empty database only. The database comes last, so a restore that fails can be run again."""
    if connection.introspection.table_names():
        _refuse("This database is not empty. Restore into a new data folder, or a new PostgreSQL database")
    try:
        with ZipFile(source) as archive, TemporaryDirectory(dir=settings.DATA_DIR, prefix=".restoring-") as name:
            folder = Path(name)
            manifest = json.loads(archive.read(MANIFEST))
            key = settings.GIVEN_SECRET_KEY or (archive.read(KEY).decode() if KEY in archive.namelist() else "")
            _check(manifest, key)
            archive.extractall(folder)  # also checks each member's checksum
            if not settings.GIVEN_SECRET_KEY:
                (folder / KEY).chmod(0o600)
                (folder / KEY).replace(settings.DATA_DIR / KEY)
            _load(folder / DATABASE)
    except sqlite3.OperationalError as error:  # such as a full disk
        _refuse("Cannot restore %(path)s: %(cause)s", path=source, cause=error)
    except (BadZipFile, KeyError, TypeError, ValueError, EOFError, zlib.error, sqlite3.DatabaseError) as error:
        _refuse("%(path)s is damaged, or no backup of Likevekt: %(cause)s", path=source, cause=error)
    except OSError as error:
        _refuse("Cannot restore %(path)s: %(cause)s", path=source, cause=error.strerror)


def _check(manifest: dict[str, Any], key: str) -> None:
    known = MigrationLoader(None).disk_migrations
    if manifest["format"] > FORMAT or any(tuple(name) not in known for name in manifest["migrations"]):
        _refuse("This backup is from a newer Likevekt. Upgrade first")
    if manifest["database"] != connection.vendor:
        message = "This backup is of %(theirs)s, and the database here is %(ours)s. Check DATABASE_URL"
        _refuse(message, theirs=manifest["database"], ours=connection.vendor)
    if not key or manifest["key"] != _fingerprint(key):
        _refuse("Set LIKEVEKT_SECRET_KEY to this installation's key. Its second factors and audit log depend on it")


def _dump(path: Path) -> None:
    if connection.vendor == "postgresql":
        _postgres("pg_dump", "--format=custom", "--compress=0", f"--file={path}")
        return
    connection.ensure_connection()
    with closing(sqlite3.connect(path)) as copy:
        connection.connection.backup(copy)


def _load(path: Path) -> None:
    if connection.vendor == "postgresql":
        _postgres("pg_restore", "--single-transaction", "--no-owner", "--no-privileges", str(path))
        connection.cursor().execute("ANALYZE")  # a dump holds no statistics, and queries are planned by them
        return
    with closing(sqlite3.connect(f"{path.as_uri()}?immutable=1", uri=True)) as copy:
        copy.backup(connection.connection)


def _postgres(program: str, *options: str) -> None:
    # Django knows how to hand psql its connection, and these programs take the same.
    (_psql, *address, name), secrets = DatabaseClient.settings_to_cmd_args_env(connection.settings_dict, [])
    if not shutil.which(program):
        _refuse("%(program)s is not on the PATH. Install PostgreSQL's client programs", program=program)
    command = [program, *address, f"--dbname={name}", "--no-password", *options]
    done = subprocess.run(command, env=os.environ | (secrets or {}), capture_output=True, text=True, check=False)
    if done.returncode:
        _refuse("%(program)s failed: %(cause)s", program=program, cause=done.stderr.strip())
