"""One recovery, from its start until the wheels let go: it runs the damper, and watches it."""

import math
from collections.abc import Collection

from config.vehicle import AXES
from flight.algorithms import Emit
from flight.control.recovery.body_rate import BodyRate
from flight.control.recovery.countdown import Countdown, against_a_torque
from flight.control.recovery.damper import RateDamper
from flight.control.recovery.probe import Probe
from flight.control.recovery.trend import Sample, Trend, Window
from flight.control.recovery.wheel_share import WheelShare, commanded_speeds
from flight.maths.vectors import ZERO, Vec3, add, dot, hadamard, norm, scale, sub, transform
from flight.protocol.events import RecoveryDone, RecoveryFailed, RecoverySourceChanged
from flight.protocol.telemetry import RateSource, RecoveryState, RecoveryStatus
from flight.signals import Observation
from flight.vehicle import Vehicle

# The body rests below the first rate, unless noise forbids, and moves above a multiple of it.
_REST_RAD_S = math.radians(0.03)
_REST_SIGMAS = 3.0
_MOVING_OVER_REST = 3.0
# Trends are judged over a window, which must outlast the damper's own settling.
_WINDOW_S, _SWINGING_WINDOW_S, _WINDOW_TIME_CONSTANTS = 3.0, 10.0, 4.0
_PATIENT_WINDOWS = 3
#: Of the window. Noise does not look like a steady torque for this long.
_PERSISTENCE = 0.4
#: Of the commanded deceleration. With less, the wheels are not getting anywhere.
_LEAST_PROGRESS = 0.25
_PROBE_GAP_S = 10.0
#: Of the range from rest to top speed. More than this is a drift, which yielding cannot end.
_YIELDING_BUDGET = 0.35
_SPARE_TIME_S, _SPARE_WINDOWS = 300.0, 10
_SOURCES = {"gyro": "gyro", "attitude_sensor": "attitude sensor", "wheels": "wheels' speeds"}

BY_HAND = "stop the rig by hand, once it is safe to"


