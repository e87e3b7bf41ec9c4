"""Checks the arguments of public functions, so that a wrong type or order gets a message that says so."""

from __future__ import annotations

import functools
import inspect
import numbers
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeVar, cast

from grf_plugin.errors import GrfError
from grf_plugin.findings import once_each

Function = TypeVar("Function", bound=Callable[..., Any])


class Role(NamedTuple):
    """What an argument must be, in words and as a test."""

    description: str
    fits: Callable[[Any], bool]


WHOLE_NUMBER = Role("a whole number", lambda given: hasattr(type(given), "__index__"))
NUMBER = Role("a number", lambda given: isinstance(given, numbers.Real))
MAPPING = Role("a mapping", lambda given: isinstance(given, Mapping))
TEXT = Role("text", lambda given: isinstance(given, str))


def settings_role(kind: type, *own_keys: str) -> Role:
    """The class, or a mapping that has one of these keys or else none that belongs to other settings."""
    foreign = {"shape", "variogram", "main_range", "fields"} - set(own_keys)

    def fits(given: Any) -> bool:
        if isinstance(given, Mapping):
            return any(key in given for key in own_keys) or not any(key in given for key in foreign)
        return isinstance(given, kind)

    return Role(f"a {kind.__name__} or a mapping with its keys", fits)


def checked(**roles: Role) -> Callable[[Function], Function]:
    """Mark a public function: a call gives each finding once, and each argument must fit the role of its name.

    An argument's default always fits.
    """

    def decorate(function: Function) -> Function:
        signature = inspect.signature(function)
        name = function.__qualname__.removesuffix(".__init__")
        order = [p.name for p in signature.parameters.values() if p.kind is p.POSITIONAL_OR_KEYWORD]
        call = f"{name}({', '.join(own for own in order if own != 'self')})"

        @functools.wraps(function)
        def check(*arguments: Any, **keywords: Any) -> Any:
            for own, given in signature.bind(*arguments, **keywords).arguments.items():
                if (
                    own in roles
                    and given is not signature.parameters[own].default
                    and not roles[own].fits(given)
                ):
                    hint = f". The order is {call}" if own in order and own not in keywords else ""
                    raise GrfError(
                        f"{name}: `{own}` must be {roles[own].description}, not {_kind(given)}{hint}"
                    )
            with once_each():
                return function(*arguments, **keywords)

        return cast(Function, check)

    return decorate


def _kind(given: object) -> str:
    if isinstance(given, Mapping):
        return f"a mapping with the keys {', '.join(map(str, list(given)[:6]))}"
    if isinstance(given, list | tuple) and given:
        return f"a list of {', '.join(dict.fromkeys(type(item).__name__ for item in given))}"
    return repr(given)[:60] if isinstance(given, str | numbers.Number | None) else type(given).__name__
