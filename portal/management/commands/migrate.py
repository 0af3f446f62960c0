from argparse import ArgumentParser
from typing import Any

from django.core.management.commands import migrate
from django.db import connections

from portal.storage import schema


class Command(migrate.Command):
    def add_arguments(self, parser: ArgumentParser) -> None:
        super().add_arguments(parser)  # type: ignore[arg-type]
        parser.add_argument("--stepwise", action="store_true", help="run every migration, also on an empty database")

    def handle(self, *args: Any, **options: Any) -> None:
        connection = connections[options["database"]]
        special = ("stepwise", "app_label", "plan", "fake", "check_unapplied", "prune")
        if any(options[name] for name in special) or connection.introspection.table_names():
            super().handle(*args, **options)
        else:
            schema.create(connection)
