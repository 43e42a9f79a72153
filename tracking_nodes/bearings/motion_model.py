"""The target: nearly constant velocity (eq. 2), and what is known of it at the start."""

from dataclasses import dataclass

import numpy as np

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import Array
from tracking_nodes.core.records import Track
from tracking_nodes.core.settings import Settings, setting
from tracking_nodes.core.tracks import as_track, state_of


@dataclass(frozen=True)
class PriorSettings(Settings):
    target_prior: tuple[float, ...] = setting((), "m, m/s", "the target's mean x, y, vx, vy at the start, if known")
    target_prior_variances: tuple[float, ...] = setting((1.0, 1.0, 0.1, 0.1), "m², m²/s²", "of these four")

    def check(self) -> None:
        super().check()
        if len(self.target_prior) not in (0, 4):
            raise InputError(f"target_prior has {len(self.target_prior)} numbers; write x,y,vx,vy")
        if len(self.target_prior_variances) != 4 or min(self.target_prior_variances) <= 0:
            raise InputError(
                f"target_prior_variances is {list(self.target_prior_variances)}, which is no positive definite "
                "covariance; write four numbers above 0, for x, y, vx and vy"
            )

    def prior(self, time: float = 0.0) -> Track | None:
        if not self.target_prior:
            return None
        return as_track(time, np.array(self.target_prior), np.diag(self.target_prior_variances))


def check_covariance(covariance: Array) -> None:
    """Refuse a matrix that is not finite, symmetric and positive definite."""
    variances = np.diag(covariance)
    if np.isfinite(covariance).all() and variances.min() > 0:
        correlation = covariance / np.outer(np.sqrt(variances), np.sqrt(variances))
        if np.abs(correlation - correlation.T).max() < 1e-6 and np.linalg.eigvalsh(correlation)[0] > 0:
            return
    raise InputError(
        f"the target's covariance, with the diagonal {', '.join(f'{each:.3g}' for each in variances)}, is not "
        "positive definite; give a symmetric one with variances above 0 for x, y, vx and vy"
    )


def draw_states(track: Track, count: int, random: np.random.Generator) -> Array:
    """Samples of a track's Gaussian, (4, count)."""
    return state_of(track)[:, None] + np.linalg.cholesky(track.covariance) @ random.standard_normal((4, count))


def move_states(states: Array, elapsed: float, density: float, random: np.random.Generator) -> None:
    """Apply eq. 2 in place to states, (4, count)."""
    states[:2] += elapsed * states[2:]
    if density > 0:
        root = np.sqrt(density * elapsed)
        velocity_noise, position_noise = root * random.standard_normal((2, 2, states.shape[1]), dtype=np.float32)
        states[:2] += elapsed * (velocity_noise / 2 + position_noise / 12**0.5)
        states[2:] += velocity_noise
