"""The base of the lists."""

import re

import django_tables2 as tables
from django.db.models import F
from django.test import RequestFactory

from portal.models import Job, Membership
from portal.web.exports import exported
from portal.web.tables import NumberColumn, StatusColumn, Table, TimeColumn
from tests.world import instant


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


def test_a_models_cells_are_those_that_the_library_would_draw(db):
    class Columns(tables.Table):
        key = tables.Column(linkify=lambda record: f"/jobs/{record.failures}/")
        state = StatusColumn(tones={"done": "good"})
        due_at = TimeColumn()
        failures = NumberColumn()
        error = tables.Column()
        absent = tables.Column(default="none")
        year = tables.Column(accessor="due_at__year")
        method = tables.Column(accessor="get_state_display")
        button = tables.TemplateColumn("<i>{{ record.key }}</i>")
        duty = tables.Column()

        def render_duty(self, record, value):
            return f"{value} {record.order}"

    class Ours(Table, Columns):
        pass

    job = Job(duty="noon", key="<b>", state="done", due_at=instant("2026-11-02T12:00"), failures=1200, order=7)
    ours, theirs = (
        [
            cell.strip()
            for cell in re.findall("<td[^>]*>(.*?)</td>", kind([job]).as_html(RequestFactory().get("/")), re.S)
        ]
        for kind in (Ours, Columns)
    )
    assert ours == theirs
    assert ours[:2] == ['<a href="/jobs/1200/">&lt;b&gt;</a>', '<span class="status good">Done</span>']
    assert ours[-1] == "noon 7"


def test_rows_that_tie_in_the_readers_sorting_keep_their_usual_order_across_pages(db):
    class Jobs(Table):
        failures = tables.Column()

    for key, failures in zip("bdacfe", (1, 1, 1, 1, 0, 1), strict=True):
        Job.objects.create(duty="noon", key=key, failures=failures, due_at=instant("2026-11-02T12:00"))
    keys = []
    for page in (1, 2, 3):
        table = Jobs(Job.objects.order_by("-key"))
        request = RequestFactory().get("/", {"sort": "failures", "page": page})
        tables.RequestConfig(request, paginate={"per_page": 2}).configure(table)
        keys += [row.record.key for row in table.paginated_rows]
    assert keys == list("fedcba")


def test_an_export_gives_the_librarys_values_in_one_query_and_one_for_each_related_table(
    world, django_assert_num_queries
):
    class Fields(Table):
        party = tables.Column()
        code = tables.Column(accessor="party__code")
        tso = tables.Column(accessor="party__tso")
        role = tables.Column()
        joined = TimeColumn(accessor="user__date_joined")
        double = NumberColumn()
        nothing = tables.Column(accessor="user__last_login")

    class Records(Fields):
        link = tables.Column(empty_values=())

        def render_link(self, record):
            return f"/members/{record.pk}/"

    class Derived(Records):
        derived, derived_from = ("link",), ("pk",)

        def derive(self, records):
            return [[self.render_link(record)] for record in records]

    rows = Membership.objects.annotate(double=F("pk") * 2).select_related("party__tso", "user").order_by("-pk")
    for kind, queries in ((Fields, 3), (Records, 1), (Derived, 3)):
        with django_assert_num_queries(queries):
            header, body = exported(kind(rows.all()))
            ours = [header, *map(list, body)]
        assert ours == list(kind(rows.all()).as_values())
        assert len(ours) > 3
    assert list(exported(Fields(rows.none()))[1]) == []


def test_an_export_of_plain_records_gives_the_librarys_values(world):
    class Mixed(Table):
        mw = NumberColumn()
        name = tables.Column(accessor="member__party__name")
        role = tables.Column(accessor="member__role")
        called = tables.Column(accessor="member__user__get_username")
        absent = tables.Column(accessor="member__nothing")
        sometimes = tables.Column()

    members = [*Membership.objects.order_by("pk"), None]
    rows = [{"mw": n or None, "member": one} | ({"sometimes": ""} if n % 2 else {}) for n, one in enumerate(members)]
    header, body = exported(Mixed(rows))
    assert [header, *map(list, body)] == list(Mixed(rows).as_values())
