"""The scene x with the least ``|blur(x) - samples|² + balance |Δx|²``."""

from functools import partial

import numpy as np
from scipy import fft, linalg, optimize
from scipy.sparse import diags_array
from scipy.sparse.linalg import LinearOperator, cg

from ..._shared import Array
from ...lattice._internal import Torus
from ._blurs import Blur, SimplexBlur, SparseBlur, SpectralBlur, TorusBlur

_BALANCES = np.logspace(-5, 3, 49)  # the candidates; less is slow to converge
_PILOT_BALANCE = 0.01  # its scene fills the gaps, so that a spectrum can be taken
# Past 100 steps, only cells deep in the gaps still move: 500 gain under 0.01 dB.
_PILOT_STEPS, _MAX_STEPS = 20, 100
_SPARSE_STEPS = 1000  # since a sparse blur has no preconditioner
_HIGH_PASSES, _PROBES = 6, 4  # and draws of unit noise that go through them too
_CAUTION = 1.02  # times the noise, since a fit within less would blow it up
_DOUBT = 3  # over √samples: how far the noise may lie above its estimate
# From this balance down, a misfit that keeps so much of the last one is noise.
_RISKY_BALANCE, _STALLED = 0.11, 0.75
_HEDGE = 0.3  # of a change that is no larger than the noise, which is taken back
_RTOL = 1e-4  # of the first residual
_BORDER_SIZE = 1024  # samples; fewer take a few ms, and keep their released results
_BAND_WORK = 300  # for each cell; a band's modes cost the cube of its width
_FILL_WIDTH = 2.0  # in steps, of the mean that first fills the gaps
_FILL_PRIOR = 1e-3  # the weight of the overall mean in it
_FIT_SIZE = 20_000  # coefficients, which are plenty for two parameters
_LAW_BOUNDS = (-30, 70), (0, 4)  # of the power law's log amplitude, and its exponent
_TINY = 1e-12


def _diagonalise(kernel: Array, rows: Array) -> tuple[Array, Array]:
    """Return modes across a band of rows, and the gain of each with each wave along."""
    # The modes are exact for the constant wave, and nearly so for the others.
    lags, which = np.unique((rows[:, None] - rows) % len(kernel), return_inverse=True)
    modes = linalg.eigh(kernel[lags].sum(axis=1)[which.reshape(len(rows), -1)])[1]
    overlaps = [np.bincount(which.ravel(), np.outer(v, v).ravel()) for v in modes.T]
    return modes, abs(fft.rfft(overlaps @ kernel[lags])) + np.finfo(float).eps


def _solve_border(
    torus: Torus, gaps: Array, gain: Array, target: Array, atol: float, steps: int
) -> Array:
    """Return values in the `gaps`, and 0 elsewhere, that `gain` takes to `target`.

    They are the cells around a whole rectangle: two bands that cross on the torus.
    """
    cells, gain = np.flatnonzero(gaps), gain.reshape(len(gaps), -1)
    kernel, bands = torus.inverse(gain).reshape(gaps.shape), []
    scene, numbers = np.zeros(gaps.size), np.zeros(gaps.shape, np.intp)
    numbers[gaps] = np.arange(len(cells))
    for mask, index, image in (gaps, numbers, kernel), (gaps.T, numbers.T, kernel.T):
        rows = np.flatnonzero(mask.all(axis=1))
        bands.append((index[rows], *_diagonalise(image, rows)))

    def convolve(values: Array) -> Array:
        scene[cells] = values
        return torus.inverse(gain * torus.forward(scene)).take(cells)

    def solve_each_band(values: Array) -> Array:
        result = np.zeros(len(cells))
        for index, modes, gains in bands:
            spectra = fft.rfft(modes.T @ values[index])
            spectra /= gains
            result[index] += modes @ fft.irfft(spectra, index.shape[1])
        return result

    system = LinearOperator((len(cells),) * 2, convolve, dtype=float)
    M = LinearOperator(system.shape, solve_each_band, dtype=float)
    scene[cells] = cg(system, target[cells], rtol=0, atol=atol, maxiter=steps, M=M)[0]
    return scene


