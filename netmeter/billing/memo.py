"""Work that follows from a shared value alone is done once, and kept on that value."""

from collections.abc import Callable
from functools import wraps
from typing import Any, Protocol, TypeVar, cast

Memo = dict[object, Any]

_MOST_ENTRIES = 256
_F = TypeVar("_F", bound=Callable[..., Any])


class _HasMemo(Protocol):
    @property
    def memo(self) -> Memo: ...


def remembered(function: _F) -> _F:
    """Keeps results in the first argument's `memo`. They are shared, so must not be changed.

    Unlike `lru_cache`, it keeps nothing alive: results go when their owner does.
    """

    @wraps(function)
    def recall(owner: _HasMemo, *arguments: object) -> Any:
        memo, key = owner.memo, (function, arguments)
        if key not in memo:
            if len(memo) >= _MOST_ENTRIES:
                memo.clear()
            memo[key] = function(owner, *arguments)
        return memo[key]

    return cast(_F, recall)
