"""What each product asks of a test. A new product is one more row of `STANDARDS`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import timedelta
from decimal import Decimal

from portal.rules.citations import SECTION_4, SECTION_5
from portal.rules.editions import Edition, Figure
from portal.rules.products import Direction, Product
from portal.rules.refusals import gettext_noop
from qualification.cases.rules.deadlines import Span
from qualification.prequalification.rules.trial import Demands, Sample, Verdict, judge_step

MINUTE = timedelta(minutes=1)
AFRR_FULL = Figure(
    "prequalification.afrr", gettext_noop("Time to full power in a test of aFRR"), 5 * MINUTE, "", "17(1)(a)"
)
MFRR_FULL = Figure(
    "prequalification.mfrr",
    gettext_noop("Time to full power in a test of mFRR"),
    15 * MINUTE,
    "",
    SECTION_5,
    {"2025": (12.5 * MINUTE, "32(1)(a)")},
)
MFRR_D_FULL = Figure(
    "prequalification.mfrr_d", gettext_noop("Time to full power in a test of mFRR-D"), 15 * MINUTE, "", "46(1)(a)"
)
MFRR_RAMP: Figure[timedelta | None] = Figure(
    "prequalification.mfrr_ramp",
    gettext_noop("Length of mFRR's even ramp"),
    None,
    "",
    SECTION_5,
    {"2025": (10 * MINUTE, "65(1)(b)")},
)
VALIDITY = Figure("prequalification.validity", gettext_noop("Time until reassessment"), Span(months=60), "", SECTION_4)
NOTICE = Figure(
    "prequalification.notice", gettext_noop("Notice of an earlier reassessment"), Span(months=6), "", SECTION_4
)

# (samples, the edition, the tolerance as a share, which way the power must step if that is known)
Judge = Callable[[Sequence[Sample], Edition, Decimal, int | None], Verdict]


def step_test(full: Figure[timedelta], ramp: Figure[timedelta | None] | None = None) -> Judge:
    def judge(samples: Sequence[Sample], terms: Edition, tolerance: Decimal, sign: int | None) -> Verdict:
        length = terms[ramp] if ramp else None
        ramp_s, ramp_article = Decimal(length.seconds) if length else None, terms.article(ramp) if ramp else ""
        demands = Demands(Decimal(terms[full].seconds), terms.article(full), tolerance, sign, ramp_s, ramp_article)
        return judge_step(samples, demands)

    return judge


@dataclass(frozen=True)
class Standard:
    judge: Judge
    article: str  # cited for a volume that the test does not support
    country: str = "NO"
    directions: Sequence[str] = tuple(Direction)
    flexible: bool = False  # open to flexibility groups (Art. 8a(1))
    waivers: Sequence[str] = ()  # the dispensations that let staff approve in spite of the test
    other_dispensations: Sequence[str] = ()


STANDARDS: dict[str, Standard] = {
    Product.AFRR: Standard(step_test(AFRR_FULL), AFRR_FULL.article),
    Product.MFRR: Standard(
        step_test(MFRR_FULL, MFRR_RAMP),
        MFRR_FULL.article,
        flexible=True,
        waivers=("65(1)(d)", "65(3)"),
        other_dispensations=("68(2)",),
    ),
    Product.MFRR_D: Standard(step_test(MFRR_D_FULL), MFRR_D_FULL.article, waivers=("46(2)", "75(3)")),
}
DISPENSATIONS = {
    "65(1)(d)": gettext_noop("The profile of scheduled activation"),
    "65(3)": gettext_noop("The profile of direct activation"),
    "68(2)": gettext_noop("Availability, after a technical fault"),
    "46(2)": gettext_noop("The requirements of the capacity market"),
    "75(3)": gettext_noop("The requirements of the activation market"),
}


def dispensable() -> dict[str, str]:
    """The product that each article on dispensations is about."""
    return {
        article: product
        for product, standard in STANDARDS.items()
        for article in (*standard.waivers, *standard.other_dispensations)
    }


@dataclass(frozen=True)
class Further:
    """Where the terms let the TSO set more requirements in its agreement with a provider, and on what."""

    article: str
    subjects: str  # untranslated


_OF_ACTIVATION = gettext_noop(
    "They may concern the form of bids, availability and notice of its loss, responsibility in an activation, and "
    "answers to heartbeats and orders."
)
FURTHER: dict[str, Further] = {
    Product.AFRR.value: Further(
        "17(1)(b)",
        gettext_noop(
            "They may concern communication, the delivery's parameters and accuracy, real-time data, and metering."
        ),
    ),
    Product.MFRR.value: Further("59(1)(c)", _OF_ACTIVATION),
    Product.MFRR_D.value: Further("75(1)(c)", _OF_ACTIVATION),
}
