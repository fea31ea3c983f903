"""Every index, in the order in which they are shown."""

from collections.abc import Callable

from ..config.settings import Config
from .dfa import Dfa
from .hrv import TimeDomain
from .index import Index
from .lle import Wolf
from .narl.index import Narl
from .pfd import Pfd
from .pointwise import Pointwise

INDICES: tuple[Callable[[Config], Index | None], ...] = (
    lambda config: TimeDomain(config.hrv),
    lambda config: Dfa(config.hrv),
    lambda config: Pfd(),
    lambda config: Narl(config.narl),
    lambda config: Wolf(config.wolf),
    lambda config: Pointwise(config.pointwise) if config.pointwise.enabled else None,
)


def make_indices(config: Config) -> list[Index]:
    return [index for make in INDICES if (index := make(config))]
