import json
import sys
from argparse import ArgumentParser
from typing import Any

from portal.management.offline import OfflineCommand, declared, read_file
from portal.reading import LAYOUTS, Layout, register
from portal.reading.limits import MAX_BYTES
from portal.reading.listing import list_file
from portal.text.wording import describe

# The rules that declare tables and documents. A test holds them to the kinds that the site imports.
TABLES = (
    "qualification.onboarding.rules.tables",
    "qualification.resources.rules.table",
    "markets.activation.bids.rules.table",
    "markets.activation.rules.tables",
    "markets.capacity.rules.tables",
    "markets.disturbance.tenders.rules.table",
    "markets.documents.ecp.rules",
    "markets.documents.rules.reading",
    "markets.fcr.monitoring.rules.reports",
    "markets.fcr.rules.tables",
    "markets.obligations.plans.rules",
    "markets.obligations.rules",
    "markets.prices.rules",
    "markets.prices.rules.borders",
    "markets.transfers.rules.requests",
    "settlement.collateral.rules",
    "settlement.imbalance.rules.tables",
    "settlement.tso.rules.tables",
)


class Command(OfflineCommand):
    help = "Prints what a table or a bid document holds, as JSON with an object for each market period. Stores nothing."

    def add_arguments(self, parser: ArgumentParser) -> None:
        for layout in declared(Layout, TABLES):
            register(layout)
        parser.add_argument("file", help="CSV, XLSX or XML; - for standard input")
        parser.add_argument("--kind", help=f"one of {', '.join(sorted(LAYOUTS))}; by default, what the columns show")

    def handle(self, *args: Any, file: str, kind: str | None, **options: Any) -> None:
        data = sys.stdin.buffer.read(MAX_BYTES + 1) if file == "-" else read_file(file)
        rows, warnings = list_file(data, kind)
        for warning in warnings:
            self.stderr.write(f"Warning: {describe(warning)}", style_func=self.style.WARNING)
        self.say("[\n" + ",\n".join(json.dumps(row, ensure_ascii=False) for row in rows) + "\n]")
