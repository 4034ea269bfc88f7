"""The one name for an array of floats, in every layer."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
