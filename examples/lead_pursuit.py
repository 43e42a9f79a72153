"""A pursuit law of your own: ./run simulate pursuit law:=examples/lead_pursuit.py:aim_ahead"""

import math

from tracking_nodes.core.geometry import wrap
from tracking_nodes.pursuit.laws import Engagement, LawSettings


def aim_ahead(engagement: Engagement, settings: LawSettings) -> float:
    """Point at where the target will be in three seconds."""
    course = math.atan2(engagement.dy + 3 * engagement.target_vy, engagement.dx + 3 * engagement.target_vx)
    return settings.heading_gain * wrap(course - engagement.heading)
