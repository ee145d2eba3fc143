"""The core's own values as JSON, for what is stored only to save working it out again."""

from fractions import Fraction
from functools import lru_cache
from typing import Any, Generic, TypeVar
from zoneinfo import ZoneInfo

from msgspec import json

T = TypeVar("T")


class Codec(Generic[T]):
    def __init__(self, kind: type[T]) -> None:
        self._encoder = json.Encoder(enc_hook=_as_text)
        self.load = json.Decoder(kind, dec_hook=_from_text).decode

    def dump(self, value: T) -> str:
        return self._encoder.encode(value).decode()


def _as_text(value: object) -> str:
    if isinstance(value, Fraction | ZoneInfo):
        return str(value)
    raise NotImplementedError(type(value))


@lru_cache(maxsize=4096)
def _from_text(kind: type, text: str) -> Any:
    return kind(text)
