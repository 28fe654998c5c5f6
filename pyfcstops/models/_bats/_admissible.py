"""Whether parameters of BATS or TBATS are admissible, without working out eigenvalues.

The discount matrix ``F - g w'`` must have none beyond a radius. Those that the ARMA part adds are its MA roots. The
others are the zeros of the characteristic function ``1 + w'(z - F)^-1 g`` of the remaining states.
"""

from __future__ import annotations

import math

from pyfcstops.models._bats._form import RADIUS, Layout
from pyfcstops.stats._checks import Floats
from pyfcstops.stats._jit import nonallocating_kernel

_LEAST_PHI = 0.8


@nonallocating_kernel
def smoothing(layout: Layout, par: Floats) -> tuple[float, float, float, int]:
    """Alpha, phi, beta, and the place of the first gamma."""
    at = int(layout.box_cox)
    phi = par[at + 1] if layout.damped else 1.0 if layout.trend else 0.0
    first_gamma = at + 1 + int(layout.damped) + int(layout.trend)
    return par[at], phi, par[first_gamma - 1] if layout.trend else 0.0, first_gamma


@nonallocating_kernel
def is_admissible(layout: Layout, par: Floats, room: Floats) -> bool:
    """`room` holds as many numbers as the state, and one more."""
    if layout.damped and not _LEAST_PHI <= smoothing(layout, par)[1] <= 1:
        return False
    start = len(par) - layout.p - layout.q
    for order, sign in ((layout.p, -1.0), (layout.q, 1.0)):
        for i in range(order):
            room[i] = sign * par[start + i]
        if not _has_no_root_within(RADIUS, room[:order]):
            return False
        start += order
    return _by_polynomial(layout, par, room) if len(layout.polynomials) else _by_winding(layout, par)


@nonallocating_kernel
def _has_no_root_within(radius: float, coef: Floats) -> bool:
    """Of ``1 + coef[0] x + coef[1] x^2 ...``, by Schur's steps, which use `coef` up."""
    stretch = 1.0
    for i in range(len(coef)):
        stretch *= radius
        coef[i] *= stretch
    for order in range(len(coef) - 1, -1, -1):
        last = coef[order]
        if not abs(last) < 1:
            return False
        scale = 1 / (1 - last * last)
        for i in range((order + 1) // 2):
            low, high = coef[i], coef[order - 1 - i]
            coef[i], coef[order - 1 - i] = (low - last * high) * scale, (high - last * low) * scale
    return True


@nonallocating_kernel
def _by_polynomial(layout: Layout, par: Floats, room: Floats) -> bool:
    """The characteristic function times its denominator, read from the highest power, has the inverse roots."""
    alpha, phi, beta, gamma = smoothing(layout, par)
    terms, size = layout.polynomials.shape
    for i in range(size + 2):
        room[i] = 0.0
    for i in range(size):
        common = whole = layout.polynomials[0, i]
        for k in range(1, terms):
            whole += par[gamma + k - 1] * layout.polynomials[k, i]
        room[i] += whole
        room[i + 1] += common * (alpha + phi * beta) - whole * (1 + phi)
        room[i + 2] += phi * (whole - common * alpha)
    return _has_no_root_within(1 / RADIUS, room[1 : size + 2])


@nonallocating_kernel
def _by_winding(layout: Layout, par: Floats) -> bool:
    """The function tends to 1 and has no pole beyond the unit circle. So it has no zero beyond the radius if its
    values along that circle do not wind round 0. By symmetry, half the circle will do.
    """
    value, step = _characteristic(layout, par, complex(RADIUS, 0))
    if not value.real > 0:
        return False
    angle, turns = 0.0, 0
    while angle < math.pi:
        if not step > 1e-13:
            return False
        angle, before = min(angle + step / RADIUS, math.pi), value
        value, step = _characteristic(layout, par, RADIUS * complex(math.cos(angle), math.sin(angle)))
        if (before.imag < 0) != (value.imag < 0) and before.real + value.real < 0:
            turns += 1 if value.imag < 0 else -1
    return turns == 0 and value.real > 0


@nonallocating_kernel
def _characteristic(layout: Layout, par: Floats, z: complex) -> tuple[complex, float]:
    """Its value for TBATS, and a step from `z` that is too short to take it round 0."""
    alpha, phi, beta, gamma = smoothing(layout, par)
    to_one, to_phi = 1 / (z - 1), 1 / (z - phi)
    near_one, near_phi = math.sqrt(_squared(to_one)), math.sqrt(_squared(to_phi))
    value = 1 + to_one * (alpha + phi * beta * z * to_phi)
    rate = near_one * (
        abs(alpha) * near_one + abs(phi * beta) * near_phi * (1 + RADIUS * (near_one + near_phi))
    )
    nearest = max(near_one, near_phi) ** 2
    for j in range(len(layout.poles)):
        pole, season = layout.poles[j], layout.season_of[j]
        residue = complex(par[gamma + season], -par[gamma + layout.seasons + season]) / 2
        above, below = z - pole, z - pole.conjugate()
        near_above, near_below = 1 / _squared(above), 1 / _squared(below)
        value += residue * above.conjugate() * near_above + (residue * below).conjugate() * near_below
        rate += (abs(residue.real) + abs(residue.imag)) * (near_above + near_below)
        nearest = max(nearest, near_above, near_below)
    return value, min(0.4 * math.sqrt(_squared(value)) / rate, 1 / (3 * math.sqrt(nearest)))


@nonallocating_kernel
def _squared(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag
