import json
import sys
from argparse import ArgumentParser
from typing import Any

from portal.management.calculations import Calculation
from portal.management.offline import OfflineCommand, declared, read_file
from portal.reading import read_table
from portal.reading.limits import MAX_BYTES
from portal.text.wording import describe

RULES = ("markets.fcr.rules.equations", "settlement.imbalance.rules.calculation", "settlement.tso.rules.calculations")
CALCULATIONS = {one.layout.kind: one for one in declared(Calculation, RULES)}


class Command(OfflineCommand):
    help = "Runs a settlement formula on a table, and prints the result as a JSON list. Stores nothing."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("kind", choices=sorted(CALCULATIONS))
        parser.add_argument("file", help="CSV or XLSX; - for standard input")

    def handle(self, *args: Any, kind: str, file: str, **options: Any) -> None:
        calculation = CALCULATIONS[kind]
        table = read_table(sys.stdin.buffer.read(MAX_BYTES + 1) if file == "-" else read_file(file), calculation.layout)
        rows = [json.dumps(row, ensure_ascii=False) for row in calculation.run(table)]
        for warning in table.warnings:
            self.stderr.write(f"Warning: {describe(warning)}", style_func=self.style.WARNING)
        self.say("[\n" + ",\n".join(rows) + "\n]")
