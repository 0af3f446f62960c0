from argparse import ArgumentParser
from typing import Any

from django.conf import settings
from django.core.management import CommandError
from django.db import connections

from portal import commands
from portal.celery import app
from portal.schedule import QUEUES


class Command(commands.Command):
    help = "Runs a Celery worker with beat. Needs REDIS_URL."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--queue", action="append", choices=QUEUES, help="only this queue (default: all)")
        parser.add_argument("--concurrency", type=int, default=3, help="worker processes (default: 3)")

    def handle(self, *args: Any, **options: Any) -> None:
        commands.require_secrets()
        if not settings.REDIS_URL:
            raise CommandError("REDIS_URL is not set. Without it, `likevekt serve` runs the schedule itself.")
        connections.close_all()
        queues = options["queue"] or QUEUES
        app.worker_main(
            [
                "worker",
                "--beat",  # more than one is harmless, since jobs are claimed
                "--scheduler=celery.beat.Scheduler",  # the schedule is derived, so beat keeps no file
                f"--queues={','.join(queues)}",
                f"--hostname={'-'.join(queues)}@%h",
                f"--concurrency={options['concurrency']}",
                "--without-gossip",
                "--without-mingle",
                "--loglevel=WARNING",
            ]
        )
