"""Problems and plans kept compressed, since as objects they are a hundred times the size."""

import threading
import zlib
from collections import OrderedDict
from typing import Any, Generic, TypeVar

from turnout.contracts.base import Model

ModelT = TypeVar("ModelT", bound=Model)

_OPEN_JSON_BYTES = 12 * 2**20
_ALWAYS_OPEN = 4
"""A plan beside its what-if needs two problems and two plans, however large."""


class Shelf:
    """Keeps the most recently used models unpacked, so that zooming parses nothing."""

    def __init__(self) -> None:
        self._open: OrderedDict[Packed[Any], Any] = OrderedDict()
        self._bytes = 0
        self._lock = threading.Lock()

    def get(self, packed: "Packed[ModelT]") -> ModelT | None:
        with self._lock:
            if packed in self._open:
                self._open.move_to_end(packed)
            return self._open.get(packed)

    def put(self, packed: "Packed[ModelT]", model: ModelT) -> None:
        with self._lock:
            if packed not in self._open:
                self._bytes += packed.weight
            self._open[packed] = model
            while self._bytes > _OPEN_JSON_BYTES and len(self._open) > _ALWAYS_OPEN:
                self._bytes -= self._open.popitem(last=False)[0].weight


class Packed(Generic[ModelT]):
    """One model as compressed JSON."""

    def __init__(self, model: ModelT, shelf: Shelf) -> None:
        text = model.model_dump_json().encode()
        self._type = type(model)
        self._data = zlib.compress(text, 1)
        self._shelf = shelf
        self.size = len(self._data)
        self.weight = max(len(text), 2**16)
        shelf.put(self, model)

    def json(self) -> bytes:
        return zlib.decompress(self._data)

    def open(self) -> ModelT:
        model = self._shelf.get(self)
        if model is None:
            model = self._type.model_validate_json(self.json())
            self._shelf.put(self, model)
        return model
