"""The method's formulas, through `calc`, and what must hold for any input."""

import io
import json
from datetime import timedelta
from decimal import Decimal as D
from fractions import Fraction

import pytest
from django.core.management import CommandError, call_command
from hypothesis import given, settings
from hypothesis import strategies as st

from settlement.tso.rules import netting, volumes
from settlement.tso.rules.exchange import Exchange, payments
from settlement.tso.rules.money import to_cents
from tests.world import instant

NETTING = "tso,import_mwh,export_mwh,value_up,value_down"
EXCHANGE = "from_tso,to_tso,mwh,from_price,to_price"


@pytest.fixture
def calc(tmp_path):
    def run(kind, header, *rows):
        path = tmp_path / "table.csv"
        path.write_text("\n".join([f"start,{header}", *(f"2026-11-04 10:00,{row}" for row in rows)]))
        call_command("calc", kind, str(path), stdout=(out := io.StringIO()), stderr=io.StringIO())
        return json.loads(out.getvalue())

    return run


@pytest.mark.parametrize(
    ("rows", "article", "pays"),
    [
        (["A,10,0,80,", "B,0,10,,20"], "8(5)", ["500.00", "-500.00"]),
        (["A,20,0,100,", "B,20,0,40,", "C,0,40,,20"], "8(7)", ["952.38", "800.00", "-1752.38"]),
        (["A,20,0,20,", "B,20,0,80,", "C,0,40,,70"], "8(8)", ["933.33", "1600.00", "-2533.33"]),
        (["A,10,0,30,", "B,10,0,70,", "C,0,20,–,50"], "8(9)", ["300.00", "700.00", "-1000.00"]),
    ],
)
def test_netting_adjusts_rents_that_go_against_their_sum(calc, rows, article, pays):
    assert [(row["article"], row["pays"]) for row in calc("netting", NETTING, *rows)] == [(article, x) for x in pays]


def test_a_tso_with_equal_import_and_export_weighs_in_the_price_and_pays_nothing(calc):
    # (10 × 80 + 10 × 20 + 5 × 200 + 5 × 20) / 30 = 70
    found = calc("netting", NETTING, "A,10,0,80,", "B,0,10,,20", "C,5,5,200,20")
    assert [(row["price"], row["pays"]) for row in found] == [
        ("70.00", "700.00"),
        ("70.00", "-700.00"),
        ("70.00", "0.00"),
    ]
    assert (found[2]["start"], found[2]["article"]) == ("2026-11-04T09:00:00Z", "8(10)")


def test_a_region_shares_its_rent_by_the_demand_that_afrr_exchange_left_open(calc):
    # At 50, the rents are 500 and 100. Their 600 is shared 30 to 10, against opportunity costs of 1000 and 600.
    rows = "A,10,0,100,,R,50,20", "B,10,0,60,,R,-10,-20", "C,0,20,,20,,,"
    found = calc("netting", NETTING + ",region,afrr_demand,afrr_import", *rows)
    assert [(row["pays"], row["article"]) for row in found] == [
        ("550.00", "8(11)"),
        ("450.00", "8(11)"),
        ("-1000.00", "8(5)"),
    ]


