"""The masses that trim an air-bearing rig, and what `simsat balance` aims at."""

from typing import Annotated

from msgspec import field

from config.errors import SettingsError
from config.schema import Section, Vec3, about
from config.vehicle import STANDARD_GRAVITY_M_S2, require_direction


class TrimMass(Section, frozen=True):
    """A mass that slides along a straight scale."""

    mass_kg: Annotated[float, about("The mass that moves.", gt=0)]
    direction: Annotated[
        Vec3, about("The way it goes in the body as its position grows. [0, 0, 1] is up.")
    ]
    travel_mm: Annotated[tuple[float, float], about("Its least and greatest position.")]
    position_mm: Annotated[float, about("Where it is now.")] = 0.0

    def __post_init__(self) -> None:
        require_direction(self.direction, "direction")
        least, greatest = self.travel_mm
        if least >= greatest:
            raise SettingsError("travel_mm", "give two different positions, the lesser first")
        if not least <= self.position_mm <= greatest:
            raise SettingsError(
                "position_mm", f"outside travel_mm; give one from {least:g} to {greatest:g}"
            )


class Balance(Section, frozen=True):
    """Only `simsat balance` reads this table."""

    rig_mass_kg: Annotated[float, about("All that floats, trim masses included.", gt=0)]
    depth_mm: Annotated[
        float, about("How far below the pivot to put the centre of mass, for stability.", gt=0)
    ] = 0.5
    tolerance_mm: Annotated[float, about("Sideways offset that is good enough.", gt=0)] = 0.01
    step_mm: Annotated[float, about("Moves are rounded to this.", gt=0)] = 0.1
    level_sigma_deg: Annotated[
        float, about("Error to expect in levelling the rig, one sigma.", gt=0, le=10)
    ] = 0.02
    inertia_measured: Annotated[
        bool, about("`body.inertia_kg_m2` is right in its size, and not only in its ratios.")
    ] = False
    masses: Annotated[dict[str, TrimMass], about("The trim masses, by name.")] = field(
        default_factory=dict
    )

    def __post_init__(self) -> None:
        if sum(each.mass_kg for each in self.masses.values()) >= self.rig_mass_kg:
            raise SettingsError(
                "rig_mass_kg", "the trim masses alone weigh as much; give all in kg"
            )
        for name in self.masses:
            if not name.isprintable():
                raise SettingsError("masses", f"name {name!r} in printable characters")

    @property
    def torque_n_m_per_mm(self) -> float:
        """Gravity's torque in N m, for each mm between the centre of mass and the pivot."""
        return 1e-3 * self.rig_mass_kg * STANDARD_GRAVITY_M_S2
