"""The V-slit Sun sensor of a spinner (Bryson, section 2.2.2)."""

import math

from flight.maths.vectors import Vec3


def sun_at_second_slit(phase_rad: float, tilt_rad: float, separation_rad: float) -> Vec3:
    """The Sun's direction in the sensor's frame as the second slit pulses.

    `phase_rad` is the spin ω Δt since the first slit, the x-z plane, pulsed. The Sun's angle φ from
    the spin axis z follows from  sin(ω Δt - β) = tan α cot φ.
    """
    from_axis = math.atan2(math.tan(tilt_rad), math.sin(phase_rad - separation_rad))
    across = math.sin(from_axis)
    return across * math.cos(phase_rad), -across * math.sin(phase_rad), math.cos(from_axis)
