import json
from argparse import ArgumentParser, ArgumentTypeError
from math import inf, nan
from typing import Any

from django.core.management import CommandError

from markets.clearing.files import engine_for, read_json
from portal.management.offline import OfflineCommand


def seconds(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = nan
    if not 0 <= value < inf:
        raise ArgumentTypeError(f"{text!r} is not a number of seconds")
    return value


class Command(OfflineCommand):
    help = "Clears a case and prints its result as JSON. Needs no database."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("case", metavar="CASE.json")
        parser.add_argument(
            "--time-limit",
            type=seconds,
            default=300,
            metavar="SECONDS",
            help="after this long, the best verified result is printed as feasible (default: %(default)s)",
        )

    def handle(self, *args: Any, case: str, time_limit: float, **options: Any) -> None:
        data = read_json(case)
        engine = engine_for(data)
        try:
            result = engine.clear(data, time_limit_s=time_limit)
        except getattr(engine, "SolverFailed", ()) as error:  # an engine without one has a fallback of its own
            raise CommandError(f"The solver failed: {error}") from None
        self.say(json.dumps(result, indent=1))
