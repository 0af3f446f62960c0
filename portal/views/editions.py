"""The figures of the terms, with their articles and dates, and two editions side by side."""

from typing import Any

from django import forms
from django.http import HttpResponseBase
from django.shortcuts import render
from django.utils.translation import gettext, gettext_lazy

from portal.access import Request, public
from portal.calendar.clock import terms_for
from portal.rules.editions import Edition
from portal.rules.markettime import day_of
from portal.text import figures
from portal.text.wording import citation
from portal.web.forms import choices
from portal.web.pages import table_download


def _frame(request: Request) -> dict[str, Any]:
    return {"title": gettext("Rules"), "editions": figures.editions(), "in_force": terms_for(day_of(request.at)).name}


@public
def figure_list(request: Request) -> HttpResponseBase:
    words, sections = request.GET.get("text", "").casefold().split(), []
    for subject, members in figures.by_subject():
        rows = []
        for figure in members:
            clauses = list(figures.clauses(figure))
            text = " ".join(
                [gettext(subject), gettext(figure.label), *(citation(clause.article) for clause in clauses)]
            ).casefold()
            if all(word in text for word in words):
                rows.append((gettext(figure.label), clauses))
        if rows:
            sections.append((gettext(subject), rows))
    if form := request.GET.get("export"):
        header = [
            gettext("Subject"),
            gettext("Figure"),
            gettext("Value"),
            gettext("Article"),
            gettext("Editions"),
            gettext("First day"),
            gettext("Last day"),
        ]
        body = [
            (subject, label, clause.value, clause.article, " ".join(clause.editions), clause.first, clause.last)
            for subject, rows in sections
            for label, clauses in rows
            for clause in clauses
        ]
        return table_download(form, "rules", header, body)
    return render(request, "portal/rules/figures.html", _frame(request) | {"sections": sections})


class ComparisonForm(forms.Form):
    a = forms.ChoiceField(label=gettext_lazy("Edition"))
    b = forms.ChoiceField(label=gettext_lazy("Compared with"))

    def __init__(self, *args: Any, names: list[str], **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        field: Any
        for field in self.fields.values():
            field.choices = choices(names)


def _differences(a: Edition, b: Edition) -> list[tuple[str, list[Any]]]:
    sections = []
    for subject, members in figures.by_subject():
        rows = [
            (gettext(figure.label), [(figures.shown(figure, one[figure]), one.article(figure)) for one in (a, b)])
            for figure in members
            if a[figure] != b[figure]
        ]
        if rows:
            sections.append((gettext(subject), rows))
    return sections


@public
def comparison(request: Request) -> HttpResponseBase:
    known = {edition.name: edition for edition in figures.editions()}
    names = list(known)
    asked = {"a": request.GET.get("a", names[-2:][0]), "b": request.GET.get("b", names[-1])}
    form = ComparisonForm(asked, names=names)
    context = _frame(request) | {"form": form, "comparing": True}
    if not form.is_valid():
        return render(request, "portal/rules/comparison.html", context, status=400)
    a, b = known[asked["a"]], known[asked["b"]]
    sections = _differences(a, b)
    if export := request.GET.get("export"):
        header = [gettext("Subject"), gettext("Figure"), a.name, gettext("Article"), b.name, gettext("Article")]
        body = [(subject, label, *sides[0], *sides[1]) for subject, rows in sections for label, sides in rows]
        return table_download(export, f"rules-{a.name}-{b.name}", header, body)
    context |= {"pair": (a, b), "sections": sections, "count": sum(len(rows) for _subject, rows in sections)}
    return render(request, "portal/rules/comparison.html", context)
