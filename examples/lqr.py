"""Designs an LQR on the linear model of the trimmed rig, and flies it with all the rig's faults.

Run it with `python examples/lqr.py`.
"""

import numpy as np
from scipy.linalg import solve_continuous_are

from simsat import Scenario, linearize, load_scenario, simulate

LAW = "state_feedback:StateFeedback"
TARGET_DEG = (4.0, 3.0, 1.0)  # yaw, pitch and roll


def design(rig: Scenario, target_deg: tuple[float, float, float]) -> dict[str, object]:
    """The law's settings, for three wheels."""
    model = linearize(rig.settings, target_deg)
    # The wheels' speeds do not act back on the angles and rates, so they can be left out.
    a, b = model.A[:6, :6], model.B[:6, :3]
    # Bryson's rule: each weight is one over the square of the largest value that is acceptable.
    q = np.diag(np.radians([2.0, 2.0, 2.0, 0.5, 0.5, 0.5]) ** -2)
    r = np.diag(np.array([0.5, 2.0, 2.0]) ** -2)  # in rad/s²; roll has a tenth of the inertia
    gain = np.linalg.solve(r, b.T @ solve_continuous_are(a, b, q, r))
    print("closed-loop poles (1/s):", np.sort(np.linalg.eigvals(a - b @ gain)).round(2))
    assert rig.settings.wheels
    return {"gain": gain, "trim_rad_s2": model.gravity_n_m / rig.settings.wheels.inertia_kg_m2}


def main() -> None:
    overrides = {
        "law.name": LAW,
        f"law.{LAW}": design(load_scenario("lab-3axis"), TARGET_DEG),
        "gravity.compensate": False,  # the design has allowed for gravity itself
        "run.duration_s": 75,
    }
    score = simulate(load_scenario("lab-3axis", overrides, target_deg=TARGET_DEG).settings)
    print(f"faults: {list(score.problems) or 'none'}")
    print(f"settling time (s): {score.settling_time_s}")
    # What is left comes from the gravity model, which `lab-3axis` makes 20% wrong.
    print(f"final error (deg): {score.final_error_deg}")


if __name__ == "__main__":
    main()
