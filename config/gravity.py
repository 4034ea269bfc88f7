"""Gravity's torque about the pivot of an air bearing, as flight believes it."""

from typing import Annotated

from config.schema import Section, about


class MassOffset(Section, frozen=True):
    """Where the centre of mass lies, in the same terms for the belief and for the truth."""

    sag_n_m: Annotated[
        float, about("Weight times the depth of the centre of mass below the pivot.")
    ] = 0.0
    flex_n_m: Annotated[
        float, about("Further torque against each rad of roll, as the long frame bends.")
    ] = 0.0
    imbalance_n_m: Annotated[
        tuple[float, float], about("Gravity's torque about roll and pitch when level.")
    ] = (0.0, 0.0)


class Gravity(MassOffset, frozen=True):
    """`simsat balance` measures these. The first three mean what they do in `[sim.air_bearing]`."""

    bottle_arm_m: Annotated[
        float, about("The bottle's place along the roll axis. Gas that is used unbalances pitch.")
    ] = 0.0
    compensate: Annotated[
        bool,
        about("Have the wheels cancel gravity. If false, only the motion check allows for it."),
    ] = True
