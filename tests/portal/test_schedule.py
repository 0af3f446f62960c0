"""The tick, with duties of the test's own."""

from datetime import time, timedelta

import pytest
from django.utils import timezone

from portal.messaging import notices
from portal.models import Installation, Job, Notice
from portal.operating import scheduler
from portal.rules.markettime import daily, day_of
from portal.scheduling import liveness, schedule
from tests.world import instant


@pytest.fixture
def duty(world, monkeypatch):
    """Registers one duty, due at noon each day, in place of the portal's."""
    monkeypatch.setattr(schedule, "DUTIES", {})

    def plan(since, until):
        return [(str(day_of(due)), due) for due in daily(time(12), since, until)]

    return lambda run, **options: schedule.register(schedule.Duty("noon", plan, run, **options))


def tick_at(text):
    Installation.objects.update(market_time=instant(text))
    scheduler.run_queue("default")


def test_downtime_is_caught_up_in_order_and_nothing_runs_twice(duty):
    done = []
    duty(lambda key, at: done.append(key))
    tick_at("2026-11-04T12:00")
    tick_at("2026-11-04T12:00")
    assert done == ["2026-11-02", "2026-11-03", "2026-11-04"]


def test_work_that_is_pointless_when_late_is_recorded_as_missed(duty):
    duty(lambda key, at: None, pointless_after=timedelta(hours=1))
    tick_at("2026-11-03T12:30")
    assert list(Job.objects.order_by("key").values_list("state", flat=True)) == ["missed", "done"]


def test_staff_get_one_notice_of_all_the_jobs_that_downtime_made_them_miss(duty, world):
    duty(lambda key, at: None, pointless_after=timedelta(hours=1))
    tick_at("2026-11-05T12:30")
    notice = Notice.objects.get()
    assert notice.party == world.party("staff")
    assert "not run: 3, due from 2026-11-02 12:00 to 2026-11-04 12:00" in notices.describe(notice)


def claimed_job():
    lease = timezone.now() + timedelta(hours=1)
    return Job.objects.create(duty="noon", key="x", due_at=instant("2026-11-02T09:00"), claimed_until=lease)


def test_a_hanging_workers_job_is_taken_up_when_its_claim_expires(duty):
    done = []
    duty(lambda key, at: done.append(key))
    with liveness.working_on(liveness.Work.JOB, claimed_job().pk):
        tick_at("2026-11-02T10:00")
        assert done == []
        Job.objects.update(claimed_until=timezone.now())
        tick_at("2026-11-02T10:00")
    assert done == ["x"]


@pytest.mark.postgres
def test_a_dead_workers_job_is_taken_up_at_once(duty):
    done = []
    duty(lambda key, at: done.append(key))
    claimed_job()
    tick_at("2026-11-02T10:00")
    assert done == ["x"]


def test_a_job_that_keeps_killing_its_process_counts_as_failing_and_rests(duty, world):
    def killed(key, at):
        raise SystemExit  # which leaves the claim, as a kill does

    duty(killed)
    for _ in range(2):
        with pytest.raises(SystemExit):
            tick_at("2026-11-02T12:00")
        schedule.runner_died("default")
    tick_at("2026-11-02T12:00")
    job = Job.objects.get()
    assert (job.failures, job.retry_at > timezone.now(), "memory" in job.error) == (2, True, True)
    assert Notice.objects.get().party == world.party("staff")


def test_a_failing_job_is_shown_to_staff_and_holds_up_no_other(duty, world):
    duty(lambda key, at: 1 / (key != "2026-11-02"))
    tick_at("2026-11-03T12:00")
    assert list(Job.objects.order_by("key").values_list("state", "failures")) == [("open", 1), ("done", 0)]
    assert Notice.objects.get().party == world.party("staff")
    assert "ZeroDivisionError" in world.browser("staff").get("/jobs/").text


def test_a_moved_clock_runs_each_job_at_its_own_time(duty, world):
    times = []
    duty(lambda key, at: times.append((at, world.now)))
    world.move("2026-11-04T11:00")
    assert times == [(instant(f"2026-11-0{day}T12:00"),) * 2 for day in (2, 3)]
    assert world.now == instant("2026-11-04T11:00")


def test_a_long_log_is_counted_in_part_and_its_last_page_still_opens(world):
    Job.objects.all().delete()
    Job.objects.bulk_create(Job(duty="mail", key=f"job-{n}", due_at=world.now, state="done") for n in range(1101))
    staff = world.browser("staff")
    assert "At least 1000 rows" in staff.get("/jobs/").text
    last = staff.get("/jobs/?page=23").text
    assert ("1101 rows" in last, "job-0" in last, "job-1<" in last) == (True, True, False)


def test_a_move_runs_a_job_that_another_adds_at_its_own_time(duty, world):
    done = []

    def run(key, at):
        done.append((key, at))
        if key == "first":
            schedule.add("noon", "between", at + timedelta(minutes=2))

    duty(run)
    schedule.add("noon", "first", instant("2026-11-02T09:10"))
    schedule.add("noon", "last", instant("2026-11-02T09:20"))
    world.move("2026-11-02T10:00")
    times = {"first": "09:10", "between": "09:12", "last": "09:20"}
    assert done == [(key, instant(f"2026-11-02T{clock}")) for key, clock in times.items()]
