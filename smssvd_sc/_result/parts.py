"""The parts of a result that have a row for each cell or gene, and so are stored outside `uns`."""

from copy import copy
from typing import Any, TypeVar

_Holder = TypeVar("_Holder")


class Part:
    """A field that lives in the AnnData `attribute`, under the result's key and `name`.

    Its value may be a function, which is called on first use. So reading a result loads no matrix, and a part that the
    user has deleted fails only the steps that need it. An `optional` part is None if it is absent.
    """

    def __init__(self, attribute: str, name: str, *, optional: bool) -> None:
        self.attribute = attribute
        self.name = name
        self.optional = optional

    def __set_name__(self, owner: type, field: str) -> None:
        self.field = field
        self.name = self.name or field

    def __get__(self, holder: Any, owner: type) -> Any:
        if holder is None:  # dataclasses ask the class for the field's default
            return None
        if callable(value := vars(holder)[self.field]):
            value = vars(holder)[self.field] = value()
        return value

    def get(self, holder: Any) -> Any:
        """Return the value, or None if the stored result lacks it."""
        try:
            return getattr(holder, self.field)
        except KeyError:
            return None

    def __set__(self, holder: Any, value: Any) -> None:
        vars(holder)[self.field] = value


def part(attribute: str, name: str = "", *, optional: bool = False) -> Any:
    return Part(attribute, name, optional=optional)


def parts_of(kind: type) -> dict[str, Part]:
    """Return the parts of a class, by the names of their fields."""
    return {field: value for field, value in vars(kind).items() if isinstance(value, Part)}


def updated(holder: _Holder, **changes: Any) -> _Holder:
    """Return a copy with other values in some fields. Unlike `dataclasses.replace`, this loads no part."""
    changed = copy(holder)
    vars(changed).update(changes)
    return changed
