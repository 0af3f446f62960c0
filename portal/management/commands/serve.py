from argparse import ArgumentParser
from typing import Any

from portal.management import base
from portal.operating.server import serve


class Command(base.Command):
    help = "Serves the installation in the data folder, after applying any new migrations."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--port", type=int, default=8000)
        parser.add_argument("--host", default="127.0.0.1", help="the address to listen on (default: loopback)")
        parser.add_argument(
            "--processes",
            type=int,
            choices=range(1, 129),
            metavar="N",
            help="for each kind of request (default: one for each core)",
        )

    def handle(self, *args: Any, **options: Any) -> None:
        base.require_secrets()
        base.require_installation()
        base.migrate()
        self.check_mail()
        serve(host=options["host"], port=options["port"], announce=self.say, per_lane=options["processes"])
