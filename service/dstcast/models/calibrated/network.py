"""Small networks, evaluated with NumPy: a linear map plus two rectified layers.

Nothing in them is bounded, so far outside the training data they go on in a straight line.
"""

from dataclasses import dataclass

import numpy as np

from dstcast.arrays import Floats


@dataclass(frozen=True)
class Networks:
    """Members of one shape, along the first axis. Weights are (members, inputs, outputs)."""

    direct: Floats
    first: Floats
    first_bias: Floats
    second: Floats
    second_bias: Floats
    last: Floats
    last_bias: Floats

    def __call__(self, rows: Floats) -> Floats:
        """(rows, inputs) to (members, rows, outputs)."""
        hidden = np.maximum(rows @ self.first + self.first_bias, 0.0)
        hidden = np.maximum(hidden @ self.second + self.second_bias, 0.0)
        return np.asarray(rows @ self.direct + hidden @ self.last + self.last_bias)
