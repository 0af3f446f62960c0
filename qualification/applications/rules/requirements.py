"""What an applicant must show, and when."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from portal.rules.editions import Edition, Figure
from portal.rules.refusals import Refusal
from portal.rules.refusals import gettext_noop as _
from qualification.cases.rules.deadlines import Span

COLLATERAL_AHEAD = Figure("application.collateral", _("Collateral before a BRP starts"), Span(weeks=3), "", "89(1)(g)")


@dataclass(frozen=True)
class Requirement:
    key: str
    article: str
    title: str
    help: str
    needs: str = "file"  # or "note", where a reference is enough, or "portal", where the portal knows the answer
    when: str = ""  # the circumstance that brings it up; empty for always


BSP = (
    Requirement("licence", "6(2)(a)", _("Trading licence"), _("The licence from the regulator, RME.")),
    Requirement("settlement", "6(2)(b)", _("Settlement agreement"), _("With eSett, for balancing services.")),
    Requirement("agreement", "6(2)(c)", _("Provider agreement"), _("Your agreement with the TSO.")),
    Requirement("ediel", "6(2)(d)", _("Ediel registration"), _("Give your id in the Ediel portal."), "note"),
    Requirement("user", "6(2)(e)", _("Market system user"), _("Give the user name of your Fifty user."), "note"),
    Requirement("messages", "6(2)(f)", _("Approved communication"), _("The approval of your channel under Art. 4.")),
    Requirement(
        "own_brp", "6(2)(g)", _("You are a BRP"), _("Apply as a BRP too, if you are none."), "portal", "own_brp"
    ),
    Requirement(
        "other_brp", "6(2)(g)", _("Your BRP's confirmation"), _("It confirms in this portal."), "portal", "other_brp"
    ),
    Requirement(
        "compensation",
        "6(2)(h)",
        _("Agreement with your BRP"),
        _("It must settle who compensates whom for activated energy, up and down."),
        when="other_brp",
    ),
    Requirement(
        "overview",
        "6(2)(i)",
        _("Overview of aggregated resources"),
        _("Say how you will keep the TSO's picture of your resources up to date."),
        "note",
        "aggregates",
    ),
    Requirement(
        "ownership", "6(3)(a)", _("Right to the resources"), _("Proof of ownership, or customers' agreements.")
    ),
    Requirement("prequalified", "6(3)(b)", _("A prequalified object"), _("This is a case of its own."), "portal"),
    Requirement("grouped", "6(3)(c)", _("A station group"), _("Staff assign your object to one."), "portal"),
    Requirement(
        "grid_informed",
        "6(4)(a)",
        _("The grid company was informed"),
        _("Show that you told it before you applied."),
        when="grid_terms",
    ),
    Requirement(
        "grid_routines",
        "6(4)(b)",
        _("Routines with the grid company"),
        _("The agreement on how you tell it of volumes that you are awarded."),
        when="grid_terms",
    ),
    Requirement("terms", "6(5)", _("Signed acceptance of the terms"), _("On the TSO's form.")),
)
BRP = (
    Requirement("licence", "89(1)(a)", _("Trading licence"), _("Or RME's confirmation that you need none.")),
    Requirement("settlement", "89(1)(b)", _("Settlement agreement"), _("With eSett, for imbalances.")),
    Requirement("agreement", "89(1)(c)", _("Balance agreement"), _("Your agreement with the TSO.")),
    Requirement("ediel", "89(1)(d)", _("Ediel registration"), _("With the approval to exchange Ediel messages.")),
    Requirement("registered", "89(1)(e)", _("Registration with eSett"), _("Give your id in its settlement."), "note"),
    Requirement("account", "89(1)(f)", _("Account for settlement and collateral"), _("The bank's confirmation.")),
    Requirement("collateral", "89(1)(g)", _("Collateral"), _("Show the day on which it was posted.")),
)


def applicable(kind: str, *, other_brp: bool, aggregates: bool, grid_terms: bool) -> list[Requirement]:
    holds = {"": True, "own_brp": not other_brp, "other_brp": other_brp}
    holds |= {"aggregates": aggregates, "grid_terms": grid_terms}
    return [requirement for requirement in (BSP if kind == "bsp" else BRP) if holds[requirement.when]]


def collateral_faults(*, posted: date, starts: date, today: date, terms: Edition) -> Iterator[Refusal]:
    article = terms.article(COLLATERAL_AHEAD)
    if posted > today:
        yield Refusal(
            _("Collateral must have been posted: give a day that has come"), {}, article, column="collateral_on"
        )
    if starts < (earliest := terms[COLLATERAL_AHEAD].after(posted)):
        message = _("With collateral posted on %(posted)s, you can start on %(earliest)s at the earliest")
        yield Refusal(message, {"posted": posted, "earliest": earliest}, article, column="starts_on")
