from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from portal.management import base
from portal.operating import backups


class Command(base.Command):
    help = "Writes the database, with its evidence files, to one new ZIP file. The portal may keep running."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path)

    def handle(self, *args: Any, **options: Any) -> None:
        base.require_installation()
        backups.write(options["file"].resolve())
        self.say(f"Wrote the backup to {options['file']}")
