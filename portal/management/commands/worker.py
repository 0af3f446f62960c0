from argparse import ArgumentParser
from contextlib import closing, suppress
from typing import Any

from django.conf import settings
from django.core.management import CommandError
from django.db import OperationalError, connection

from portal.management import base
from portal.operating import workers
from portal.scheduling.schedule import QUEUES


class Command(base.Command):
    help = "Runs a Celery worker for each queue, and beat. Needs REDIS_URL."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--queue", action="append", choices=QUEUES, help="only this queue (default: all)")
        parser.add_argument("--concurrency", type=int, default=2, help="processes for each queue (default: 2)")

    def handle(self, *args: Any, **options: Any) -> None:
        base.require_secrets()
        if not settings.REDIS_URL:
            raise CommandError("REDIS_URL is not set. Without it, `likevekt serve` runs the schedule itself.")
        if options["concurrency"] < 1:
            raise CommandError("--concurrency must be 1 or more.")
        with suppress(OperationalError), closing(connection):  # a worker may start before its database
            self.check_mail()
        workers.work(queues=options["queue"] or QUEUES, concurrency=options["concurrency"])
