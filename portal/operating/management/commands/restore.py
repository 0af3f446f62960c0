from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from portal import commands
from portal.operating import backups


class Command(commands.Command):
    help = "Fills an empty database and data folder from a backup."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path)

    def handle(self, *args: Any, **options: Any) -> None:
        backups.restore(options["file"])
        commands.migrate()
        self.say("Restored. Once it is started, the portal catches up on the work that has fallen due since.")
