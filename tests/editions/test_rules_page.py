import csv
import io
from datetime import date

from portal.rules.editions import FIGURES


def table(client, url):
    return list(csv.reader(io.StringIO(client.get(f"{url}&export=csv").getvalue().decode())))[1:]


def test_anyone_can_read_every_figure_with_its_article_and_dates(world, client):
    rows = table(client, "/rules/?text=")
    assert {row[1] for row in rows} == {figure.label for figure in FIGURES.values()}
    assert all(row[2] and row[3] for row in rows)
    assert [row[2:] for row in table(client, "/rules/?text=price+step+62(6)")] == [
        ["0.5 EUR/MWh", "6.3", "2024", "2024-01-01", "2024-12-31"],
        ["0.01 EUR/MWh", "62(6)(a)", "2025 2026", "2025-01-01", ""],
    ]


def test_the_dates_are_settings(world, client, settings):
    settings.EDITIONS = settings.EDITIONS | {"2026": date(2027, 1, 1)}
    assert [row[5:] for row in table(client, "/rules/?text=may+form+flexibility")] == [
        ["2024-01-01", "2026-12-31"],
        ["2027-01-01", ""],
    ]


def test_a_comparison_lists_only_what_differs(world, client):
    assert sorted(row[2:] for row in table(client, "/rules/comparison/?a=2025&b=2026")) == [
        ["no", "8a(1)", "yes", "8a(1)"],
        ["yes", "2025 terms, Art. 67(4)", "no", "70(4)"],
        ["yes", "61(1)", "no", "61(1)"],
    ]
    older = {row[1]: (row[2], row[4]) for row in table(client, "/rules/comparison/?a=2024&b=2025")}
    assert older["Full activation time of mFRR"] == ("15 min", "12.5 min")
    assert older["Imbalance settlement period"] == ("1 hour", "15 min")
    assert older["Time to decide an application"] == ("3 months", "8 weeks")
    assert "No figure differs" in client.get("/rules/comparison/?a=2024&b=2024").text
    assert client.get("/rules/comparison/?a=1999").status_code == 400
