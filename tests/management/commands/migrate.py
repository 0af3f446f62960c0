"""The tests' databases are made as a sandbox's is, straight from the models."""

from django.core.management.commands import migrate
from django.db import connections

from sandbox import schema


class Command(migrate.Command):
    def handle(self, *args, **options):
        connection = connections[options["database"]]
        if connection.introspection.table_names():
            super().handle(*args, **options)
        else:
            schema.create(connection)