class Attempt:
    """`valve_suspected` spares a steady torque the proof that it is no sensor's bias."""

    def __init__(
        self,
        vehicle: Vehicle,
        share: WheelShare,
        rate: BodyRate,
        emit: Emit,
        *,
        valve_suspected: bool,
    ) -> None:
        self.rate = rate
        self._vehicle, self._share, self._emit = vehicle, share, emit
        self._damper = damper = RateDamper(vehicle, share)
        span_s = _SWINGING_WINDOW_S if damper.swings else _WINDOW_S
        self._window = Window(max(span_s, _WINDOW_TIME_CONSTANTS / damper.gain_per_s))
        self._countdown = Countdown(vehicle, share, emit)
        inertia = max(vehicle.inertia_kg_m2[axis][axis] for axis in vehicle.driven_axes)
        #: What one wheel does to the rate in a second. A large spacecraft's rest is as small.
        self._gentlest_rad_s = vehicle.wheel_inertia_kg_m2 * vehicle.wheel_ramp_rad_s2 / inertia
        spare_s = max(_SPARE_TIME_S, _SPARE_WINDOWS * self._window.span_s)
        self._allowed_s = spare_s + 2.0 * share.top_speed_rad_s / vehicle.wheel_ramp_rad_s2
        self._commanded_rad_s = self._push_rad_s = ZERO
        #: The least rate since the last probe, when it was, and whether the rate has grown since.
        self._least_rad_s, self._least_at_s, self._grew = math.inf, 0.0, False
        #: Whether the wheels are at their full ramp, and for how long that has been so or not.
        self._flat_out, self._same_regime_s = False, 0.0
        self._quiet_s = self._stopping_s = self._next_probe_s = 0.0
        #: When the wheels last were not working against a steady torque.
        self._unheld_at_s = 0.0
        self._probe: Probe | None = None
        #: The acceleration that was last shown to be real. None takes the next on trust.
        self._proven_rad_s2 = None if valve_suspected else math.inf
        #: The wheels' speeds when the damper first yielded.
        self._yielded_at: tuple[float, ...] | None = None
        self._source: RateSource = "gyro"
        self._reason, self._remedy = "", against_a_torque(vehicle)
        self.state: RecoveryState = "stopping"
        #: The time for which the latest accelerations are meant.
        self.span_s = vehicle.period_s
        #: Whether the wheels have been seen to slow the body. None while it is not known.
        self.wheels_help: bool | None = None

    @property
    def status(self) -> RecoveryStatus:
        left_s = self._countdown.left_s
        return RecoveryStatus(self.state, self._rate_deg_s, self.rate.source, left_s, self._reason)

    @property
    def moving(self) -> bool:
        return norm(self.rate.rate_rad_s) > self._moving_rad_s

    def step(self, seen: Observation, disabled: Collection[int]) -> tuple[float, ...]:
        """The wheels' accelerations, or none if they are to keep their speeds."""
        rate, share = self.rate.rate_rad_s, self._share
        speeds = commanded_speeds(seen)
        sound = share.sound(seen, disabled)
        wheels = share.with_room(rate, sound, speeds)
        self._note_source()
        needed = self.moving or self.state == "holding" or not share.can_turn(sound)
        if needed and not share.can_turn(wheels):
            self._fail(self._what_is_lacking(sound, wheels))
        elif self._source == "wheels" and self.state == "holding" and len(sound) == len(speeds):
            self._fail(f"no sensor is left to hold it by; {self._remedy}")
        elif self._probe:
            self._finish_probe(self._probe, self._sample(seen))
        else:
            self._window.add(self._sample(seen))
            self._watch(seen, sound, wheels)
        self._push_rad_s = ZERO
        # If the loop keeps missing ticks, each command must last longer, or the wheels would idle.
        period_s = self._vehicle.period_s
        self.span_s = max(period_s, min(seen.elapsed_s, self.span_s + period_s))
        if (self._probe and self._probe.coasting) or self.state not in ("stopping", "holding"):
            return ()
        accelerations = self._damper.accelerations(rate, seen, wheels, self.span_s)
        self._push_rad_s = scale(share.effect(accelerations), self.span_s)
        flat_out = self._damper.saturated and self.moving  # and not merely through noise
        same, self._flat_out = flat_out == self._flat_out, flat_out
        self._same_regime_s = self._same_regime_s + seen.elapsed_s if same else 0.0
        return accelerations

    @property
    def _rate_deg_s(self) -> float:
        return math.degrees(norm(self.rate.rate_rad_s))

    @property
    def _rest_rad_s(self) -> float:
        noise = self.rate.noise_rad_s * math.pow(len(self._vehicle.driven_axes), 0.25)
        return max(min(_REST_RAD_S, self._gentlest_rad_s), _REST_SIGMAS * noise)

    @property
    def _moving_rad_s(self) -> float:
        return _MOVING_OVER_REST * self._rest_rad_s

    def _sample(self, seen: Observation) -> Sample:
        self._commanded_rad_s = add(self._commanded_rad_s, self._push_rad_s)
        inverse, rate = self._vehicle.inverse_inertia, self.rate
        known = hadamard(transform(inverse, rate.known_impulse), self._vehicle.driven_mask)
        total = sub(transform(inverse, rate.momentum_n_m_s), known)
        return Sample(seen.time_s, sub(rate.rate_rad_s, known), self._commanded_rad_s, total)

    def _note_source(self) -> None:
        if self.rate.source != self._source:
            self._source = self.rate.source
            self._emit(RecoverySourceChanged(_SOURCES[self._source]))

    def _watch(self, seen: Observation, sound: tuple[int, ...], wheels: tuple[int, ...]) -> None:
        window, damper = self._window, self._damper
        reachable = self._share.reachable(self.rate.rate_rad_s, wheels)
        size = norm(damper.firm(reachable))
        if size < self._least_rad_s:
            self._least_rad_s, self._least_at_s = size, seen.time_s
        quiet = norm(reachable) < self._moving_rad_s
        self._quiet_s = self._quiet_s + seen.elapsed_s if quiet else 0.0
        self._stopping_s += seen.elapsed_s if self.state == "stopping" else 0.0
        self._countdown.update(seen)
        steady = window.full and self._same_regime_s >= window.span_s
        self._grew = size > self._least_rad_s + self._moving_rad_s
        stalled = steady and self._flat_out and not _is_progress(window.trend())
        if self._stopping_s > self._allowed_s:
            self._fail(f"it has not settled in {self._allowed_s:.0f} s; {BY_HAND}")
        elif self._has_spent_budget(commanded_speeds(seen)):
            self._fail("a steady torque keeps turning it; restrain the rig, and see to its balance")
        elif (self._grew or stalled) and seen.time_s >= self._next_probe_s and window.filled_s:
            self._start_probe(seen.time_s - self._least_at_s if self._grew else math.inf)
        elif steady and not self._flat_out:
            self._judge_steady(seen, sound, wheels)
        else:
            self._unheld_at_s = seen.time_s

    def _judge_steady(
        self, seen: Observation, sound: tuple[int, ...], wheels: tuple[int, ...]
    ) -> None:
        """The damper has settled. Is that rest, or a balance with a steady torque?"""
        share, damper, trend = self._share, self._damper, self._window.trend()
        least = self._rest_rad_s / self._window.span_s
        for axis in set(damper.gravity_axes) - damper.yielding_axes:
            if min(abs(trend.external[axis]), abs(trend.commanded[axis])) > 0.5 * least:
                damper.yield_about(axis)
                self._yielded_at, self._quiet_s = self._yielded_at or commanded_speeds(seen), 0.0
        unopposed = hadamard(trend.unopposed, self._vehicle.driven_mask)
        held = norm(damper.firm(share.reachable(unopposed, wheels)))
        if damper.swings:  # a swing about one axis leaks a little into the others
            least *= _MOVING_OVER_REST
        if held < least:
            self._unheld_at_s = seen.time_s
            braked = norm(damper.firm(trend.commanded)) < 0.5 * least
            at_rest = (
                braked and norm(share.reachable(self.rate.rate_rad_s, wheels)) < self._rest_rad_s
            )
            # A small bias in the gyro would keep a rig that hangs still from ever seeming at rest.
            if self._quiet_s < self._window.span_s * (1 if at_rest else _PATIENT_WINDOWS):
                return
            if self.moving or norm(damper.firm(unopposed)) > 2.0 * least:
                self._fail(self._what_is_lacking(sound, wheels))
            else:
                self._come_to_rest()
        elif seen.time_s - self._unheld_at_s < _PERSISTENCE * self._window.span_s:
            return
        elif not damper.yielding_axes or held > 0.5 * norm(unopposed):
            self._hold(seen, held, wheels)

    def _hold(self, seen: Observation, held_rad_s2: float, wheels: tuple[int, ...]) -> None:
        if self._proven_rad_s2 is None:
            self._proven_rad_s2 = held_rad_s2
        if held_rad_s2 < 0.5 * self._proven_rad_s2:
            # A rig that is held, and a gyro's bias, would wind the wheels up in just the same way.
            self._start_probe(math.inf)
        elif self.state != "holding":
            self.state, self._reason, self.wheels_help = "holding", "", True
            self._countdown.start(seen, self._window.trend(), wheels)

    def _start_probe(self, since_s: float) -> None:
        self._probe = Probe(
            self._window,
            since_s,
            visible_rad_s=1.5 * self._moving_rad_s,
            lag_s=self.rate.lag_s,
            tick_s=self.span_s,
            swings=self._damper.swings,
        )

    def _finish_probe(self, probe: Probe, sample: Sample) -> None:
        helps = probe.wheels_help(sample)
        if helps is None:
            return
        self._probe, self.wheels_help = None, helps
        if helps:
            self._proven_rad_s2 = norm(probe.before.commanded)
            self._least_rad_s, self._next_probe_s = math.inf, sample.time_s + _PROBE_GAP_S
            self._same_regime_s = 0.0
            self._window.clear()
            if self._flat_out and not _is_progress(probe.before):
                self._report_overpowered(probe.before.unopposed)
        elif self._grew:
            self._fail(f"it sped up, so a wheel or the gyro may be reversed; {BY_HAND}")
        elif self.moving:
            self._fail(f"the wheels do not slow it, so it is held or the gyro is biased; {BY_HAND}")
        else:
            self._come_to_rest()

    def _report_overpowered(self, acceleration: Vec3) -> None:
        """The wheels go on, since the body would spin up faster without them."""
        axis = max(self._vehicle.driven_axes, key=lambda axis: abs(acceleration[axis]))
        if axis not in self._damper.gravity_axes and not self._reason:
            self.state = "stopping"
            self._countdown.stop()
            self._reason = f"a torque about {AXES[axis]} overpowers the wheels; {self._remedy}"
            self._emit(RecoveryFailed(self._rate_deg_s, self._reason))

    def _has_spent_budget(self, speeds: tuple[float, ...]) -> bool:
        if self._yielded_at is None or self.state == "holding":
            return False
        spent = math.dist(speeds, self._yielded_at)
        return spent > _YIELDING_BUDGET * self._share.top_speed_rad_s

    def _come_to_rest(self) -> None:
        self.state, self._reason = "at_rest", ""
        self._countdown.stop()
        self._emit(RecoveryDone(self._rate_deg_s, _SOURCES[self.rate.source]))

    def _what_is_lacking(self, sound: tuple[int, ...], wheels: tuple[int, ...]) -> str:
        if full := [str(i + 1) for i in sound if i not in wheels]:
            remedy = self._remedy if self.state == "holding" or self._reason else BY_HAND
            return f"top speed is reached by wheel {', '.join(full)}; {remedy}"
        return f"no sound wheel can turn it that way; {BY_HAND}"

    def _fail(self, reason: str) -> None:
        if self.state != "failed":
            self.state, self._reason, self._probe = "failed", reason, None
            self._countdown.stop()
            self._emit(RecoveryFailed(self._rate_deg_s, reason))


def _is_progress(trend: Trend) -> bool:
    commanded = trend.commanded
    return dot(trend.measured, commanded) > _LEAST_PROGRESS * dot(commanded, commanded)
