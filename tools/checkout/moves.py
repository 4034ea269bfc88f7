"""Nudges the rig with each actuator, and compares the momentum gained with that commanded."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

from config.limits import Motion
from config.vehicle import AXES, RAD_S_PER_RPM
from flight.loop import TickRecord
from flight.maths.vectors import ZERO, add, dot, hadamard, scale, sub, transform
from flight.protocol.commands.manoeuvres import Pulse, Wheel
from flight.protocol.commands.modes import Abort, Arm
from flight.protocol.declaration import Command
from flight.vehicle import Vehicle
from tools.checkout.at_rest import typical_rate_rad_s
from tools.checkout.finding import Finding, not_tried
from tools.checkout.following_error import TUNING_REMEDY
from tools.checkout.session import Session
from tools.checkout.supply_valve import check_supply_valve

_NUDGE_S = 1.5
_SETTLE_S = 0.3
_WATCH_S = 0.7


@dataclass(frozen=True)
class _Nudge:
    name: str
    command: Command
    allowed: tuple[float, float]
    if_reversed: str
    if_wrong_size: str
    undo: Command | None = None


def check_moves(session: Session) -> Iterator[Finding]:
    """The wheels must be at rest. It stops at the first failure."""
    session.allow_motion()
    if supply := check_supply_valve(session):  # before arming lets gas into the line
        yield supply
        if not supply.passed:
            return
    answer, _ = session.ask(Arm())
    if not answer.accepted:
        yield Finding("arm", False, answer.reason)
        return
    for nudge in _nudges(session.vehicle):
        finding = nudge if isinstance(nudge, Finding) else _try(session, nudge)
        yield finding
        if finding.passed is False:
            return


def _nudges(vehicle: Vehicle) -> Iterator[_Nudge | Finding]:
    limits = vehicle.settings.limits.motion or Motion(torque_n_m=1.0)  # for its tolerances alone
    undriven = "it turns no axis in body.driven_axes"
    speed_rpm = vehicle.wheel_ramp_rad_s2 * _NUDGE_S / RAD_S_PER_RPM
    for number, spin_axis in enumerate(vehicle.wheel_axes, 1):
        if hadamard(spin_axis, vehicle.driven_mask) == ZERO:
            yield not_tried(f"wheel_{number}", undriven)
            continue
        yield _Nudge(
            f"wheel_{number}",
            Wheel(number, speed_rpm),
            (1.0 - limits.inertia_tolerance, 1.0 + limits.inertia_tolerance),
            "reverse its entry in hardware.motors.signs",
            "check hardware.motors.counts_per_rev, the gyro's scale and the inertias",
            undo=Wheel(number, 0.0),
        )
    for axis in vehicle.thruster_axes:
        for pulse in (Pulse(AXES[axis], "plus", _NUDGE_S), Pulse(AXES[axis], "minus", _NUDGE_S)):
            name = f"thrust_{pulse.axis}_{pulse.direction}"
            if axis not in vehicle.driven_axes:
                yield not_tried(name, undriven)
                continue
            yield _Nudge(
                name,
                pulse,
                limits.thrust_range,
                f"check hardware.relays.active, and the lines in [hardware.relays.{pulse.axis}]",
                "open the bottle, and check the relays and thrusters.force_per_valve_n",
            )


def _run_without_recovery(session: Session, duration_s: float) -> Iterator[TickRecord]:
    """After a fault the wheels would stop the body, and so undo what is to be measured."""
    for _ in range(session.vehicle.ticks(duration_s)):
        (record,) = session.run(session.vehicle.period_s)
        yield record
        if record.output.telemetry.mode == "safe":
            yield session.ask(Abort("check"))[1]
            yield from session.run(_SETTLE_S)
            return


def _try(session: Session, nudge: _Nudge) -> Finding:
    vehicle = session.vehicle
    before = session.run(_WATCH_S)
    answer, first = session.ask(nudge.command)
    if not answer.accepted:
        return Finding(nudge.name, False, f"refused: {answer.reason}")
    during = [first, *_run_without_recovery(session, _NUDGE_S + _SETTLE_S)]
    after = session.run(_WATCH_S)

    start, end = before[-1].output.telemetry, after[-1].output.telemetry
    expected = sub(
        vehicle.wheel_momentum_n_m_s(start.wheel_speeds_rad_s),
        vehicle.wheel_momentum_n_m_s(end.wheel_speeds_rad_s),
    )
    for record, following in itertools.pairwise(during):
        open_s = (following.frame.tick - record.frame.tick) * vehicle.period_s
        expected = add(
            expected, scale(vehicle.thrust_torque_n_m(record.output.actuators.valves), open_s)
        )
    expected = hadamard(expected, vehicle.driven_mask)
    gained = transform(
        vehicle.inertia_kg_m2, sub(typical_rate_rad_s(after), typical_rate_rad_s(before))
    )
    ratio = dot(gained, expected) / dot(expected, expected) if expected != ZERO else 0.0

    least, most = nudge.allowed
    measured = f"the body gained {ratio:+.2f} of the momentum expected ({least:g} to {most:g})"
    if end.mode == "safe":
        measured += f"; safe mode ({end.mode_reason})"
        if nudge.undo and session.hardware.wheels:  # safe mode would leave the wheel turning
            session.hardware.wheels.command([0.0] * len(vehicle.wheel_axes))
        if any("position error" in (each.fault or "") for each in after[-1].frame.wheels):
            return Finding(nudge.name, False, measured, TUNING_REMEDY)
    elif nudge.undo:
        session.ask(nudge.undo)
        session.run(_NUDGE_S + _SETTLE_S)
    reversal = f"if `check --by-hand` passes the gyro, {nudge.if_reversed}"
    remedy = reversal if ratio < -0.5 * least else nudge.if_wrong_size
    return Finding(nudge.name, least <= ratio <= most and end.mode != "safe", measured, remedy)
