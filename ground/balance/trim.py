"""Which trim masses to move, how far, and which way."""

import math
from collections.abc import Iterator, Mapping

import numpy as np
from msgspec import Struct
from scipy.optimize import lsq_linear

from config.balance import Balance, TrimMass
from flight.maths.arrays import Array
from flight.maths.vectors import Vec3, scale, unit, vec3

#: A depth within this share of the one wanted is left alone.
_DEPTH_TOLERANCE = 0.1
#: Of its depth, while the inertia is unmeasured. Even at 12 times that, the rig stays stable.
_CAUTIOUS_RISE = 1.0 / 20.0
#: When travel is short, an error in depth counts for this much of one sideways.
_DEPTH_WEIGHT = 0.03
#: Only chooses, among masses that could do the same job, the least total movement.
_MOVEMENT_WEIGHT = 1e-4
_WAYS = (("toward -x", "toward +x"), ("toward -y", "toward +y"), ("down", "up"))


class Move(Struct, frozen=True):
    mass: str
    by_mm: float
    to_mm: float
    way: str


class Advice(Struct, frozen=True):
    moves: list[Move]
    #: Where the centre of mass should then be, from the pivot, in the body.
    offset_after_mm: Vec3
    #: Why the masses cannot do all that is wanted, if they cannot.
    shortfalls: list[str]
    #: True if the centre of mass goes only part of the way, until the inertia has been measured.
    cautious: bool


def offset_mm(balance: Balance, gravity_n_m: Array) -> Array:
    """The centre of mass in the body, from the imbalance about roll and pitch and the sag."""
    roll, pitch, sag = gravity_n_m
    return np.array([pitch, -roll, -sag]) / balance.torque_n_m_per_mm


def gravity_change_n_m(balance: Balance, moves_mm: Mapping[str, float]) -> Array:
    """What these moves add to the imbalance about roll and pitch, and to the sag."""
    x, y, z = _shift_per_mm(balance) @ [moves_mm.get(name, 0.0) for name in balance.masses]
    return np.array([-y, x, -z]) * balance.torque_n_m_per_mm


def advise(balance: Balance, now_mm: Array, sigma_mm: Array, *, inertia_measured: bool) -> Advice:
    """Moves that put the centre of mass straight below the pivot, at the depth wanted."""
    wanted_mm = _wanted_shift_mm(balance, now_mm, sigma_mm)
    safe_rise_mm = max(0.0, _CAUTIOUS_RISE * -now_mm[2])
    if cautious := bool(not inertia_measured and wanted_mm[2] > safe_rise_mm):
        wanted_mm[2] = safe_rise_mm
    shifts = _shift_per_mm(balance)
    moves_mm = _stable_moves_mm(balance, now_mm, wanted_mm)
    shortfalls = list(_shortfalls(balance, moves_mm, wanted_mm - shifts @ moves_mm))

    needed_mm, reached_mm = math.hypot(*wanted_mm[:2]), math.hypot(*(shifts @ moves_mm)[:2])
    if shortfalls and not inertia_measured:
        shortfalls = [f"{each}, if the next swing confirms the inertia" for each in shortfalls]
        # So large an offset may be only an inertia that is too large. Half a move will tell.
        if 0.0 < reached_mm < needed_mm - balance.tolerance_mm:
            wanted_mm[:2] *= 0.5 * reached_mm / needed_mm
            moves_mm, cautious = _stable_moves_mm(balance, now_mm, wanted_mm), True
    moves = [
        Move(name, by_mm, round(mass.position_mm + by_mm, 6), _way(mass, by_mm))
        for (name, mass), by_mm in zip(balance.masses.items(), moves_mm.tolist(), strict=True)
        if by_mm
    ]
    return Advice(moves, vec3(now_mm + shifts @ moves_mm), shortfalls, cautious)


