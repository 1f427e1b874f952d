"""The families of laws for the critical gap. Another is one more class here, and an entry of `FAMILIES`."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Family(ABC):
    """A law before it is cut, given by its mean and its standard deviation."""

    mean: Any
    deviation: Any

    @abstractmethod
    def log_density(self, x: Any, log: Callable[[Any], Any]) -> Any:
        """The logarithm of the density, less any constant. It must be analytic where Re x > 0.

        It takes symbols, floats and the solver's numbers alike, each with their own `log`.
        """

    @abstractmethod
    def below(self, x: float) -> float:
        """The distribution function, in floats."""

    @abstractmethod
    def draw(self, generator: Any, count: int) -> Any:
        """So many values from a NumPy generator. The simulator uses this, unless the ends keep little."""


class Uniform(Family):
    """Every gap between the two ends is as likely. A scenario gives those ends, and no mean."""

    def log_density(self, x: Any, log: Callable[[Any], Any]) -> Any:
        return 0 * x

    def below(self, x: float) -> float:
        return float(min(max(1 / 2 + (x - self.mean) / (self.deviation * 12**0.5), 0), 1))

    def draw(self, generator: Any, count: int) -> Any:
        return self.mean + self.deviation * 3**0.5 * generator.uniform(-1, 1, count)


class Normal(Family):
    """The normal law."""

    def log_density(self, x: Any, log: Callable[[Any], Any]) -> Any:
        return -_squared((x - self.mean) / self.deviation) / 2

    def below(self, x: float) -> float:
        return math.erfc((self.mean - x) / self.deviation / 2**0.5) / 2

    def draw(self, generator: Any, count: int) -> Any:
        return generator.normal(self.mean, self.deviation, count)


class Lognormal(Family):
    """The logarithm of the gap is normal. The mean and the deviation are those of the gap itself."""

    def of_logarithm(self, log: Callable[[Any], Any] = math.log) -> tuple[Any, Any]:
        """μ and σ², the mean and the variance of the logarithm."""
        variance = log(1 + (self.deviation / self.mean) ** 2)
        return log(self.mean) - variance / 2, variance

    def log_density(self, x: Any, log: Callable[[Any], Any]) -> Any:
        centre, variance = self.of_logarithm(log)
        return -_squared(log(x) - centre) / (2 * variance) - log(x)

    def below(self, x: float) -> float:
        centre, variance = self.of_logarithm()
        return Normal(centre, variance**0.5).below(math.log(x))

    def draw(self, generator: Any, count: int) -> Any:
        centre, variance = self.of_logarithm()
        return generator.lognormal(centre, variance**0.5, count)


class Gamma(Family):
    """The gamma law, whose shape is (mean/deviation)²."""

    @property
    def shape(self) -> Any:
        """The shape."""
        return (self.mean / self.deviation) ** 2

    def log_density(self, x: Any, log: Callable[[Any], Any]) -> Any:
        return (self.shape - 1) * log(x / self.mean) - self.shape * (x / self.mean - 1)

    def below(self, x: float) -> float:
        from mpmath import MPContext

        if self.shape > 1e3:
            # The approximation of Wilson and Hilferty is then good to five places.
            return Normal(1 - 1 / (9 * self.shape), (9 * self.shape) ** -0.5).below(
                (x / self.mean) ** (1 / 3)
            )
        return float(MPContext().gammainc(self.shape, 0, self.shape * x / self.mean, regularized=True))

    def draw(self, generator: Any, count: int) -> Any:
        return generator.gamma(self.shape, self.mean / self.shape, count)


def _squared(x: Any) -> Any:
    """FLINT has no power of a ball that holds 0, which a node at the mean gives."""
    return x * x


FAMILIES: dict[str, type[Family]] = {
    "uniform": Uniform,
    "normal": Normal,
    "lognormal": Lognormal,
    "gamma": Gamma,
}
"""The families, by their value of the key `law`."""
