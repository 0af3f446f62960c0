"""How the texts are cited, and where an earlier one says what an article of the newest says."""

import re

from portal.rules.refusals import gettext_noop

SECTION_4, SECTION_5, SECTION_8 = (f"2024 terms, section {number}" for number in (4, 5, 8))


def in_2025(article: str) -> str:
    """For where the bare number would name an article of the newest terms that says something else."""
    return f"2025 terms, Art. {article}"


# By edition. An article that is not listed has the same number there, or that text is silent and the article applies.
COUNTERPARTS: dict[str, dict[str, str]] = {
    "2024": {
        **dict.fromkeys(("61(2)", "61(3)", "61(4)", "61(5)"), "6.1"),
        **dict.fromkeys(("62(2)(a)", "62(2)(d)", "62(4)(b)", "62(4)(f)", "62(10)(a)", "62(10)(b)"), "6.3"),
        **dict.fromkeys(("62(6)(b)", "62(6)(c)", "62(6)(d)", "62(6)(e)"), "6.3"),
        **dict.fromkeys(("6(1)", "62(12)"), SECTION_4),
        **dict.fromkeys(("63(1)", "63(2)", "63(3)", "63(5)"), "7.1"),
        **dict.fromkeys(("67(6)", "70(4)", "72(3)"), "7.3"),
        "74(2)": "2024 terms, section 10",
        "94": in_2025("93"),  # which shows the hour that it struck out
    },
    "2025": {"67(5)": in_2025("67(3)"), "67(6)": in_2025("67(5)"), "94": in_2025("93")},
}


def form_of(article: str) -> str:
    """The template that names a citation in a sentence. `44(1)` is of the newest terms, and `6.3` of those of 2024."""
    if re.match(r"\d\.\d", article):
        return gettext_noop("2024 terms, section %(article)s")
    if article[:1].isdigit() and not re.match(r"\d{4} ", article):
        return gettext_noop("Art. %(article)s")
    return "%(article)s"
