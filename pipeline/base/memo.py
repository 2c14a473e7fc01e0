"""The one memo: each result records what it read, and is worked out again only if one of those has changed.

Mark a method with `@remembered`, and read only its arguments, the settings and other remembered results in it. When
the facts may have changed, `Memo.start_a_revision` is called. A result that is asked for after that looks at what it
read, in order. If all of it is still the same, the result stands. No rule says which event changes what.

`@remembered_table` is for a dictionary. A reader then depends only on the keys that it asked for, whether or not
they were there, and on the whole of it only if it went through it.
"""

from collections.abc import Callable, Hashable, ItemsView, Iterator, KeysView, Mapping, ValuesView
from functools import wraps
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec, Protocol, TypeVar, cast

from pipeline.base.sameness import are_the_same

K = TypeVar("K")
V = TypeVar("V")
P = ParamSpec("P")
_NEVER = -1
_ABSENT = object()


class _Result:
    """A remembered call. `reads` gives the keys that it read of each other result, or None for the whole of one."""

    __slots__ = ("arguments", "changed_in", "checked_in", "function", "keys_changed_in", "reads", "value")

    def __init__(self, function: Callable[..., Any], arguments: tuple[Any, ...], *, is_a_table: bool) -> None:
        self.function = function
        self.arguments = arguments
        self.value: Any = _ABSENT
        self.reads: dict[_Result, set[Any] | None] = {}
        self.checked_in = _NEVER
        self.changed_in = _NEVER
        self.keys_changed_in: dict[Any, int] | None = {} if is_a_table else None

    def has_changed_since(self, revision: int, keys: set[Any] | None) -> bool:
        if self.changed_in <= revision:
            return False
        if keys is None or self.keys_changed_in is None:
            return True
        return any(self.keys_changed_in[key] > revision for key in self.keys_changed_in.keys() & keys)

    def take(self, value: Any, revision: int) -> None:
        """A result that is the same as before stays the very same object, which is the quickest to compare."""
        if self.value is _ABSENT or self.keys_changed_in is None:
            if not are_the_same(self.value, value):
                self.value = value
                self.changed_in = revision
            return
        old = self.value
        if value is old:
            return
        replaced_keys = [key for key, new in value.items() if old.get(key, _ABSENT) is not new]
        changed_keys = [key for key in replaced_keys if not are_the_same(old.get(key, _ABSENT), value[key])]
        changed_keys += old.keys() - value.keys()
        self.keys_changed_in.update(dict.fromkeys(changed_keys, revision))
        self.value = value
        if changed_keys or list(old) != list(value):
            self.changed_in = revision


