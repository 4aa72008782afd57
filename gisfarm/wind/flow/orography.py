"""How hills speed up, turn and tilt the wind: a linear spectral model."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from gisfarm.core.arrays import Floats
from gisfarm.geo.surface import Grid

BOUNDARY_LAYER_M = 1000.0
_TAPER_CELLS = 80


@dataclass(frozen=True, eq=False)
class Orography:
    """Neutral flow over low hills, after Jackson and Hunt (1975) and the European Wind Atlas (1989).

    With ĥ the Fourier transform of the ground, K the size of the wavenumber, and k∥, k⊥ its parts along and
    across the wind, the wind at z metres above the ground differs from that over flat ground, U, by

        Δu / U = IFFT[ĥ k∥² / K · e^(−Kz) · F]      along the wind
        Δv / U = IFFT[ĥ k∥ k⊥ / K · e^(−Kz) · F]    across it
        w / U  = IFFT[ĥ i k∥ · e^(−Kz)]             upwards

    F = (ln(max(L, z′) / z₀) / ln(z′ / z₀))², as the faster wind at the hill's own scale L = min(1 / K, 1 km)
    sets the pressure. The wind gains no more above the boundary layer, hence the 1 km. z′ = max(z, l), where
    l = 0.3 z₀ (L / z₀)^0.67 is the depth of the inner layer. It holds while the flow stays attached, on slopes
    under about 0.3.

    k∥² and k∥ k⊥ are sums of kx², kx ky and ky², so three transforms serve every direction.
    """

    ground: Grid
    roughness_m: float

    def horizontal(self, height_m: float) -> np.ndarray:
        """Return the responses to kx², kx ky and ky², as (cells, 3), with x east and y north."""
        kx, ky, size = self._wavenumbers
        z0 = np.float32(self.roughness_m)
        scale_m = np.minimum(1 / size, np.float32(BOUNDARY_LAYER_M))
        level_m = np.maximum(
            0.3 * z0 * (scale_m / z0) ** np.float32(0.67), np.float32(max(height_m, 3 * self.roughness_m))
        )
        gain = (np.log(np.maximum(scale_m, level_m) / z0) / np.log(level_m / z0)) ** 2
        response = self._spectrum * (gain * np.exp(-size * np.float32(height_m)) / size)
        return np.column_stack([self._inverse(response * k) for k in (kx * kx, kx * ky, ky * ky)])

    def vertical(self, height_m: float) -> np.ndarray:
        """Return the slope of the streamlines towards the east and the north, as (cells, 2)."""
        kx, ky, size = self._wavenumbers
        response = self._spectrum * np.exp(-size * np.float32(height_m)) * np.complex64(1j)
        return np.column_stack([self._inverse(response * k) for k in (kx, ky)])

    @cached_property
    def _shape(self) -> tuple[int, ...]:
        return tuple(fft.next_fast_len(n + 2 * _TAPER_CELLS, real=True) for n in self.ground.values.shape)

    @cached_property
    def _spectrum(self) -> np.ndarray:
        """Return the ground's Fourier transform. It wraps round, so each edge is first blended into the opposite."""
        heights = self.ground.values.astype(np.float32)
        heights = heights - np.median(heights[::8, ::8])
        for size in self._shape:
            share = 0.5 - 0.5 * np.cos(np.linspace(0, np.pi, size - len(heights) + 2, dtype=np.float32)[1:-1, None])
            heights = np.vstack([heights, heights[-1] + share * (heights[0] - heights[-1])]).T
        return fft.rfft2(heights)

    @cached_property
    def _wavenumbers(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        rows, cols = self._shape
        kx = (2 * np.pi * fft.rfftfreq(cols, self.ground.cell_m)).astype(np.float32)
        ky = (-2 * np.pi * fft.fftfreq(rows, self.ground.cell_m)).astype(np.float32)[:, None]
        return kx, ky, np.maximum(np.hypot(kx, ky), np.float32(1e-9))

    def _inverse(self, spectrum: np.ndarray) -> np.ndarray:
        rows, cols = self.ground.values.shape
        return fft.irfft2(spectrum, self._shape)[:rows, :cols].ravel()


def along_and_across(horizontal: np.ndarray, direction_deg: Floats) -> tuple[Floats, Floats]:
    """Return Δu / U and Δv / U, as (points, directions). A positive Δv turns the wind clockwise."""
    s, c = np.sin(np.radians(direction_deg)), np.cos(np.radians(direction_deg))
    return horizontal @ np.array([s * s, 2 * s * c, c * c]), horizontal @ np.array([s * c, c * c - s * s, -s * c])


def upward(vertical: np.ndarray, direction_deg: Floats) -> Floats:
    """Return the slope of the streamline along the wind, as (points, directions)."""
    return vertical @ -np.array([np.sin(np.radians(direction_deg)), np.cos(np.radians(direction_deg))])
