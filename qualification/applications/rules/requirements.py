"""What an applicant must show, and when."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from portal.rules.editions import Edition, Figure
from portal.rules.refusals import Refusal, gettext_noop
from qualification.cases.rules.deadlines import Span

COLLATERAL_AHEAD = Figure(
    "application.collateral", gettext_noop("Collateral before a BRP starts"), Span(weeks=3), "", "89(1)(g)"
)


@dataclass(frozen=True)
class Requirement:
    key: str
    article: str
    title: str
    help: str
    needs: str = "file"  # or "note", where a reference is enough, or "portal", where the portal knows the answer
    when: str = ""  # the circumstance that brings it up; empty for always


BSP = (
    Requirement(
        "licence", "6(2)(a)", gettext_noop("Trading licence"), gettext_noop("The licence from the regulator, RME.")
    ),
    Requirement(
        "settlement",
        "6(2)(b)",
        gettext_noop("Settlement agreement"),
        gettext_noop("With eSett, for balancing services."),
    ),
    Requirement(
        "agreement", "6(2)(c)", gettext_noop("Provider agreement"), gettext_noop("Your agreement with the TSO.")
    ),
    Requirement(
        "ediel",
        "6(2)(d)",
        gettext_noop("Ediel registration"),
        gettext_noop("Give your id in the Ediel portal."),
        "note",
    ),
    Requirement(
        "user",
        "6(2)(e)",
        gettext_noop("Market system user"),
        gettext_noop("Give the user name of your Fifty user."),
        "note",
    ),
    Requirement(
        "messages",
        "6(2)(f)",
        gettext_noop("Approved communication"),
        gettext_noop("The approval of your channel under Art. 4."),
    ),
    Requirement(
        "own_brp",
        "6(2)(g)",
        gettext_noop("You are a BRP"),
        gettext_noop("Apply as a BRP too, if you are none."),
        "portal",
        "own_brp",
    ),
    Requirement(
        "other_brp",
        "6(2)(g)",
        gettext_noop("Your BRP's confirmation"),
        gettext_noop("It confirms in this portal."),
        "portal",
        "other_brp",
    ),
    Requirement(
        "compensation",
        "6(2)(h)",
        gettext_noop("Agreement with your BRP"),
        gettext_noop("It must settle who compensates whom for activated energy, up and down."),
        when="other_brp",
    ),
    Requirement(
        "overview",
        "6(2)(i)",
        gettext_noop("Overview of aggregated resources"),
        gettext_noop("Say how you will keep the TSO's picture of your resources up to date."),
        "note",
        "aggregates",
    ),
    Requirement(
        "ownership",
        "6(3)(a)",
        gettext_noop("Right to the resources"),
        gettext_noop("Proof of ownership, or customers' agreements."),
    ),
    Requirement(
        "prequalified",
        "6(3)(b)",
        gettext_noop("A prequalified object"),
        gettext_noop("This is a case of its own."),
        "portal",
    ),
    Requirement(
        "grouped",
        "6(3)(c)",
        gettext_noop("A station group"),
        gettext_noop("Staff assign your object to one."),
        "portal",
    ),
    Requirement(
        "grid_informed",
        "6(4)(a)",
        gettext_noop("The grid company was informed"),
        gettext_noop("Show that you told it before you applied."),
        when="grid_terms",
    ),
    Requirement(
        "grid_routines",
        "6(4)(b)",
        gettext_noop("Routines with the grid company"),
        gettext_noop("The agreement on how you tell it of volumes that you are awarded."),
        when="grid_terms",
    ),
    Requirement("terms", "6(5)", gettext_noop("Signed acceptance of the terms"), gettext_noop("On the TSO's form.")),
)
BRP = (
    Requirement(
        "licence",
        "89(1)(a)",
        gettext_noop("Trading licence"),
        gettext_noop("Or RME's confirmation that you need none."),
    ),
    Requirement(
        "settlement", "89(1)(b)", gettext_noop("Settlement agreement"), gettext_noop("With eSett, for imbalances.")
    ),
    Requirement(
        "agreement", "89(1)(c)", gettext_noop("Balance agreement"), gettext_noop("Your agreement with the TSO.")
    ),
    Requirement(
        "ediel",
        "89(1)(d)",
        gettext_noop("Ediel registration"),
        gettext_noop("With the approval to exchange Ediel messages."),
    ),
    Requirement(
        "registered",
        "89(1)(e)",
        gettext_noop("Registration with eSett"),
        gettext_noop("Give your id in its settlement."),
        "note",
    ),
    Requirement(
        "account",
        "89(1)(f)",
        gettext_noop("Account for settlement and collateral"),
        gettext_noop("The bank's confirmation."),
    ),
    Requirement(
        "collateral", "89(1)(g)", gettext_noop("Collateral"), gettext_noop("Show the day on which it was posted.")
    ),
)


def applicable(kind: str, *, other_brp: bool, aggregates: bool, grid_terms: bool) -> list[Requirement]:
    holds = {"": True, "own_brp": not other_brp, "other_brp": other_brp}
    holds |= {"aggregates": aggregates, "grid_terms": grid_terms}
    return [requirement for requirement in (BSP if kind == "bsp" else BRP) if holds[requirement.when]]


def collateral_faults(*, posted: date, starts: date, today: date, terms: Edition) -> Iterator[Refusal]:
    article = terms.article(COLLATERAL_AHEAD)
    if posted > today:
        yield Refusal(
            gettext_noop("Collateral must have been posted: give a day that has come"),
            {},
            article,
            column="collateral_on",
        )
    if starts < (earliest := terms[COLLATERAL_AHEAD].after(posted)):
        message = gettext_noop("With collateral posted on %(posted)s, you can start on %(earliest)s at the earliest")
        yield Refusal(message, {"posted": posted, "earliest": earliest}, article, column="starts_on")