class Memo:
    def __init__(self) -> None:
        self.revision = 0
        self._results: dict[Hashable, _Result] = {}
        self._reads: dict[_Result, set[Any] | None] | None = None  # of the result that is being worked out
        self._this_revision = _Result(int, (), is_a_table=False)  # stands for all that is outside the memo
        self.start_a_revision()

    @property
    def is_working(self) -> bool:
        return self._reads is not None

    def start_a_revision(self) -> None:
        assert not self.is_working, "the facts cannot change while a result is being worked out"
        self.revision += 1
        self._this_revision.checked_in = self.revision
        self._this_revision.changed_in = self.revision

    def hold_for_this_revision_only(self) -> None:
        """Have the result that is being worked out be worked out again in each revision, as an input must be."""
        self.read(self._this_revision)

    def values_in_use(self, method: Callable[..., Any], owner: object) -> list[Any]:
        """Return what a remembered method has given for one object, wherever that was needed in this revision."""
        function = vars(method)["__wrapped__"]
        in_use = [result for result in self._results.values() if result.checked_in == self.revision]
        return [result.value for result in in_use if result.function is function and result.arguments[0] is owner]

    def result_of(self, function: Callable[..., Any], arguments: tuple[Any, ...], *, is_a_table: bool) -> _Result:
        key = (function, arguments)
        result = self._results.get(key)
        if result is None:
            result = self._results[key] = _Result(function, arguments, is_a_table=is_a_table)
        return result

    def read(self, result: _Result) -> Any:
        if result.checked_in != self.revision:
            self._bring_up_to_date(result)
        if self._reads is not None:
            self._reads[result] = None
        return result.value

    def read_a_key(self, table: _Result, key: object) -> Any:
        """Return a table's dictionary, to a reader that looks only at this key."""
        if table.checked_in != self.revision:
            self._bring_up_to_date(table)
        reads = self._reads
        if reads is not None:
            if table not in reads:
                reads[table] = {key}
            elif (keys := reads[table]) is not None:
                keys.add(key)
        return table.value

    def _bring_up_to_date(self, result: _Result) -> None:
        if result.checked_in == _NEVER or self._has_read_something_changed(result):
            self._work_out(result)
        result.checked_in = self.revision

    def _has_read_something_changed(self, result: _Result) -> bool:
        for other, keys in result.reads.items():
            if other.checked_in != self.revision:
                self._bring_up_to_date(other)
            if other.changed_in > result.checked_in and other.has_changed_since(result.checked_in, keys):
                return True
        return False

    def _work_out(self, result: _Result) -> None:
        reads_of_the_caller = self._reads
        reads: dict[_Result, set[Any] | None] = {}
        self._reads = reads
        try:
            value = result.function(*result.arguments)
        except BaseException:
            self._reads = reads_of_the_caller
            self.hold_for_this_revision_only()  # since the caller may catch the error, and go on
            raise
        self._reads = reads_of_the_caller
        result.take(value, self.revision)
        result.reads = reads


class RememberedDict(Mapping[K, V]):
    """A remembered dictionary, which is always as the latest revision has it."""

    __slots__ = ("_memo", "_result")

    def __init__(self, memo: Memo, result: _Result) -> None:
        self._memo = memo
        self._result = result

    def __getitem__(self, key: K) -> V:
        value: V = self._memo.read_a_key(self._result, key)[key]
        return value

    if not TYPE_CHECKING:  # it is as `Mapping` has it, and quicker

        def get(self, key, default=None):
            return self._memo.read_a_key(self._result, key).get(key, default)

    def __contains__(self, key: object) -> bool:
        return key in self._memo.read_a_key(self._result, key)

    def whole(self) -> dict[K, V]:
        dictionary: dict[K, V] = self._memo.read(self._result)
        return dictionary

    def __iter__(self) -> Iterator[K]:
        return iter(self.whole())

    def __len__(self) -> int:
        return len(self.whole())

    def keys(self) -> KeysView[K]:
        return self.whole().keys()

    def values(self) -> ValuesView[V]:
        return self.whole().values()

    def items(self) -> ItemsView[K, V]:
        return self.whole().items()


class HasAMemo(Protocol):
    @property
    def memo(self) -> Memo: ...


Owner = TypeVar("Owner", bound=HasAMemo)


def remembered(function: Callable[Concatenate[Owner, P], V]) -> Callable[Concatenate[Owner, P], V]:
    """Its first argument has the memo. The others are given by position, and can be hashed."""

    @wraps(function)
    def recalled(*arguments: Any) -> Any:
        memo = arguments[0].memo
        return memo.read(memo.result_of(function, arguments, is_a_table=False))

    return cast(Callable[Concatenate[Owner, P], V], recalled)


def remembered_table(
    function: Callable[Concatenate[Owner, P], dict[K, V]],
) -> Callable[Concatenate[Owner, P], RememberedDict[K, V]]:
    @wraps(function)
    def recalled(*arguments: Any) -> Any:
        memo = arguments[0].memo
        return RememberedDict(memo, memo.result_of(function, arguments, is_a_table=True))

    return cast(Callable[Concatenate[Owner, P], RememberedDict[K, V]], recalled)
