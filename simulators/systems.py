"""Chaotic systems whose largest Lyapunov exponent comes from their equations, to check estimators against."""

import math
from dataclasses import dataclass

import numpy as np

from rtmonitor.base.arrays import Floats
from rtmonitor.base.compiling import helper, kernel

TRANSIENT_STEPS = 1000
TRANSIENT_TIME = 500.0
MAX_TIME_STEP = 0.01
_LORENZ, _ROESSLER, _ANISHCHENKO = range(3)

Vector = tuple[float, float, float]


@dataclass(frozen=True)
class Orbit:
    x: Floats
    """The first variable, once every `time_step`."""
    bits_per_time: float
    """The largest exponent along this very orbit, from the linearised equations."""
    time_step: float = 1.0

    def maxima_intervals(self) -> Floats:
        """The times between successive maxima, each placed by a parabola through three samples."""
        left, middle, right = self.x[:-2], self.x[1:-1], self.x[2:]
        at = np.flatnonzero((middle > left) & (middle >= right))
        offsets = (left[at] - right[at]) / (2 * (left[at] - 2 * middle[at] + right[at]))
        return np.asarray(np.diff(at + offsets) * self.time_step)


def logistic(length: int, r: float = 4.0, start: float = 0.3) -> Orbit:
    values, x = [], start
    for _ in range(TRANSIENT_STEPS + length):
        x = r * x * (1 - x)
        values.append(x)
    orbit = np.array(values[TRANSIENT_STEPS:])
    return Orbit(orbit, float(np.log2(np.abs(r * (1 - 2 * orbit))).mean()))


def henon(length: int, a: float = 1.4, b: float = 0.3, start: float = 0.1) -> Orbit:
    values, bits = [], []
    x, y, dx, dy = start, 0.0, 1.0, 0.0
    for _ in range(TRANSIENT_STEPS + length):
        x, y, dx, dy = 1 - a * x * x + y, b * x, -2 * a * x * dx + dy, b * dx
        growth = math.hypot(dx, dy)
        dx, dy = dx / growth, dy / growth
        values.append(x)
        bits.append(math.log2(growth))
    return Orbit(np.array(values[TRANSIENT_STEPS:]), float(np.mean(bits[TRANSIENT_STEPS:])))


@helper
def _rates(system: int, parameters: Vector, state: Floats, rates: Floats) -> None:
    """`state` holds a point (x, y, z) and a tangent vector (u, v, w)."""
    x, y, z, u, v, w = state[0], state[1], state[2], state[3], state[4], state[5]
    if system == _LORENZ:
        sigma, rho, beta = parameters
        point = sigma * (y - x), x * (rho - z) - y, x * y - beta * z
        tangent = sigma * (v - u), u * (rho - z) - x * w - v, u * y + x * v - beta * w
    elif system == _ROESSLER:
        a, b, c = parameters
        point = -y - z, x + a * y, b + z * (x - c)
        tangent = -v - w, u + a * v, w * (x - c) + z * u
    else:
        m, g, _ = parameters
        point = m * x + y - x * z, -x, -g * z + 0.5 * g * (x + abs(x)) * x
        tangent = m * u + v - u * z - x * w, -u, -g * w + g * (x + abs(x)) * u
    for axis in range(3):
        rates[axis], rates[axis + 3] = point[axis], tangent[axis]


@kernel
def _integrate(system: int, parameters: Vector, state: Floats, step: float, every: int, x: Floats) -> float:
    """Fourth-order Runge-Kutta. Returns how far the tangent vector grew, in bits."""
    trial, rates, change = np.empty(6), np.empty(6), np.empty(6)
    bits = 0.0
    for sample in range(len(x)):
        for _ in range(every):
            for axis in range(6):
                trial[axis], change[axis] = state[axis], 0.0
            for weight, reach in ((1.0, 0.5), (2.0, 0.5), (2.0, 1.0), (1.0, 0.0)):
                _rates(system, parameters, trial, rates)
                for axis in range(6):
                    change[axis] += weight * rates[axis]
                    trial[axis] = state[axis] + reach * step * rates[axis]
            for axis in range(6):
                state[axis] += step / 6 * change[axis]
        growth = math.sqrt(state[3] ** 2 + state[4] ** 2 + state[5] ** 2)
        for axis in range(3, 6):
            state[axis] /= growth
        bits += math.log2(growth)
        x[sample] = state[0]
    return bits


def _flow(system: int, parameters: Vector, length: int, time_step: float, start: float) -> Orbit:
    first, second, third = map(float, parameters)
    every = math.ceil(time_step / MAX_TIME_STEP)
    state, x = np.array([start, 0.0, 0.0, 1.0, 0.0, 0.0]), np.empty(length)
    for samples in np.empty(round(TRANSIENT_TIME / time_step)), x:
        bits = _integrate(system, (first, second, third), state, time_step / every, every, samples)
    return Orbit(x, bits / (length * time_step), time_step)


def lorenz(length: int, time_step: float = 0.05, rho: float = 28.0, start: float = 1.0) -> Orbit:
    return _flow(_LORENZ, (10.0, rho, 8 / 3), length, time_step, start)


def roessler(
    length: int, time_step: float = 0.2, c: float = 5.7, a: float = 0.2, start: float = 1.0
) -> Orbit:
    return _flow(_ROESSLER, (a, 0.2, c), length, time_step, start)


def anishchenko_astakhov(
    length: int, time_step: float = 0.2, m: float = 1.16, g: float = 0.3, start: float = 0.1
) -> Orbit:
    """The oscillator with inertial nonlinearity, in its usual form: z is driven by x squared while x > 0.

    Pavlov prints the drive as 0.5 g (x + |x| x), which runs away to infinity. It should be 0.5 g (x + |x|) x.
    """
    return _flow(_ANISHCHENKO, (m, g, 0.0), length, time_step, start)
