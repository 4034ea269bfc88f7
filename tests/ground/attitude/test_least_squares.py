import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.spatial.transform import Rotation

from config.optics import RAD_PER_ARCSEC, Platform
from ground.attitude.alignment import align, shared_ticks
from ground.attitude.batch import solve_batch
from ground.attitude.platform import platform_covariance
from ground.attitude.smoother import Chain, solve
from tools.validation._uars import FEW_TICKS, fly


@pytest.mark.parametrize("noise", [0.0, 0.3])
def test_the_sweeps_equal_one_dense_least_squares(noise):
    random, ticks, size = np.random.default_rng(1), 6, 3
    seen = random.normal(size=(ticks, 1, size))
    values = random.normal(size=(ticks, 1, 2))
    steps = np.eye(size) + 0.3 * random.normal(size=(ticks - 1, size, size))
    drifts = random.normal(size=(ticks - 1, size, 2))
    shakes = noise * random.normal(size=(ticks - 1, size, 1))
    chain = Chain(seen.mT @ seen, seen.mT @ values, steps, drifts, shakes @ shakes.mT)
    states, covariances = solve(chain)

    # The unknowns are the epoch state, and a unit noise for each step.
    maps, offsets = [np.eye(size, size + ticks - 1)], [np.zeros((size, 2))]
    for k in range(ticks - 1):
        maps.append(steps[k] @ maps[k])
        maps[-1][:, size + k] += shakes[k, :, 0]
        offsets.append(steps[k] @ offsets[k] + drifts[k])
    maps = np.array(maps)
    design = np.vstack([*(seen @ maps), np.eye(ticks - 1, size + ticks - 1, size)])
    wanted = np.vstack([*(values - seen @ offsets), np.zeros((ticks - 1, 2))])
    assert states == pytest.approx(maps @ np.linalg.lstsq(design, wanted)[0] + offsets)
    assert covariances == pytest.approx(maps @ np.linalg.inv(design.T @ design) @ maps.mT)


def test_misalignments_move_the_solution_as_the_budget_says():
    exact = {f"sim.optics.{name}.noise_scale": 0 for name in "ab"}
    batch = solve_batch(fly("uars-pointing", FEW_TICKS | exact).arcs.arc())
    sigmas = np.array([21, -12, 8, -15, -24, 17]) / ([18.433, 18.433, 18.4] * 2)
    moved_rad = batch.alignment_effect[:, :3] @ sigmas
    assert np.abs(moved_rad).max() > 30 * RAD_PER_ARCSEC
    assert -batch.error_rad(batch.arc.true_xyzw) == pytest.approx(
        moved_rad, abs=0.2 * RAD_PER_ARCSEC
    )


def test_alignment_has_the_papers_covariance_and_finds_what_can_be_seen():
    true_arcsec = {"a": [400, -200, 300], "b": [0, 0, 0]}
    overrides = {
        f"sim.optics.{name}.misalignment_arcsec": each for name, each in true_arcsec.items()
    }
    overrides |= {"optics.star_trackers.a.alignment_arcsec": [1000] * 3}
    overrides |= {"optics.star_trackers.b.alignment_arcsec": [1] * 3}
    batch = solve_batch(fly("uars-pointing", FEW_TICKS | overrides).arcs.arc())
    arc, found = batch.arc, align(batch.arc, batch.residuals, batch.used)

    g = np.zeros((3, 3))
    for tick in shared_ticks(arc, batch.used):
        normal = np.cross(*arc.measured.in_body[arc.measured.tick == tick])
        g += np.outer(normal, normal) / (2 * 13.333**2 * normal @ normal)
    information = np.block([[g, -g], [-g, g]]) + np.diag([1e-6] * 3 + [1] * 3)
    to_body = block_diag(*(Rotation.from_quat(each.mounting).as_matrix() for each in arc.sensors))
    sigma_arcsec = np.sqrt(np.diag(to_body.T @ np.linalg.inv(information) @ to_body))
    assert found.sigma_rad.ravel() / RAD_PER_ARCSEC == pytest.approx(sigma_arcsec, rel=0.02)
    error_arcsec = found.misalignment_rad[0] / RAD_PER_ARCSEC - true_arcsec["a"]
    assert (np.abs(error_arcsec) < 3 * sigma_arcsec[:3]).all()
    assert sigma_arcsec.max() < 60


def test_the_platforms_covariance_is_that_of_random_platforms():
    platform = Platform((50, 30), (20, 5), (3, 9, 14), (7, 2, 11))
    body_arcsec, count = np.array([25, 4, 10]), 20_000
    normal = np.random.default_rng(2).normal

    def shake(sigmas_arcsec):
        return Rotation.from_rotvec(normal(size=(count, 3)) * sigmas_arcsec * RAD_PER_ARCSEC)

    angles_deg = np.array([50, 30]) + normal(size=(count, 2)) * [20, 5] / 3600
    gimbals = Rotation.from_euler("YX", angles_deg, degrees=True)
    true = shake(body_arcsec) * shake([3, 9, 14]) * gimbals * shake([7, 2, 11])
    errors = (Rotation.from_euler("YX", [50, 30], degrees=True).inv() * true).as_rotvec()
    predicted = platform_covariance(np.diag(body_arcsec * RAD_PER_ARCSEC) ** 2, platform)
    assert np.cov(errors.T) == pytest.approx(predicted, abs=0.03 * predicted.max())
