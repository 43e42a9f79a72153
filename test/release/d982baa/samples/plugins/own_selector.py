"""A selector of your own, which wakes the nearest working sensor in each direction from the target.

tracking simulate sensor_network selector:=examples/own_selector.py:surround active:=12
"""

import math

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.network.selectors import Request


def surround(request: Request) -> Array:
    near = request.candidates()
    near = near[request.trust(near) > 0.5]
    x, y = request.offsets(near).T
    sectors = np.floor(np.arctan2(y, x) % math.tau / math.tau * request.settings.active)
    # The candidates come nearest first, so the first in a sector is its nearest.
    _, first = np.unique(sectors, return_index=True)
    return near[first]
