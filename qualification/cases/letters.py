"""The decision letter, printed from the case's own copy of what was decided."""

from django.utils.translation import gettext

from portal.text.wording import citation
from portal.writing import Block, Facts, Grid, Heading, Text, pdf_bytes
from qualification.cases.models import Case, State


def letter_pdf(case: Case) -> bytes:
    outcome = gettext("%(tso)s has approved your application.")
    if case.state == State.REFUSED:
        outcome = gettext("%(tso)s has refused your application. You may correct it and apply again.")
    blocks: list[Block] = [
        Text(outcome % {"tso": case.letter["from"]}),
        Facts([(gettext("Case"), str(case.pk)), *((gettext(name), value) for name, value in case.letter["facts"])]),
    ]
    if case.reasons:
        blocks += [Heading(gettext("Reasons")), *map(Text, case.reasons.splitlines())]
    if findings := case.letter["findings"]:
        rows = [(citation(article), gettext(title), gettext(found)) for article, title, found in findings]
        blocks += [
            Heading(gettext("Requirements")),
            Grid([gettext("Article"), gettext("Requirement"), gettext("Outcome")], rows),
        ]
    return pdf_bytes(gettext("Decision: %(case)s") % {"case": case}, blocks, footer=case.letter["from"])
