"""The decision letter, printed from the case's own copy of what was decided."""

from django.utils.translation import gettext as _

from portal.wording import citation
from portal.writing import Block, Facts, Grid, Heading, Text, pdf_bytes
from qualification.cases.models import Case, State


def letter_pdf(case: Case) -> bytes:
    outcome = _("%(tso)s has approved your application.")
    if case.state == State.REFUSED:
        outcome = _("%(tso)s has refused your application. You may mend it and apply again.")
    blocks: list[Block] = [
        Text(outcome % {"tso": case.letter["from"]}),
        Facts([(_("Case"), str(case.pk)), *((_(name), value) for name, value in case.letter["facts"])]),
    ]
    if case.reasons:
        blocks += [Heading(_("Reasons")), *map(Text, case.reasons.splitlines())]
    if findings := case.letter["findings"]:
        rows = [(citation(article), _(title), _(found)) for article, title, found in findings]
        blocks += [Heading(_("Requirements")), Grid([_("Article"), _("Requirement"), _("Outcome")], rows)]
    return pdf_bytes(_("Decision: %(case)s") % {"case": case}, blocks, footer=case.letter["from"])
