import json
import sys
from argparse import ArgumentParser
from typing import Any

from portal.management.base import OfflineCommand, read_file
from portal.reading import LAYOUTS
from portal.reading.limits import MAX_BYTES
from portal.reading.listing import list_file
from portal.text.wording import describe


class Command(OfflineCommand):
    help = "Prints what a table or a bid document holds, as JSON with an object for each market period. Stores nothing."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", help="CSV, XLSX or XML; - for standard input")
        parser.add_argument("--kind", help=f"one of {', '.join(sorted(LAYOUTS))}; by default, what the columns show")

    def handle(self, *args: Any, file: str, kind: str | None, **options: Any) -> None:
        data = sys.stdin.buffer.read(MAX_BYTES + 1) if file == "-" else read_file(file)
        rows, warnings = list_file(data, kind)
        for warning in warnings:
            self.stderr.write(f"Warning: {describe(warning)}", style_func=self.style.WARNING)
        self.say("[\n" + ",\n".join(json.dumps(row, ensure_ascii=False) for row in rows) + "\n]")