def _wanted_shift_mm(balance: Balance, now_mm: Array, sigma_mm: Array) -> Array:
    """Zero in any way that is good enough already."""
    good_enough_mm = max(balance.tolerance_mm - 2.0 * sigma_mm[:2].max(), balance.tolerance_mm / 2)
    sideways_mm = -now_mm[:2] * (math.hypot(*now_mm[:2]) > good_enough_mm)
    rise_mm = -now_mm[2] - balance.depth_mm
    if rise_mm > 0.0:  # the rig must not turn top-heavy because its depth was poorly measured
        rise_mm = np.clip(rise_mm + balance.depth_mm / 2.0 - 3.0 * sigma_mm[2], 0.0, rise_mm)
    return np.append(sideways_mm, rise_mm * (abs(rise_mm) > _DEPTH_TOLERANCE * balance.depth_mm))


def _stable_moves_mm(balance: Balance, now_mm: Array, wanted_mm: Array) -> Array:
    """Sideways comes first, unless a slanting mass would buy that with the rig's stability."""
    moves_mm = _best_moves_mm(balance, wanted_mm, _DEPTH_WEIGHT)
    height_mm = now_mm[2] + (_shift_per_mm(balance) @ moves_mm)[2]
    if height_mm > max(now_mm[2], (now_mm[2] + wanted_mm[2]) / 2.0):
        return _best_moves_mm(balance, wanted_mm, 1.0 / _DEPTH_WEIGHT)
    return moves_mm


def _shift_per_mm(balance: Balance) -> Array:
    """A column for each mass: how far the centre of mass goes when that one moves."""
    columns = [
        scale(unit(mass.direction), mass.mass_kg / balance.rig_mass_kg)
        for mass in balance.masses.values()
    ]
    return np.reshape(columns, (-1, 3)).T


def _room_mm(balance: Balance) -> Array:
    """The least and the greatest move of each mass, as two rows."""
    rooms = [np.subtract(mass.travel_mm, mass.position_mm) for mass in balance.masses.values()]
    return np.reshape(rooms, (-1, 2)).T


def _best_moves_mm(balance: Balance, shift_mm: Array, depth_weight: float) -> Array:
    """By least squares within the travel, and then in whole steps."""
    if not balance.masses:
        return np.zeros(0)
    weights, shifts = np.array([1.0, 1.0, depth_weight]), _shift_per_mm(balance)
    movement = _MOVEMENT_WEIGHT * np.diag(np.linalg.norm(shifts, axis=0))
    least, most = _room_mm(balance)
    best = lsq_linear(
        np.vstack([weights[:, None] * shifts, movement]),
        np.concatenate([weights * shift_mm, np.zeros(len(movement))]),
        (least, most),
        method="bvls",
        tol=1e-16,
    )
    step = balance.step_mm
    steps = np.round(best.x / step).clip(np.ceil(least / step - 1e-9), np.floor(most / step + 1e-9))
    moves_mm: Array = np.round(steps * step, 6).clip(least, most)
    return moves_mm


def _shortfalls(balance: Balance, moves_mm: Array, missing_mm: Array) -> Iterator[str]:
    shifts, (least, most) = _shift_per_mm(balance), _room_mm(balance)
    allowed_mm = (balance.tolerance_mm,) * 2 + (_DEPTH_TOLERANCE * balance.depth_mm,)
    for ways, shift, missing, allowed in zip(_WAYS, shifts, missing_mm, allowed_mm, strict=True):
        if abs(missing) <= allowed:
            continue
        room_mm = np.where(shift * missing > 0.0, most - moves_mm, moves_mm - least)
        useful = np.abs(shift) > 1e-6
        stopped = np.compress(useful & (room_mm < balance.step_mm), list(balance.masses))
        if len(stopped):
            cause = f"travel runs out on {' and '.join(stopped)}"
        elif useful.any():
            cause = "the trim masses can come no closer"
        else:
            cause = "no trim mass moves that way"
        yield (
            f"{cause}: the centre of mass must go a further {abs(missing):.3g} mm "
            f"{ways[int(missing > 0.0)]}; shift {abs(missing) * balance.rig_mass_kg:.4g} kg mm of "
            "ballast that way"
        )


def _way(mass: TrimMass, by_mm: float) -> str:
    along = scale(unit(mass.direction), math.copysign(1.0, by_mm))
    return " and ".join(
        ways[share > 0.0] for ways, share in zip(_WAYS, along, strict=True) if abs(share) > 0.1
    )
