import json
import sys
from argparse import ArgumentParser
from typing import Any

from portal.management.base import OfflineCommand, read_file
from portal.management.calculations import CALCULATIONS
from portal.reading import read_table
from portal.reading.limits import MAX_BYTES
from portal.text.wording import describe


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
