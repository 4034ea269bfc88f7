"""What a sensor must do to take part in the filter."""

from abc import ABC, abstractmethod

from flight.estimators.kalman.mekf import Mekf
from flight.maths.rotations import Quat
from flight.signals import Observation


class Aid(ABC):
    """A source of measurements that hold the gyro's drift in check."""

    #: Why the estimate cannot be flown on, if it cannot.
    problem: str | None = None
    #: When its measurements last pinned the attitude about every axis.
    fixed_at_s: float | None = None

    @abstractmethod
    def correct(self, mekf: Mekf, seen: Observation) -> None:
        """Called once a tick, when the filter has been brought up to the tick's time."""

    @abstractmethod
    def start_over(self) -> None:
        """The gyro has lost track, so the attitude must be found afresh."""

    @abstractmethod
    def rebase(self, old: Quat, new: Quat) -> None:
        """The operator says that the attitude `old` is to be called `new`. It may be refused."""
