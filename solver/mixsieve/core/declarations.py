"""Lets a function take keywords that a table declares, as if it had spelt them out."""

import inspect
from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])


def takes(keywords: Mapping[str, tuple[Any, str]]) -> Callable[[Function], Function]:
    """Put each keyword's default and description in place of `**keywords`, and refuse others."""

    def decorate(function: Function) -> Function:
        signature = inspect.signature(function)
        *parameters, _ = signature.parameters.values()
        manual = [inspect.getdoc(function) or "", "", "Keyword Args:"]
        for name, (default, description) in keywords.items():
            kind = inspect.Parameter.KEYWORD_ONLY
            parameters.append(inspect.Parameter(name, kind, default=default))
            manual.append(f"    {name}: {description}")
        known = {parameter.name for parameter in parameters}

        @wraps(function)
        def checked(*arguments: Any, **given: Any) -> Any:
            for name in given.keys() - known:
                raise TypeError(f"{function.__qualname__}() has no keyword argument {name!r}")
            return function(*arguments, **given)

        vars(checked)["__signature__"] = signature.replace(parameters=parameters)
        checked.__doc__ = "\n".join(manual)
        return cast(Function, checked)

    return decorate
