"""Prometheus metrics. The gauges are read from the database at each scrape, so any web process can give them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial

from django.conf import settings
from django.db.models import Count, Max
from django_scopes import scopes_disabled
from prometheus_client import Histogram, Metric, ProcessCollector
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from portal.calendar import clock
from portal.models import AuditSeal, Installation, Job, Mail
from portal.operating import processes, readiness
from portal.scheduling import schedule

PATH = "/api/v1/metrics/"
REQUESTS = Histogram(
    "likevekt_request_seconds",
    "From a request's arrival at this server until its answer begins",
    ["subject", "status"],
    buckets=(0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 15, 60),
    registry=None,
)


def observe(subject: str, status: int, seconds: float) -> None:
    REQUESTS.labels(subject, f"{status // 100}xx").observe(seconds)


def _gauge(name: str, about: str, value: float) -> GaugeMetricFamily:
    return GaugeMetricFamily(f"likevekt_{name}", about, value)


def _per_duty(name: str, about: str, **filters: object) -> GaugeMetricFamily:
    family = GaugeMetricFamily(f"likevekt_{name}", about, labels=["duty"])
    counts = dict(Job.objects.filter(**filters).values_list("duty").annotate(Count("pk")))
    for duty in sorted(schedule.DUTIES):
        family.add_metric([duty], counts.get(duty, 0))
    return family


def _of_all_processes() -> Iterable[Metric]:
    """CPU time, memory and files are added up. The start time and the limit on files are the first process's."""
    sums: dict[str, Metric] = {}
    for pid in processes.family():
        for metric in ProcessCollector(pid=partial(str, pid), registry=None).collect():
            known = sums.setdefault(metric.name, metric)
            if known is not metric and metric.name.endswith(("cpu_seconds", "memory_bytes", "open_fds")):
                known.samples = [known.samples[0]._replace(value=known.samples[0].value + metric.samples[0].value)]
    return sums.values()


@dataclass
class Scrape(Collector):
    timings: Iterable[Metric]

    def collect(self) -> Iterator[Metric]:
        yield from self.timings
        yield from _of_all_processes()
        site = Installation.objects.get()
        now = clock.time_of(site)
        yield _gauge("scheduler_lag_seconds", "Since the last tick", readiness.scheduler_lag(site).total_seconds())
        oldest = Job.objects.filter(state=Job.State.OPEN, due_at__lte=now).order_by("due_at").first()
        overdue = (now - oldest.due_at).total_seconds() if oldest else 0
        yield _gauge("oldest_open_job_seconds", "How long ago the oldest unfinished job fell due", overdue)
        yield _per_duty("jobs_failing", "Jobs that have failed and are retried", state=Job.State.OPEN, failures__gt=0)
        yield _per_duty("jobs_missed", "Jobs that came too late to be of use", state=Job.State.MISSED)
        yield _gauge("mail_unsent", "Mail in the outbox", Mail.objects.filter(sent=False).count())
        with scopes_disabled():
            seals = AuditSeal.objects.aggregate(last=Max("number"))["last"] or 0
        yield _gauge("audit_seals", "Seals on the audit log. It never falls", seals)
        for part in readiness.WATCHED.values():
            yield from part.gauges(now)
        if settings.REDIS_URL:
            yield _gauge("broker_up", "Whether Redis answers", readiness.broker_is_up())
