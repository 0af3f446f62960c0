"""Judges the log of a step test: the set point steps, holds and returns, and the power must follow."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import ROUND_DOWN, Decimal
from itertools import pairwise, takewhile

from portal.rules.numbers import ZERO, plain
from portal.rules.refusals import Refusal, Refused, gettext_noop, refuse_any

LONGEST_GAP_S = 10
SHORTEST_HOLD_S = 60  # beyond the full activation time
TENTH = Decimal("0.1")


@dataclass(frozen=True, slots=True)
class Sample:
    second: Decimal
    set_point: Decimal
    measured: Decimal
    row: int | None = None


@dataclass(frozen=True)
class Demands:
    full_s: Decimal  # from the order to full power, and from its end back to nothing
    article: str
    tolerance: Decimal  # as a share of the step
    sign: int | None = None  # which way the logged power must step, where that is known
    ramp_s: Decimal | None = None  # the last part of `full_s`, where the power must change evenly
    ramp_article: str = ""

    def required(self, since_order: Decimal, held_s: Decimal) -> Decimal:
        """The share of the step that is asked for. Without a ramp, the latest response that would do."""
        return self._risen(since_order) - self._risen(since_order - held_s)

    def _risen(self, seconds: Decimal) -> Decimal:
        if self.ramp_s is None:
            return Decimal(seconds >= self.full_s)
        return min(Decimal(1), max(ZERO, (seconds - self.full_s + self.ramp_s) / self.ramp_s))


@dataclass(frozen=True)
class Verdict:
    supported_mw: Decimal  # nothing, where the response departs from the profile
    figures: dict[str, Decimal | None]  # by untranslated label; none where it never happened
    curves: dict[str, list[tuple[Decimal, Decimal]]]  # by untranslated label: seconds since the order, and MW
    findings: list[Refusal] = field(default_factory=list)


def _shape(samples: Sequence[Sample], demands: Demands) -> tuple[int, int, Decimal]:
    """Where the order begins and ends among the samples, and its signed step."""
    refuse_any(
        Refusal(
            gettext_noop("Each time must be later than the one before, by at most %(gap)s s"),
            {"gap": LONGEST_GAP_S},
            row=b.row,
        )
        for a, b in [(a, b) for a, b in pairwise(samples) if not 0 < b.second - a.second <= LONGEST_GAP_S][:20]
    )
    moves = [sample.set_point - samples[0].set_point for sample in samples]
    order = next((n for n, move in enumerate(moves) if move), None)
    if order is None:
        raise Refused(Refusal(gettext_noop("The set point never changes. Begin the log before the order")))
    step = max(takewhile(bool, moves[order:]), key=abs)
    if demands.sign and step * demands.sign < 0:
        raise Refused(
            Refusal(
                gettext_noop("The set point steps the other way than the direction asked for"), row=samples[order].row
            )
        )
    top = moves.index(step, order)
    release = next((n for n in range(top, len(moves)) if moves[n] != step), None)
    if release is None:
        raise Refused(Refusal(gettext_noop("The set point never returns. The log must also show the deactivation")))
    if samples[release].second - samples[order].second < (least := demands.full_s + SHORTEST_HOLD_S):
        message = gettext_noop(
            "The order must hold for at least %(seconds)s s, to show the volume at the full activation time"
        )
        raise Refused(Refusal(message, {"seconds": plain(least)}, demands.article, samples[release].row))
    return order, release, step


def _from_then_on(points: Sequence[tuple[Decimal, bool]]) -> Decimal | None:
    """The time from which it holds to the end. Touching a level and falling back does not count."""
    since = None
    for second, holds in points:
        since = (second if since is None else since) if holds else None
    return since


def judge_step(samples: Sequence[Sample], demands: Demands) -> Verdict:
    order, release, signed = _shape(samples, demands)
    step, way, zero = abs(signed), 1 if signed > 0 else -1, samples[order].second
    band, held_s = step * demands.tolerance, samples[release].second - zero
    baseline = sum((sample.measured for sample in samples[:order]), ZERO) / order
    response = [(sample.second - zero, way * (sample.measured - baseline)) for sample in samples]
    active, after = response[order:release], response[release:]
    steady = [mw for second, mw in active if second >= demands.full_s]
    full_s = _from_then_on([(second, mw >= step - band) for second, mw in active])
    back_s = _from_then_on([(second - held_s, abs(mw) <= band) for second, mw in after])
    supported = step if min(steady) >= step - band else max(ZERO, min(steady)).quantize(TENTH, ROUND_DOWN)
    required = [(second, step * demands.required(second, held_s)) for second, _mw in response]
    args = {"limit": plain(demands.full_s), "mw": plain(supported), "step": plain(step), "band": plain(band)}
    short, astray = [], []
    if supported < step:
        short.append(
            Refusal(gettext_noop("After %(limit)s s the power holds %(mw)s of %(step)s MW"), args, demands.article)
        )
    if max(steady) > step + band:
        astray.append(
            Refusal(gettext_noop("The power overshoots the step by more than %(band)s MW"), args, demands.article)
        )
    if back_s is None or back_s > demands.full_s:
        astray.append(
            Refusal(gettext_noop("The log does not show the power back within %(limit)s s"), args, demands.article)
        )
    # The ramp is judged for the volume that is supported, so that a mere shortfall is not counted twice.
    off = max(abs(mw - asked * supported / step) for (_s, mw), (_t, asked) in zip(response, required, strict=True))
    if demands.ramp_s is not None and off > band:
        astray.append(
            Refusal(gettext_noop("The power leaves the even ramp by more than %(band)s MW"), args, demands.ramp_article)
        )
    figures = {
        gettext_noop("Step, MW"): step,
        gettext_noop("Held, MW"): supported,
        gettext_noop("Delay, s"): next((second for second, mw in active if mw > band), None),
        gettext_noop("Activation time, s"): full_s,
        gettext_noop("Allowed, s"): demands.full_s,
        gettext_noop("Steady error, %"): ((sum(steady, Decimal(0)) / len(steady) - step) * 100 / step).quantize(TENTH),
        gettext_noop("Deactivation time, s"): back_s,
    }
    ordered = [(sample.second - zero, way * (sample.set_point - samples[0].set_point)) for sample in samples]
    curves = {
        gettext_noop("Measured"): response,
        gettext_noop("Required"): required,
        gettext_noop("Set point"): ordered,
    }
    return Verdict(ZERO if astray else supported, figures, curves, [*short, *astray])