def _fill_gaps(blur: SpectralBlur, data: Array, known: Array) -> Array:
    """Return the data, with a local mean in the gaps."""
    mean, low_pass = data[known].mean(), (1 + _FILL_WIDTH**2 * blur.laplacian) ** -2
    sums = blur.inverse(low_pass * blur.forward(known * (data - mean)))
    weights = blur.inverse(low_pass * blur.forward(1.0 * known))
    return np.where(known, data, mean + sums / (abs(weights) + _FILL_PRIOR))


def _solve_spectral(
    blur: SpectralBlur, data: Array, known: Array, balance: float, x0: Array, steps: int
) -> Array:
    """Return the scene's spectrum, from the guess `x0` at it."""
    penalty = balance * blur.laplacian**2
    # Scaled by this on both sides, the system is the identity but for the gaps.
    scale = (abs(blur.gain) ** 2 + penalty + _TINY) ** -0.5
    gain, diagonal = blur.gain * scale, penalty * scale**2
    adjoint = gain.conj()

    def normal_product(real_pairs: Array) -> Array:
        spectrum = real_pairs.view(complex)
        masked = blur.forward(known * blur.inverse(gain * spectrum))
        return (adjoint * masked + diagonal * spectrum).view(float)

    misfit = blur.forward(known * (data - blur.inverse(blur.gain * x0)))
    residual = (adjoint * misfit - scale * penalty * x0).view(float)
    system = LinearOperator((len(residual),) * 2, normal_product, dtype=float)
    start, atol = None, max(_RTOL * float(np.linalg.norm(residual)), _TINY)
    if isinstance(blur, TorusBlur) and balance and known.sum() >= _BORDER_SIZE:
        gaps = ~known.reshape(blur.torus.shape)
        rows, columns = gaps.all(axis=1, keepdims=True), gaps.all(axis=0)
        narrow = max(rows.sum(), columns.sum()) <= (_BAND_WORK * blur.size) ** (1 / 3)
        if narrow and np.array_equal(gaps, rows | columns):
            # By Woodbury's identity, only the blurred change in the gaps is unknown.
            target = blur.inverse(gain * residual.view(complex))
            fill = _solve_border(blur.torus, gaps, diagonal, target, atol, steps)
            start = residual + (adjoint * blur.forward(fill)).view(float)
    change, _ = cg(system, residual, start, rtol=0, atol=atol, maxiter=steps)
    return x0 + scale * change.view(complex)


def _whittle(
    law: Array, power: Array, transfer: Array, log_laplacian: Array
) -> tuple[float, Array]:
    """Return the negative log-likelihood of a power law, and its gradient."""
    expected = transfer * np.exp(law[0] - law[1] * log_laplacian) + 1
    slope = (1 - power / expected) * (1 - 1 / expected)
    cost = np.mean(np.log(expected) + power / expected)
    return cost, np.array([slope.mean(), -(slope * log_laplacian).mean()])


def _best_balance(blur: SpectralBlur, spectrum: Array, variance: float) -> float:
    """Fit a power law to the scene; return the balance of least expected error."""
    waves = np.flatnonzero(blur.laplacian > _TINY)
    if not len(waves) or variance < _TINY**2:
        return _BALANCES[0]
    if len(waves) > _FIT_SIZE:
        waves = np.random.default_rng(0).choice(waves, _FIT_SIZE, replace=False)
    # Powers are in units of the noise's.
    power = abs(spectrum[waves]) ** 2 / (blur.noise_power[waves] * variance)
    transfer, laplacian = abs(blur.gain[waves]) ** 2, blur.laplacian[waves]
    start = [np.log(np.mean(power * laplacian) + 1), 1]
    observed = power, transfer, np.log(laplacian)
    law = optimize.minimize(_whittle, start, observed, jac=True, bounds=_LAW_BOUNDS).x
    scene_power = np.exp(law[0]) / laplacian ** law[1]
    penalty = _BALANCES[:, None] * laplacian**2
    errors = (penalty**2 * scene_power + transfer) / (transfer + penalty) ** 2
    return _BALANCES[errors.sum(axis=1).argmin()]


