"""The memory of a kernel, declared once as a class. Its layout follows, and mypy checks every use of a field.

    class Counter(Record):
        beats: int
        least_ms: float = math.inf
        recent_ms: Floats = array(8)

    @kernel
    def count(memory: Memory[Counter]) -> None:
        counter = memory[0]  # A helper takes this as `counter: Counter`.
        counter.beats += 1

    counter = Counter()
    count(counter.memory)

A field is an int, a float, a bool, an array or another record, and starts at zero unless it is given a value.
A subclass adds fields to its parent's. Kernels see only fields, so a record has no methods.
"""

import inspect
from typing import TYPE_CHECKING, Any, ClassVar, Protocol, Self, TypeVar, cast, get_args

import numpy as np

from .arrays import Records
from .lanes import LINE_BYTES, aligned

R = TypeVar("R", covariant=True)


class Memory(Protocol[R]):
    """What a kernel is handed: an array of one record, which numba takes faster than the record itself."""

    def __getitem__(self, index: int, /) -> R: ...


def array(*shape: int, fill: float = 0) -> Any:
    """Declare an array field. The annotation gives the type of its elements, which numba does not let be bool."""
    return np.broadcast_to(fill, shape)


def _field(name: str, kind: Any) -> property:
    """Reads a field in Python, as a plain number, or as a record or an array that shares its memory."""
    convert = kind if kind in (int, float, bool) else getattr(kind, "over", np.asarray)
    return property(lambda record: convert(record._fields[name]))


def _holds_lanes(dtype: np.dtype[Any]) -> bool:
    """Whether it is, or contains, an array of whole cache lines."""
    if dtype.names:
        return any(_holds_lanes(dtype[name]) for name in dtype.names)
    return dtype.itemsize % LINE_BYTES == 0


def _layout(fields: dict[str, np.dtype[Any]]) -> np.dtype[np.void]:
    """As in C, but an array of whole cache lines starts on one."""
    offsets, end = [], 0
    for dtype in fields.values():
        offsets.append(end + -end % (LINE_BYTES if _holds_lanes(dtype) else dtype.alignment))
        end = offsets[-1] + dtype.itemsize
    return np.dtype({"names": [*fields], "formats": [*fields.values()], "offsets": offsets}, align=True)


class Record:
    dtype: ClassVar[np.dtype[np.void]]
    memory: Memory[Self]
    _declared: ClassVar[dict[str, tuple[Any, Any]]] = {}
    """Each field's dtype and first value."""

    def __init_subclass__(cls) -> None:
        cls._declared = dict(cls._declared)
        for name, kind in inspect.get_annotations(cls, eval_str=True).items():
            first = vars(cls).get(name, 0)
            if hasattr(Record, name) or name in ("memory", "dtype"):
                raise TypeError(f"{cls.__name__} cannot have a field called {name}: every record has that")
            if kind in (int, float, bool):
                cls._declared[name] = kind, first
            elif isinstance(first, np.ndarray):
                cls._declared[name] = (get_args(get_args(kind)[1])[0], first.shape), first
            elif isinstance(kind, type) and issubclass(kind, Record):
                cls._declared[name] = kind.dtype, kind().memory[0]
            else:
                raise TypeError(f"{cls.__name__}.{name} must be an int, float, bool, record or array(...)")
            setattr(cls, name, _field(name, kind))
        cls.dtype = _layout({name: np.dtype(dtype) for name, (dtype, _) in cls._declared.items()})

    def __init__(self) -> None:
        memory = aligned(np.zeros(1, self.dtype))
        for name, (_, first) in self._declared.items():
            memory[name] = first
        self.__setstate__(memory)

    @classmethod
    def over(cls, stored: Records | np.void) -> Self:
        """A record that shares its memory with an array of one, or with a field of another record."""
        record = cls.__new__(cls)
        record.__setstate__(np.asarray(stored).view(cls.dtype).reshape(1))
        return record

    def __getstate__(self) -> Records:
        """Only the memory is copied or pickled, so that the copy's fields are again a view of it."""
        return cast(Records, self.memory)

    def __setstate__(self, memory: Records) -> None:
        vars(self).update(memory=memory, _fields=memory[0])

    if not TYPE_CHECKING:  # Were mypy to see this, it would allow any name.

        def __setattr__(self, name, value):
            self._fields[name] = value
