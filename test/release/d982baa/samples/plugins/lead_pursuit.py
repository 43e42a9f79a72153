"""A pursuit law of your own: ./run simulate pursuit law:=examples/lead_pursuit.py:aim_ahead"""

import math

from tracking_nodes.core.geometry import wrap
from tracking_nodes.pursuit.laws import Engagement, LawSettings

LEAD_S = 3.0


def aim_ahead(engagement: Engagement, settings: LawSettings) -> float:
    """Point at where the target will be in `LEAD_S` seconds."""
    course = math.atan2(engagement.dy + LEAD_S * engagement.target_vy, engagement.dx + LEAD_S * engagement.target_vx)
    return settings.heading_gain * wrap(course - engagement.heading)
