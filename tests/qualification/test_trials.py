"""Test logs. A step of 10 MW with a tolerance of 10% is full at 9 MW; the times below are worked out from that."""

from dataclasses import replace
from datetime import date
from decimal import Decimal

import pytest

from portal.rules.editions import Edition
from qualification.prequalification.rules.logs import example_log, read_logs
from qualification.prequalification.rules.standards import STANDARDS
from tests.qualification.making import refusals


def step(delay_s, ramp_s, mw=10):
    return example_log(Decimal(mw), Decimal(50), delay_s=delay_s, ramp_s=ramp_s)


def judge(product, samples, edition="2026", sign=1):
    return STANDARDS[product].judge(
        samples,
        Edition(edition, date.min, {name for name in ("2024", "2025", "2026") if name <= edition}),
        Decimal("0.1"),
        sign,
    )


@pytest.mark.parametrize(
    ("product", "delay_s", "ramp_s", "activation_s", "held", "articles"),
    [
        ("aFRR", 30, 300, 300, "10", []),
        ("aFRR", 40, 300, 310, "8.6", ["17(1)(a)", "17(1)(a)"]),  # 260 of 300 s into the ramp; as late going back
        ("mFRR", 150, 600, 690, "10", []),
        ("mFRR", 0, 100, 90, "10", ["65(1)(b)"]),  # in time, but no even ramp
        ("mFRR-D", 0, 100, 90, "10", []),
        ("mFRR-D", 0, 1000, 900, "10", []),
        ("mFRR-D", 100, 1000, 1000, "8", ["46(1)(a)", "46(1)(a)"]),
    ],
)
def test_the_activation_time_and_the_volume_that_it_supports(product, delay_s, ramp_s, activation_s, held, articles):
    verdict = judge(product, step(delay_s, ramp_s))
    assert verdict.figures["Activation time, s"] == activation_s
    assert verdict.figures["Held, MW"] == Decimal(held)
    assert verdict.supported_mw == (0 if articles else 10)  # each of these also departs from the profile
    assert [finding.article for finding in verdict.findings] == articles


def test_mfrr_had_fifteen_minutes_and_no_ramp_in_2024():
    assert judge("mFRR", step(300, 600)).figures["Held, MW"] == Decimal("7.5")
    old = judge("mFRR", step(300, 600), "2024")
    assert (old.supported_mw, old.findings) == (10, [])


def test_a_dip_after_full_power_counts():
    samples = [replace(sample, measured=Decimal(56)) if sample.second == 660 else sample for sample in step(0, 100)]
    verdict = judge("aFRR", samples)
    assert (verdict.supported_mw, verdict.figures["Activation time, s"]) == (6, 610)


def test_a_downward_test_steps_down():
    assert judge("aFRR", step(0, 100, -10), sign=-1).supported_mw == 10
    assert "the other way" in str(refusals(judge, "aFRR", step(0, 100, -10))[0])


def test_a_log_that_cannot_be_judged_says_why():
    samples = step(0, 100)
    for log, words in [
        (samples[::2], "at most 10 s"),
        (samples[:5], "never changes"),
        (samples[:100], "never returns"),
        ([*samples[:20], replace(samples[20], set_point=Decimal(50))], "at least 360 s"),
    ]:
        assert words in str(refusals(judge, "aFRR", log)[0])


@pytest.mark.parametrize(
    "times", [("0", "2,5"), ("10:00:00", "10:00:02.5"), ("2026-11-02 10:00:00", "02.11.2026 10:00:02")]
)
def test_a_log_gives_seconds_clock_times_or_timestamps(times):
    first, second = read_logs("Tid;Settpunkt;Målt\n{};1;1,5\n{};2;1,6".format(*times).encode())[""]
    assert 2 <= second.second - first.second <= Decimal("2.5") and second.measured == Decimal("1.6")
