"""The base of the `likevekt` commands that use the database."""

from argparse import ArgumentTypeError
from datetime import UTC, datetime
from typing import Any

from django.conf import settings
from django.core.management import CommandError, call_command
from django.db import OperationalError, connection
from django.db.migrations.executor import MigrationExecutor
from django.utils.translation import gettext_noop
from django_scopes import scopes_disabled

from portal.calendar import clock
from portal.mail import files, services
from portal.management.offline import OfflineCommand
from portal.models import Installation
from portal.rules.markettime import LEGAL, YEARS
from portal.rules.refusals import Refusal, Refused


class Command(OfflineCommand):
    """Whoever runs a command holds the database, so it sees every party."""

    def execute(self, *args: Any, **options: Any) -> str | None:
        try:
            with scopes_disabled():
                return super().execute(*args, **options)
        except OperationalError as error:
            raise CommandError(f"The database cannot be used: {error}") from None

    def check_mail(self) -> None:
        """For whatever starts an installation."""
        files.protect()
        if services.lacks_server(existing_installation()):
            self.stderr.write("There is no mail server, so nobody gets invitations or notices by mail. Set EMAIL_URL.")


def time_argument(text: str) -> datetime:
    """ISO 8601; without an offset, Norwegian legal time."""
    try:
        instant = datetime.fromisoformat(text)
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not a time such as 2026-11-03T06:00+01:00") from None
    if instant.year not in YEARS:
        raise ArgumentTypeError(f"{text!r} is outside the years {YEARS[0]} to {YEARS[-1]}")
    if instant.tzinfo is None:
        instant = instant.replace(tzinfo=LEGAL)
        if instant.utcoffset() != instant.replace(fold=1).utcoffset():
            raise ArgumentTypeError(f"{text!r} is skipped or comes twice when the clocks change; add its offset")
    return instant.astimezone(UTC)


def require_secrets() -> None:
    """For whatever serves or runs the schedule. A key that the portal made up would differ between machines."""
    missing = []
    if settings.PRODUCTION and (len(settings.GIVEN_SECRET_KEY) < 50 or len(set(settings.GIVEN_SECRET_KEY)) < 5):
        missing.append("An https LIKEVEKT_URL needs LIKEVEKT_SECRET_KEY: at least 50 random characters.")
    if settings.OIDC_ISSUER and not (settings.OIDC_CLIENT["client_id"] and settings.OIDC_CLIENT["secret"]):
        missing.append("LIKEVEKT_OIDC_ISSUER needs LIKEVEKT_OIDC_CLIENT_ID and LIKEVEKT_OIDC_SECRET.")
    if missing:
        raise CommandError("\n".join(missing))


def migrate() -> None:
    executor = MigrationExecutor(connection)
    if executor.migration_plan(executor.loader.graph.leaf_nodes()):
        call_command("migrate", verbosity=0)


def existing_installation() -> Installation | None:
    return clock.installation() if Installation._meta.db_table in connection.introspection.table_names() else None


def require_installation() -> Installation:
    if site := existing_installation():
        return site
    message = gettext_noop(
        "There is no installation here. `likevekt demo` creates a sandbox, `likevekt init` a real one"
    )
    raise Refused(Refusal(message))
