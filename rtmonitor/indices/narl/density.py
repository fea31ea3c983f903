"""The inverse-Gaussian distribution of the next interval, with mean mu and shape theta = 1 / dispersion."""

import math

from ...base.compiling import helper

MS_PER_MINUTE = 60_000.0
ROOT_2 = math.sqrt(2)
ROOT_2_PI = math.sqrt(2 * math.pi)


@helper
def mills_ratio(x: float) -> float:
    """The normal tail beyond x over the density at x. Either alone underflows for a steady heart."""
    if x < 25.0:
        return 0.5 * ROOT_2_PI * math.erfc(x / ROOT_2) * math.exp(0.5 * x * x)
    u = 1 / (x * x)
    return (1 - u * (1 - 3 * u * (1 - 5 * u * (1 - 7 * u * (1 - 9 * u))))) / x


@helper
def deviance(rr_ms: float, mu_ms: float) -> float:
    """Its expectation is the dispersion."""
    return (rr_ms - mu_ms) ** 2 / (mu_ms * mu_ms * rr_ms)


@helper
def distribution(rr_ms: float, mu_ms: float, dispersion: float) -> float:
    root = 1 / math.sqrt(dispersion * rr_ms)
    a, b = root * (rr_ms / mu_ms - 1), root * (rr_ms / mu_ms + 1)
    return min(0.5 * math.erfc(-a / ROOT_2) + math.exp(-0.5 * a * a) / ROOT_2_PI * mills_ratio(b), 1.0)


@helper
def survival(waited_ms: float, mu_ms: float, dispersion: float) -> tuple[float, float, float, float, float]:
    """For a beat still awaited: ln S, its first two derivatives by mu, that by theta, and the hazard."""
    theta = 1 / dispersion
    root = math.sqrt(theta / waited_ms)
    a, b = root * (waited_ms / mu_ms - 1), root * (waited_ms / mu_ms + 1)
    mills_b = mills_ratio(b)
    if a > 0:
        density_over_s = 1 / (mills_ratio(a) - mills_b)
        log_s = -0.5 * a * a - math.log(ROOT_2_PI * density_over_s)
    else:
        density = math.exp(-0.5 * a * a) / ROOT_2_PI
        s = 0.5 * math.erfc(a / ROOT_2) - density * mills_b
        density_over_s, log_s = density / s, math.log(s)
    gain = 2 * theta / (mu_ms * mu_ms)
    by_mu = gain * mills_b * density_over_s
    by_mu_twice = gain * density_over_s * root * waited_ms / (mu_ms * mu_ms) - by_mu * (
        2 / mu_ms + gain + by_mu
    )
    by_theta = density_over_s * (1 / (root * waited_ms) - 2 * mills_b / mu_ms)
    return log_s, by_mu, by_mu_twice, by_theta, density_over_s * root / waited_ms


@helper
def moments(mu_ms: float, dispersion: float) -> tuple[float, float, float]:
    """The interval's standard deviation in ms, and the heart rate's mean and standard deviation in bpm."""
    return (
        math.sqrt(mu_ms**3 * dispersion),
        MS_PER_MINUTE * (1 / mu_ms + dispersion),
        MS_PER_MINUTE * math.sqrt(dispersion * (1 / mu_ms + 2 * dispersion)),
    )