def _noise_left_by(blur: Blur, data: Array, known: Array) -> float:
    """Return the noise's level, from detail so fine that the blur leaves no scene."""
    weights = np.maximum(blur.apply(1.0 * known), _TINY)

    def typical_detail(values: Array) -> float:
        for _ in range(_HIGH_PASSES):
            values = known * (values - blur.apply(values) / weights)
        return float(np.median(abs(values[known])))

    unit_noise = known * np.random.default_rng(0).normal(size=(_PROBES, len(data)))
    unit = np.mean([typical_detail(draw) for draw in unit_noise])
    return typical_detail(data) / max(float(unit), _TINY)


def _most_noise(noise: float, known: Array) -> float:
    return noise * (_CAUTION + _DOUBT / known.sum() ** 0.5)


def _solve_sparse(
    blur: SparseBlur, data: Array, known: Array, balance: float | None, noise: float
) -> Array:
    """Without a spectrum, take the largest balance that fits within the noise."""
    matrix, laplacian = diags_array(1.0 * known) @ blur.matrix, blur.laplacian
    scene = np.where(known, data, data[known].mean())
    misfit = np.inf
    for candidate in _BALANCES[::-3] if balance is None else [balance]:

        def normal_product(x: Array, weight: float = candidate) -> Array:
            return matrix.T @ (matrix @ x) + weight * (laplacian @ (laplacian @ x))

        residual = matrix.T @ data - normal_product(scene)
        system = LinearOperator(matrix.shape, normal_product, dtype=float)
        scene += cg(system, residual, rtol=_RTOL, atol=_TINY, maxiter=_SPARSE_STEPS)[0]
        last, misfit = misfit, np.mean((matrix @ scene - data)[known] ** 2)
        stalled = _STALLED * last < misfit <= _most_noise(noise, known) ** 2
        fits = misfit <= (_CAUTION * noise) ** 2
        if fits or (stalled and candidate < _RISKY_BALANCE):
            break
    return scene


def least_squares(
    blur: Blur, data: Array, known: Array, balance: float | None, noise: float = 0
) -> Array:
    """Return the scene behind data of about unit size, which are 0 unless `known`."""
    if isinstance(blur, SparseBlur):
        return _solve_sparse(blur, data, known, balance, noise)
    spectrum = blur.forward(_fill_gaps(blur, data, known))
    solve = partial(_solve_spectral, blur, data, known)
    if balance is None:
        spectrum = solve(_PILOT_BALANCE, spectrum, _PILOT_STEPS)
        filled = np.where(known, data, blur.inverse(blur.gain * spectrum))
        balance = _best_balance(blur, blur.forward(filled), noise**2 * known.mean())
        # Walls weigh little in a simplex's spectrum, so check the fit on the samples.
        while isinstance(blur, SimplexBlur) and balance > _BALANCES[0]:
            spectrum = solve(balance, spectrum, _PILOT_STEPS)
            misfit = (blur.inverse(blur.gain * spectrum) - data)[known]
            if np.mean(misfit**2) <= (_CAUTION * noise) ** 2:
                break
            balance /= 2
    return blur.inverse(solve(balance, spectrum, _MAX_STEPS))


def cautious_least_squares(blur: Blur, data: Array, known: Array) -> Array:
    """Return the scene behind a table, whose few samples leave the balance unsure."""
    noise = _noise_left_by(blur, data, known)
    # The other blurs check their fit on the samples, and need no such margin.
    level = _most_noise(noise, known) if isinstance(blur, TorusBlur) else noise
    change = known * (least_squares(blur, data, known, None, level) - data)
    power = max(np.mean(change[known] ** 2), noise**2, _TINY)
    return data + (1 - _HEDGE * noise**2 / power) * change
