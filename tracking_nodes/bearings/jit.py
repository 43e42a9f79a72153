"""The numba options of this method's kernels."""

from tracking_nodes.core.jit import cached_njit

compiled = cached_njit(nogil=True, error_model="numpy", fastmath={"reassoc", "contract", "nsz", "arcp"})
"""Lets sums be reordered into vector lanes, and leaves NaN and infinity their meaning."""
