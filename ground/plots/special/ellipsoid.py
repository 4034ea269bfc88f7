"""A three-wheel slew, on the ellipsoid of wheel speeds at which the body can be at rest."""

from typing import Any

import numpy as np
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from numpy.typing import NDArray

from config.vehicle import AXES, RAD_S_PER_RPM
from flight.actuators.wheel_envelope import speed_limit_rad_s
from flight.laws.reorientation.planning import ReorientationPlanned
from flight.maths.arrays import Array
from flight.vehicle import Vehicle
from ground.plots.run import Run
from ground.plots.style import COLOURS, PAGE_WIDTH_IN, set_title

_PATH_COLOUR = COLOURS[2]
_SURFACE_COLOUR = to_rgba("#999999", 0.12)
_UNREACHABLE_COLOUR = to_rgba(COLOURS[0], 0.45)


def draw(run: Run) -> Figure | None:
    """The last slew that was planned, and the rest of the run."""
    plans = [event for event in run.events if event.is_a(ReorientationPlanned)]
    if not plans or run.settings.wheels is None:
        return None
    plan, vehicle = plans[-1], Vehicle(run.settings)
    shown = run.series["time_s"] >= plan.time_s
    speeds = np.column_stack(list(run.columns("wheel_speeds_rad_s_").values()))[shown]
    rates = np.column_stack(list(run.columns("rate_rad_s_").values()))[shown]
    wheel_momenta = np.array(vehicle.wheel_axes) * vehicle.wheel_inertia_kg_m2
    total = speeds @ wheel_momenta + rates @ np.array(vehicle.inertia_kg_m2)

    used = [number - 1 for number in plan.data["wheels"]]
    sphere = plan.data["momentum_n_m_s"] * _unit_sphere()
    in_others = np.delete(speeds[0], used) @ np.delete(wheel_momenta, used, axis=0)
    ellipsoid_rpm = (sphere - in_others) @ np.linalg.inv(wheel_momenta[used]) / RAD_S_PER_RPM
    limit_rpm = speed_limit_rad_s(run.settings) / RAD_S_PER_RPM
    unreachable = np.abs(ellipsoid_rpm).max(axis=-1) > limit_rpm

    figure = Figure(figsize=(PAGE_WIDTH_IN, 4.6))
    figure.subplots_adjust(left=0.05, right=0.95, bottom=0.08, top=0.82, wspace=0.2)
    set_title(figure, run.title)
    left, right = figure.subplots(1, 2, subplot_kw={"projection": "3d"})
    left.set_title("Wheel speeds, and the ellipsoid\nthat holds all the momentum", size="medium")
    labels = [f"wheel {index + 1} (rpm)" for index in used]
    _draw_path(left, ellipsoid_rpm, unreachable, speeds[:, used] / RAD_S_PER_RPM, labels)
    right.set_title("Total momentum in the body,\nand its size at the start", size="medium")
    labels = [f"{axis} (N m s)" for axis in AXES]
    _draw_path(right, sphere, np.zeros_like(unreachable), total, labels)

    handles = left.get_legend_handles_labels()[0]
    if unreachable.any():
        handles.append(Patch(color=_UNREACHABLE_COLOUR, label=f"past {limit_rpm:g} rpm"))
    figure.legend(handles=handles, loc="lower center", ncols=len(handles), frameon=False)
    return figure


def _unit_sphere() -> Array:
    around, down = np.meshgrid(np.linspace(0, 2 * np.pi, 97), np.linspace(0, np.pi, 49))
    return np.dstack((np.cos(around) * np.sin(down), np.sin(around) * np.sin(down), np.cos(down)))


def _draw_path(
    panel: Any, surface: Array, marked: NDArray[np.bool_], path: Array, labels: list[str]
) -> None:
    grid = np.moveaxis(surface, -1, 0)
    colours = np.where(marked[..., None], _UNREACHABLE_COLOUR, _SURFACE_COLOUR)
    panel.plot_surface(*grid, facecolors=colours, rstride=1, cstride=1, linewidth=0, shade=False)
    panel.plot_wireframe(*grid, rstride=6, cstride=8, color="#999999", linewidth=0.3)
    panel.plot(*path.T, color=_PATH_COLOUR, linewidth=1.5, label="path", zorder=10)
    panel.plot(*path[0], "o", color=COLOURS[1], label="start", zorder=11)
    panel.plot(*path[-1], "s", color="black", label="end", zorder=11)
    panel.set(xlabel=labels[0], ylabel=labels[1], zlabel=labels[2])
    spans = [np.ptp(limits) for limits in (panel.get_xlim(), panel.get_ylim(), panel.get_zlim())]
    panel.set_box_aspect(spans, zoom=0.85)
    panel.locator_params(nbins=4)
    panel.tick_params(labelsize="x-small")
    panel.grid(False)
    panel.view_init(*_viewpoint_deg(path))


def _viewpoint_deg(path: Array) -> tuple[float, float]:
    """Elevation and azimuth: facing the path, from out of its plane, and along no axis."""
    middle, normal = path[len(path) // 2], np.cross(path[0], path[len(path) // 4])
    aside = 0.6 * np.copysign(np.linalg.norm(middle), normal[2]) * normal
    x, y, z = middle * np.linalg.norm(normal) + aside
    elevation_deg = np.copysign(np.clip(np.degrees(np.arctan2(abs(z), np.hypot(x, y))), 15, 45), z)
    quadrant, within_deg = divmod(np.degrees(np.arctan2(y, x)), 90.0)
    return elevation_deg, 90.0 * quadrant + np.clip(within_deg, 20.0, 70.0)
