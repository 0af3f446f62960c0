from argparse import ArgumentParser
from typing import Any

from django.core.management import CommandError

from portal.history import seals
from portal.management import base
from portal.text.wording import describe


class Command(base.Command):
    help = "Checks that no entry of the audit log was changed, removed or made up, and prints the newest seal."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--seal", help="a seal printed earlier, which must still be there")

    def handle(self, *args: Any, **options: Any) -> None:
        base.require_installation()
        finding = seals.check(known=options["seal"])
        if finding.faults:
            raise CommandError("\n".join(map(describe, finding.faults)))
        self.say(f"All {finding.entries} entries are as they were written. Newest seal: {finding.seal or 'none yet'}")
