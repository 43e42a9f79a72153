"""What a run published."""

from collections import defaultdict
from typing import Any

import numpy as np

from tracking_nodes.core.geometry import Array


class Recording(defaultdict[str, list[Any]]):
    """Records by full topic name, in order of publication: from a bag, or straight from a run without ROS."""

    def __init__(self, *_: object) -> None:
        super().__init__(list)

    def columns(self, topic: str, *fields: str) -> Array:
        """The named numeric fields of a topic's records, one row each."""
        rows = [[getattr(record, name) for name in fields] for record in self[topic]]
        return np.array(rows, dtype=float).reshape(-1, len(fields))
