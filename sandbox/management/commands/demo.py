from argparse import ArgumentParser
from datetime import datetime
from typing import Any

from django.core.management import CommandError
from django.db import connection
from django.utils import timezone

from portal.calendar import clock
from portal.management import base
from portal.models import Installation, Organisation
from portal.operating.server import serve
from portal.rules.markettime import label
from sandbox import creation, mover, schema
from sandbox.parties import SINCE


class Command(base.Command):
    help = "Creates a sandbox if there is none, and serves it on loopback."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--port", type=int, default=8000)
        parser.add_argument("--at", type=base.time_argument, metavar="TIME", help="hold the market clock here")
        parser.add_argument("--empty", action="store_true", help="three parties and nothing else")
        parser.add_argument("--weeks", type=int, default=1, choices=range(54), metavar="N", help="weeks of history")
        parser.add_argument("--seed", type=int, default=1, choices=range(10**6), metavar="N", help="another market")
        parser.add_argument("--no-serve", action="store_true", help="create it and stop")

    def handle(self, *args: Any, **options: Any) -> None:
        base.require_secrets()
        site, at = base.existing_installation(), options["at"]
        if site and not site.sandbox:
            raise CommandError("This is a real installation, and it stays one. Give the sandbox another database.")
        if site is None:
            self.say("Creating the sandbox's database")
        if not connection.introspection.table_names():
            schema.create(connection)
        base.migrate()
        if site is None and Organisation.objects.exists():
            raise CommandError("This database holds parties already. Give the sandbox another one.")
        if site is None:
            self._create(at or creation.default_opening(), options)
        creation.catch_up(self.say)
        if at:
            self._hold(at)
        elif site is None:
            Installation.objects.update(running_since=timezone.now())
        self.say(f"The market clock shows {label(clock.now())}, Norwegian time")
        if not options["no_serve"]:
            serve(host="127.0.0.1", port=options["port"], announce=self.say)

    def _create(self, at: datetime, options: dict[str, Any]) -> None:
        if options["empty"]:
            creation.create_empty(at=at)
            return
        if (at.date() - SINCE).days < 7 * options["weeks"] + 3:
            raise CommandError(f"The history would begin before {SINCE}. Choose a later --at, or --empty.")
        creation.create_full(opens_at=at, history_days=7 * options["weeks"], seed=options["seed"])

    def _hold(self, at: datetime) -> None:
        now = clock.now()
        if at < now:
            self.stderr.write(f"This sandbox is past {label(at)} already, and its clock only moves forward.")
        Installation.objects.update(market_time=now, running_since=None)
        if at > now:
            mover.move(at, here=True)
