from argparse import ArgumentParser, ArgumentTypeError
from typing import Any

from django.core.management import CommandError

from portal.management.base import Command as Base
from portal.management.base import require_installation
from portal.models import Organisation
from portal.rules.markettime import Week
from settlement.models import Run
from settlement.proof.checks import prove

MOST_SHOWN = 20


def week_argument(text: str) -> Week:
    try:
        return Week.parse(text)
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not a week such as 2026-W45") from None


class Command(Base):
    help = "Computes a week again from its stored inputs, and checks its obligations and invoices. Writes nothing."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("week", type=week_argument, help="an ISO week, such as 2026-W45")

    def handle(self, *, week: Week, **_: Any) -> None:
        require_installation()
        if not Run.objects.filter(day__in=week.days).exists():
            raise CommandError(f"No day of {week} has been settled.")
        findings = prove(week, Organisation.objects.all())
        for finding in findings:
            verdict = "FAULT" if finding.faults else "RULES" if finding.differences else "ok"
            self.say(f"{verdict:5}  {finding.title}")
            details = finding.faults + finding.differences
            for detail in details[:MOST_SHOWN]:
                self.say(f"       {detail}")
            if len(details) > MOST_SHOWN:
                self.say(f"       and {len(details) - MOST_SHOWN} more")
        if failed := [finding for finding in findings if finding.faults]:
            raise CommandError(
                f"{week} fails {len(failed)} of {len(findings)} checks. The first: {failed[0].faults[0]}"
            )
        if changed := sorted({str(finding.day) for finding in findings if finding.differences}):
            self.say(
                f"{week} has no fault, but the rules have changed since it was settled, and now give other lines for "
                f"{', '.join(changed)}. A final day stays as it is until staff issue the difference as a correction, "
                "under Settlement > Closing > Check the books."
            )
        else:
            self.say(f"{week} holds to the cent.")
