from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from portal.management import base
from portal.operating import backups


class Command(base.Command):
    help = "Fills an empty database and data folder from a backup."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path)

    def handle(self, *args: Any, **options: Any) -> None:
        backups.restore(options["file"])
        base.migrate()
        self.say("Restored. Once it is started, the portal catches up on the work that has fallen due since.")
