"""A stable name of `core.records.PursuitStatus`."""

from tracking_nodes.core.records import PursuitStatus

__all__ = ["PursuitStatus"]
