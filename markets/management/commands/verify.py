from argparse import ArgumentParser
from typing import Any

from markets.clearing.files import engine_for, read_json
from portal.management.offline import OfflineCommand
from portal.rules.refusals import refuse_any


class Command(OfflineCommand):
    help = "Checks a result against the rules, without a solver or a database. Exits with 0 if it holds."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("case", metavar="CASE.json")
        parser.add_argument("result", metavar="RESULT.json")

    def handle(self, *args: Any, case: str, result: str, **options: Any) -> None:
        data = read_json(case)
        refuse_any(engine_for(data).verify(data, read_json(result)))
        self.say("The result keeps every rule.")
