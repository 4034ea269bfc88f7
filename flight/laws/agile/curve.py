"""The motion along the eigenaxis: how fast to go, and for how much of the way to fire."""

import math

from msgspec import Struct


def boost_rate_rad_s(angle_rad: float, wheels: float, both: float, gas_share: float) -> float:
    """The rate below which the thrusters help, if they fire for `gas_share` of a slew's time.

    The least time for a given firing time (Pontryagin) has the wheels at full torque throughout,
    and the thrusters on at both ends. With accelerations a on `wheels` and b on `both`, a share s
    and a half time t,  θ = t² (b s (2 - s) + a (1 - s)²),  and the rate is  b s t.
    """
    mean = both * gas_share * (2.0 - gas_share) + wheels * (1.0 - gas_share) ** 2
    return both * gas_share * math.sqrt(angle_rad / mean)


class BrakingCurve(Struct, frozen=True):
    """The greatest rate from which the body can still stop in the angle that is left.

    From the target outward: a linear tail  ω = kθ,  for as long as the wheels can follow it, then
    parabolas  ω dω/dθ = deceleration,  on wheels, on both, and on wheels again.
    """

    gain_per_s: float
    wheels_rad_s2: float
    both_rad_s2: float = 0.0
    #: The thrusters brake between these rates.
    thrust_rates_rad_s: tuple[float, float] = (0.0, 0.0)

    def at(self, angle_rad: float) -> tuple[float, float]:
        """The rate, and its slope against the angle."""
        gain = self.gain_per_s
        rate = self.wheels_rad_s2 / gain
        left_rad = angle_rad - rate / gain
        if left_rad <= 0.0:
            return gain * angle_rad, gain
        low, high = self.thrust_rates_rad_s
        for end, deceleration in ((low, self.wheels_rad_s2), (high, self.both_rad_s2)):
            if end > rate:
                piece_rad = (end * end - rate * rate) / (2.0 * deceleration)
                if left_rad <= piece_rad:
                    break
                rate, left_rad = end, left_rad - piece_rad
        else:
            deceleration = self.wheels_rad_s2
        rate = math.sqrt(rate * rate + 2.0 * deceleration * left_rad)
        return rate, deceleration / rate