@pytest.mark.parametrize(
    ("kind", "header", "rows", "words"),
    [
        ("netting", NETTING, ["A,10,0,80,", "B,0,9,,20"], "Row 2: .* 10 MWh and the exports to 9"),
        ("netting", NETTING, ["A,10,0,80,", "B,0,10,20,"], "Row 3, value_down"),
        ("netting", NETTING + ",region", ["A,0,0,,,R"], r"afrr_demand.*8\(11\)"),
        ("exchange", EXCHANGE + ",from_share", ["A,B,1,1,1,1.5"], "too high"),
        ("exchange", EXCHANGE + ",owner", ["A,B,1,1,1,X"], "owner_share"),
        ("exchange", EXCHANGE + ",from_share,owner,owner_share", ["A,B,1,1,1,0.6,X,0.5"], "more than 1"),
    ],
)
def test_a_table_that_cannot_be_settled_is_refused_at_its_row(calc, kind, header, rows, words):
    with pytest.raises(CommandError, match=words):
        calc(kind, header, *rows)


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ("A,B,10,40,60,,,,", {"A": (100, -500), "B": (100, 500)}),
        ("A,B,10,40,60,0.7,,,B", {"A": (140, -540), "B": (60, 540)}),
        ("A,B,10,40,60,,X,0.5,", {"A": (50, -450), "B": (50, 550), "X": (100, -100)}),
        ("A,B,10,60,40,,,,", {"A": (-100, -500), "B": (-100, 500)}),
        ("A,B,10,60,40,,,,C", {"A": (0, -600), "B": (0, 400), "C": (-200, 200)}),
        ("A,B,10,-30,-10,,,,", {"A": (100, 200), "B": (100, -200)}),
    ],
)
def test_congestion_income_follows_the_key_unless_a_tso_asked_for_a_flow_against_the_prices(calc, row, expected):
    found = calc("exchange", EXCHANGE + ",from_share,owner,owner_share,requested_by", row)
    assert {row["tso"]: (D(row["congestion_income"]), D(row["pays"])) for row in found} == expected


def test_a_direct_activation_gives_the_next_quarter_fifteen_minutes_and_the_first_the_rest():
    split = volumes.direct_split(D(12), instant("2026-11-04T10:01:30"))
    assert split == [(instant("2026-11-04T10:00"), D("2.7")), (instant("2026-11-04T10:15"), 3)]
    assert volumes.energy(D(90), timedelta(seconds=4)) == D("0.1")


def test_the_odd_cent_goes_to_the_largest_amount():
    assert to_cents([Fraction(1, 3), Fraction(-2, 3), Fraction(1, 3)]) == [D("0.33"), D("-0.66"), D("0.33")]


tsos = st.sampled_from("ABCDE")
mwh = st.integers(0, 10**6).map(lambda n: D(n) / 1000)
prices = st.integers(-(10**6), 10**6).map(lambda n: D(n) / 100)


@settings(deadline=None, database=None)
@given(
    st.lists(st.tuples(tsos, tsos, mwh), max_size=6),
    st.lists(st.tuples(prices, prices, st.sampled_from(["", "", "R"]), prices, prices), min_size=5, max_size=5),
)
def test_every_netting_period_sums_to_zero_and_no_rent_goes_against_the_whole(flows, values):
    positions = [
        netting.Position(
            tso, sum((x for _, b, x in flows if b == tso), D(0)), sum((x for a, _, x in flows if a == tso), D(0)), *own
        )
        for tso, own in zip("ABCDE", values, strict=True)
    ]
    found = netting.settle(positions)
    assert sum(one.pays for one in found) == 0
    rents = [
        p.import_mwh * p.value_up - p.export_mwh * p.value_down - one.pays
        for p, one in zip(positions, found, strict=True)
        if p.import_mwh != p.export_mwh
    ]
    assert all(rent > D("-0.03") for rent in rents) or all(rent < D("0.03") for rent in rents)
    for p, one in zip(positions, found, strict=True):
        assert abs(one.price * (p.import_mwh - p.export_mwh) - one.pays) < D("0.04")


@settings(deadline=None, database=None)
@given(tsos, tsos, mwh, prices, prices, st.lists(st.integers(0, 1000), max_size=3), st.lists(tsos, unique=True))
def test_every_exchange_sums_to_zero(a, b, volume, from_price, to_price, cuts, requested_by):
    edges = [0, *sorted(cuts), 1000]
    key = [(f"owner {n}", D(edges[n + 1] - edges[n]) / 1000) for n in range(len(cuts) + 1)] if cuts else []
    found = payments(Exchange(a, b, volume, from_price, to_price, key, requested_by))
    assert sum(one.amount for one in found) == 0
    assert all(abs(one.quantity * one.price * one.factor - one.amount) < D("0.05") for one in found)
