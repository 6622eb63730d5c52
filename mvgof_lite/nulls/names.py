"""Nulls from text, for the command line and for a notebook's parameters."""

import ast
import difflib
import inspect
from collections.abc import Callable
from functools import partial

from .base import Null
from .copula import KINDS, Copula
from .dirichlet import Dirichlet
from .morgenstern import Morgenstern
from .multivariate_beta import MultivariateBeta
from .normal import Normal
from .student_t import StudentT
from .uniform_box import UniformBox

FAMILIES: dict[str, Callable[..., Null]] = {
    "normal": Normal,
    "uniform": UniformBox,
    "beta": MultivariateBeta,
    "morgenstern": Morgenstern,
    "t": StudentT,
    "dirichlet": Dirichlet,
    **{"gaussian_copula" if kind == "gaussian" else kind: partial(Copula, kind) for kind in KINDS},
}
# The classes' own names serve too, so that the repr of a null can be read back.
_ALIASES: dict[str, Callable[..., Null]] = {
    **{kind.__name__.lower(): kind for kind in (UniformBox, MultivariateBeta, StudentT, Copula)},
    **{f"{kind}_copula": partial(Copula, kind) for kind in KINDS},
    "student_t": StudentT,
}
_EXAMPLE = "uniform(low=[0, 0], high=[1, 1])"


def parse_null(text: str) -> Null:
    """A family from its name in `FAMILIES`, or one of its members from a call with literals.

    Examples
    --------
    >>> parse_null("clayton")
    Copula('clayton')
    >>> parse_null("uniform(low=[0, 0], high=[1, 2])")
    UniformBox(low=[0.0, 0.0], high=[1.0, 2.0])
    """
    if not isinstance(text, str):
        raise TypeError(f"null must be text, such as 'normal' or {_EXAMPLE!r}, not {text!r}.")
    name, bracket, rest = text.strip().partition("(")
    build = _builder(name.strip())
    try:
        call = ast.parse(f"f({rest if bracket else ')'}", mode="eval").body
        if not (isinstance(call, ast.Call) and isinstance(call.func, ast.Name)):
            raise SyntaxError
        args = [ast.literal_eval(each) for each in call.args]
        options = {str(each.arg): ast.literal_eval(each.value) for each in call.keywords}
        if len(options) < len(call.keywords):
            raise SyntaxError
    except (SyntaxError, ValueError, TypeError, RecursionError, MemoryError):
        raise ValueError(
            f"Cannot read the null {text!r}. Give each parameter once, as a number or a list of "
            f"numbers, as in {_EXAMPLE!r}."
        ) from None
    signature = inspect.signature(build)
    try:
        signature.bind(*args, **options)
    except TypeError as error:
        known = ", ".join(signature.parameters)
        raise ValueError(f"The null {text!r}: {error}. Its parameters are: {known}.") from None
    try:
        return build(*args, **options)
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"The null {text!r}: {error}") from None


def _builder(name: str) -> Callable[..., Null]:
    key = "_".join(name.lower().replace("-", " ").split())
    if build := (FAMILIES | _ALIASES).get(key):
        return build
    if key == "gaussian":
        raise ValueError("The null 'gaussian' is ambiguous: say 'normal' or 'gaussian_copula'.")
    close = difflib.get_close_matches(key, FAMILIES, n=1)
    guess = f" Did you mean {close[0]!r}?" if close else ""
    raise ValueError(f"Unknown null {name!r}.{guess} The names are: {', '.join(FAMILIES)}.")
