"""Schultz's two laws. They move the wheels by the plan alone, and never look at the attitude."""

import math

from flight.algorithms import RefusedError
from flight.laws.reorientation.paths import NEGLIGIBLE_RAD, Arc, Chord, Path
from flight.laws.reorientation.planning import Progress, Reorientation, ReorientationSettings
from flight.maths.vectors import norm, scale, sub, transform
from flight.protocol.declaration import Event
from flight.signals import Demand, State, Tracking

#: Momentum in the body, over that in the wheels, which tilts the total by about half a degree.
_AT_REST_SHARE = 0.01
_NOTABLE_TWIST_DEG = 1.0


class NotAtRest(Event, frozen=True):
    """An open-loop slew, which is planned from rest, began with the body turning."""

    event_name = "not_at_rest"
    severity = "warning"
    text = (
        "the body holds {body_momentum_pct:.0f}% as much momentum as the wheels, which this law "
        "leaves out of its plan; send park first for a truer slew"
    )
    body_momentum_pct: float


class TwistLeftOut(Event, frozen=True):
    """The target of an open-loop slew needs a turn about the momentum, which it cannot plan."""

    event_name = "twist_left_out"
    severity = "warning"
    text = (
        "this law leaves out a turn of {twist_deg:.0f}° about the momentum, so it will miss the "
        "target; stationary_feedback would not"
    )
    twist_deg: float


class OpenLoop(Reorientation[ReorientationSettings, Path]):
    Settings = ReorientationSettings
    Report = Progress

    def start(self, state: State, tracking: Tracking) -> None:
        self._path: Path | None = None
        self._ticks = 0
        stored_n_m_s = self.vehicle.wheel_momentum_n_m_s(state.wheel_speeds_rad_s)
        swing = self.swing_for(stored_n_m_s, tracking)
        if swing is None:
            return
        twist_deg = math.degrees(abs(swing.twist_rad))
        if swing.angle_rad < NEGLIGIBLE_RAD:
            raise RefusedError(
                f"the target is a turn of {twist_deg:.4g}° about the momentum, which leaves the "
                f"wheels as they are, so {self.name} cannot make it; "
                "choose the law stationary_feedback"
            )
        self._path = self.plan(swing, state)
        if twist_deg > _NOTABLE_TWIST_DEG:
            self.emit(TwistLeftOut(twist_deg))
        share = norm(transform(self.vehicle.inertia_kg_m2, state.rate_rad_s)) / swing.size_n_m_s
        if share > _AT_REST_SHARE:
            self.emit(NotAtRest(100.0 * share))

    def control(self, state: State, tracking: Tracking) -> Demand:
        # Counting the ticks that ran means that a stall delays the path, and skips none of it.
        path, period_s = self._path, self.vehicle.period_s
        flown_s = self._ticks * period_s
        if path is None or flown_s >= path.duration_s:
            self.done, self.report = True, Progress(0.0)
            return Demand()
        self._ticks += 1
        self.report = Progress(path.duration_s - flown_s)
        now = path.stored_n_m_s(flown_s / path.duration_s)
        ahead = path.stored_n_m_s(min(1.0, self._ticks * period_s / path.duration_s))
        ramps = scale(self.wheels.speeds_rad_s(sub(ahead, now)), 1.0 / period_s)
        return Demand(wheel_accelerations_rad_s2=self.wheels.spread(ramps))


class Direct(OpenLoop):
    """Takes the wheels straight to their final speeds. The body tumbles on the way."""

    name = "direct"
    path_kind = Chord


class Stationary(OpenLoop):
    """Keeps the wheels on the ellipsoid where they hold all the momentum, so the body creeps."""

    name = "stationary"
    path_kind = Arc
