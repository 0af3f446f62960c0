"""The base of the lists."""

import django_tables2 as tables
from django.test import RequestFactory

from portal.tables import Table


def test_cells_stay_text_and_a_column_works_out_its_attributes_once(db):
    asked = []

    class Names(Table):
        name = tables.Column(attrs={"td": {"class": lambda: asked.append(1) or "name"}})

    def shown(rows):
        asked.clear()
        return Names([{"name": "<b>"}] * rows).as_html(RequestFactory().get("/")), len(asked)

    html, count = shown(30)
    assert html.count('<td class="name">&lt;b&gt;</td>') == 30
    assert count == shown(1)[1]


def test_a_table_of_the_library_itself_is_shown_too(db):
    class Names(tables.Table):
        name = tables.Column()

    assert "&lt;b&gt;</td>" in Names([{"name": "<b>"}]).as_html(RequestFactory().get("/"))
