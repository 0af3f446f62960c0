from datetime import date
from decimal import Decimal

import pytest

from markets.rules.charges import Missing
from portal.models import Job, Notice
from portal.scheduling import schedule
from settlement import nights, runs
from settlement.models import Line, Run, lines_of
from tests.world import instant

MONDAY = date(2026, 11, 2)


def history(day=MONDAY):
    return [
        (run.status, sorted(str(line.amount) for line in lines_of(run)))
        for run in Run.objects.filter(day=day).order_by("number")
    ]


def told(world, user, words):
    return Notice.objects.filter(party=world.party(user), message__contains=words)


def test_yesterday_is_settled_at_one_in_the_night(world, market):
    market.put("a", "2026-11-02T10:00", "10", "12.50")
    world.move("2026-11-03T00:59")
    assert world.report("fjellkraft") == []
    world.move("2026-11-03T01:00")
    assert history() == [("provisional", ["125.00"])]
    assert world.report("elvekraft") == []


def test_amounts_round_half_away_from_zero(world, market):
    market.put("a", "2026-11-02T10:00", "0.25", "0.50")
    market.put("b", "2026-11-02T11:00", "-0.25", "0.50")
    market.put("c", "2026-11-02T12:00", "-30", "1000", factor=Decimal(1) / 3)
    world.move("2026-11-03T01:00")
    assert [row["amount"] for row in world.report("fjellkraft")] == ["0.13", "-0.13", "-10000.00"]


def test_a_changed_day_gets_a_new_run_and_the_old_one_stands(world, market):
    market.put("a", "2026-11-02T10:00", "10", "12.50")
    market.put("b", "2026-11-02T11:00", "1", "7")
    world.move("2026-11-04T09:00")
    market.put("a", "2026-11-02T10:00", "8", "12.50")
    world.move("2026-11-06T09:00")
    assert history() == [("provisional", ["125.00", "7.00"]), ("provisional", ["100.00", "7.00"])]
    assert Line.objects.count() == 3
    assert market.asked.count(MONDAY) == 2
    assert told(world, "fjellkraft", "settled again").get().args["amount"] == "-25.00"
    assert not told(world, "elvekraft", "settled again")
    with pytest.raises(TypeError):
        Run.objects.first().save()


def test_the_lines_of_several_runs_are_each_runs_own(world, market):
    market.put("a", "2026-11-02T10:00", "1", "10")
    market.put("b", "2026-11-03T10:00", "1", "20")
    world.move("2026-11-04T09:00")
    market.put("a", "2026-11-02T10:00", "1", "11")
    world.move("2026-11-05T09:00")
    first, second, tuesday = Run.objects.filter(day__lte=date(2026, 11, 3)).order_by("day", "number")
    for asked, amounts in (
        ((), []),
        ((first, tuesday), [10, 20]),
        ((tuesday, second), [11, 20]),
        ((first, second, tuesday), [10, 11, 20]),
    ):
        assert sorted(line.amount for line in lines_of(*asked)) == amounts


def test_equal_lines_are_counted_not_merged(world, market):
    market.put("a", "2026-11-02T10:00", "1", "7")
    market.set(MONDAY, "twin", market.items[MONDAY]["a"])
    world.move("2026-11-03T09:00")
    market.set(MONDAY, "twin", None)
    world.move("2026-11-04T09:00")
    assert history() == [("provisional", ["7.00", "7.00"]), ("provisional", ["7.00"])]


def test_a_day_is_final_after_day_13_and_later_changes_leave_the_report_alone(world, market):
    market.put("a", "2026-11-02T10:00", "10", "10")
    world.move("2026-11-15T23:59")
    assert history() == [("provisional", ["100.00"])]
    market.put("a", "2026-11-02T10:00", "9", "10")
    world.move("2026-11-16T01:00")
    market.put("a", "2026-11-02T10:00", "5", "10")
    world.move("2026-11-17T01:00")
    assert history() == [("provisional", ["100.00"]), ("final", ["90.00"]), ("correction", ["50.00"])]
    assert [row["amount"] for row in world.report("fjellkraft")] == ["90.00"]
    assert told(world, "fjellkraft", "after it became final").get().args["amount"] == "-40.00"
    assert told(world, "fjellkraft", "is complete").get().args == {"week": "2026-W45", "amount": "100.00"}
    assert not Run.objects.filter(day__lt=MONDAY)


def test_an_unchanged_day_becomes_final_without_a_copy_of_its_lines(world, market):
    market.put("a", "2026-11-02T10:00", "10", "10")
    for at in ("2026-11-03T01:00", "2026-11-03T01:00", "2026-11-16T01:00", "2026-11-16T01:00"):
        nights.settle_day("2026-11-02 on 2026-11-03", instant(at))
    assert history() == [("provisional", ["100.00"]), ("final", ["100.00"])]
    assert Line.objects.count() == 1


def test_a_missing_input_holds_back_only_its_lines_and_staff_are_told_once(world, market):
    market.put("a", "2026-11-02T10:00", "10", "10")
    market.set(MONDAY, "gap", Missing("No price for %(zone)s", {"zone": "NO4"}, world.party("elvekraft").pk))
    world.move("2026-11-03T09:00")
    market.put("b", "2026-11-02T11:00", "1", "10")
    world.move("2026-11-04T09:00")
    assert history()[-1] == ("provisional", ["10.00", "100.00"])
    notice = told(world, "staff", "held back").get(args__day="2026-11-02")
    for user, sees in (("staff", True), ("elvekraft", True), ("fjellkraft", False)):
        for url in (notice.url, "/settlement/weeks/2026-W45/"):
            assert ("No price for NO4" in world.browser(user).get(url).text) == sees


def test_a_day_waits_for_its_own_market_jobs_only(world, market, monkeypatch):
    def stuck(key, at):
        raise schedule.NotYet

    duty = schedule.Duty("auction", lambda since, until: [], stuck, delivers=schedule.key_day)
    monkeypatch.setitem(schedule.DUTIES, "auction", duty)
    schedule.add("auction", "2026-11-02/aFRR", world.now)
    world.move("2026-11-04T02:00")
    assert [run.day.day for run in Run.objects.all()] == [3]
    Job.objects.filter(duty="auction").update(state=Job.State.DONE)
    world.move("2026-11-04T03:00")
    assert history() == [("provisional", [])]


def test_the_slower_of_two_runs_of_a_day_stores_nothing(world, market, monkeypatch):
    market.put("a", "2026-11-02T10:00", "10", "10")
    at, compute = instant("2026-11-03T01:00"), runs.compute

    def overtaken(day):
        monkeypatch.setattr(runs, "compute", compute)
        runs.settle(day=day, at=at)
        return compute(day)

    monkeypatch.setattr(runs, "compute", overtaken)
    with pytest.raises(schedule.NotYet):
        nights.settle_day("2026-11-02 on 2026-11-03", at)
    assert history() == [("provisional", ["100.00"])]
