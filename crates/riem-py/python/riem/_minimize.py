"""`minimize`, and the checks of derivatives."""

from __future__ import annotations

import inspect
import operator
import re
from collections.abc import Callable, Iterator, KeysView, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

import numpy as np

from riem import _native
from riem._derivatives import Function, Jac
from riem._errors import RiemError, warn
from riem._layout import Numbers
from riem._settings import iteration_limit, number, text
from riem.manifolds import Manifold, _seed

_CONSTRAINED, _SQUARES = "augmented-lagrangian", "levenberg-marquardt"
_SECOND_ORDER = ("trust-regions", "newton-cg")
# The result has the Jacobian up to this many parameters, and this many entries.
_JACOBIAN_PARAMETERS, _JACOBIAN_ENTRIES = 256, 10_000_000
_METHODS = (
    "lbfgs",
    "conjugate-gradient",
    "barzilai-borwein",
    "gradient-descent",
    *_SECOND_ORDER,
    _SQUARES,
    _CONSTRAINED,
)


@dataclass(frozen=True)
class Iterate:
    """A point of a run."""

    x: Any
    fun: float
    gradient_norm: float
    """Of the Riemannian gradient; under constraints, of the Lagrangian's."""
    nit: int

    def keys(self) -> KeysView[str]:
        return vars(self).keys()

    def __getitem__(self, name: str) -> Any:
        return vars(self)[name]

    def __iter__(self) -> Iterator[str]:
        return iter(vars(self))

    def get(self, name: str, default: Any = None) -> Any:
        return vars(self).get(name, default)


@dataclass(frozen=True)
class OptimizeResult(Iterate):
    """The end of a run. Check `success` before you trust `x`."""

    success: bool
    stop_reason: str
    message: str
    nfev: int
    njev: int
    nhev: int
    violation: float
    """By how much the worst value misses its constraint."""
    multipliers: list[Numbers]
    """For each constraint, the λ of its values in the Lagrangian f − Σ λc."""
    residuals: Numbers | None = None
    """For Levenberg–Marquardt, what `fun` returns at `x`."""
    jac: Any = None
    """For Levenberg–Marquardt on a small problem, the Euclidean Jacobian: the residuals' shape, then the point's."""


@dataclass(frozen=True)
class Condition:
    function: Function
    is_equality: bool


@dataclass(frozen=True)
class Task:
    function: Function
    has_hessian: bool
    method: str
    constraints: list[Condition]
    constraint_tolerance: float | None
    absolute_tolerance: float | None
    relative_tolerance: float | None
    max_iterations: int
    max_evaluations: int | None
    max_seconds: float | None
    observer: Callable[[Numbers, float, float, int], object] | None


def minimize(
    fun: Callable[..., Any],
    manifold: Manifold,
    x0: Any = None,
    *,
    args: Any = (),
    method: str | None = None,
    jac: Jac = None,
    hessp: Callable[..., Any] | None = None,
    constraints: Mapping[str, Any] | Sequence[Mapping[str, Any]] = (),
    tol: float | None = None,
    rtol: float | None = None,
    constraint_tol: float | None = None,
    max_iterations: int = 10_000,
    max_evaluations: int | None = None,
    max_seconds: float | None = None,
    callback: Callable[..., object] | None = None,
    seed: int | np.random.Generator | None = None,
) -> OptimizeResult:
    """Minimise ``fun(x, *args)`` over a manifold of `riem.manifolds`, from `x0` or from a random point of `seed`.

    `jac` is a function for the Euclidean gradient, True if `fun` returns its value and that gradient, or
    ``"autograd"``, ``"jax"`` or ``"torch"``. ``hessp(x, v, *args)`` is the Euclidean Hessian applied to `v`.

    `method` is ``"lbfgs"`` (the default), ``"trust-regions"``, ``"newton-cg"``, ``"conjugate-gradient"``,
    ``"barzilai-borwein"`` or ``"gradient-descent"``. With ``"levenberg-marquardt"``, `fun` returns residuals, and half
    the sum of their squares is minimised. `constraints` are SciPy's dictionaries, with ``"type"`` (``"eq"`` for zero,
    ``"ineq"`` for not negative), ``"fun"`` and optionally ``"jac"`` and ``"args"``; they use
    ``"augmented-lagrangian"``.

    By default the run succeeds at a point that passes a check for a local minimum, which needs no tolerance. With
    `tol` or `rtol` it succeeds once the Riemannian gradient norm is at most `tol`, and at most `rtol` times the first.
    `fun` is called at most `max_evaluations` times, and not again after `max_seconds`.

    After each iteration comes ``callback(x)``, or ``callback(intermediate_result)`` with `x`, `fun`, `gradient_norm`
    and `nit` if its parameter has that name. Raising StopIteration there ends the run.
    """
    start = _start(manifold, x0, seed)
    function = Function("the cost", fun, jac, manifold._layout, args, hessp)
    conditions = _conditions(constraints, function)
    name = _method(method, conditions)
    # A fit calls `fun` once more at the end, for its residuals.
    last_calls = int(name == _SQUARES)
    task = Task(
        function=function,
        has_hessian=_has_hessian(function, name, manifold),
        method=name,
        constraints=conditions,
        constraint_tolerance=None if constraint_tol is None else number(constraint_tol, "constraint_tol"),
        absolute_tolerance=None if tol is None else number(tol, "tol"),
        relative_tolerance=None if rtol is None else number(rtol, "rtol"),
        max_iterations=iteration_limit(max_iterations),
        max_evaluations=_evaluation_limit(max_evaluations, last_calls),
        max_seconds=_time_limit(max_seconds),
        observer=None if callback is None else _observer(callback, manifold),
    )
    with ExitStack() as scopes:
        for each in [function, *(condition.function for condition in conditions)]:
            scopes.enter_context(each.scope())
        found = _native.minimize(manifold._geometry(), start, task)
        residuals, jacobian = _fit(function, found["point"]) if name == _SQUARES else (None, None)
    return OptimizeResult(
        x=manifold._layout.unpack(found["point"]),
        fun=found["cost"],
        gradient_norm=found["gradient_norm"],
        nit=found["iterations"],
        success=found["converged"],
        stop_reason=found["reason"],
        message=found["explanation"],
        nfev=found["costs"] + last_calls,
        njev=found["gradients"],
        nhev=found["hessians"],
        violation=found["violation"],
        multipliers=[np.array(multipliers) for multipliers in found["multipliers"]],
        residuals=residuals,
        jac=jacobian,
    )


def check_gradient(
    fun: Callable[..., Any], manifold: Manifold, x: Any = None, *, jac: Jac = None, args: Any = (), seed: int = 0
) -> None:
    """Raise `RiemError` unless `jac` matches finite differences of `fun`, at `x` or at a random point of `seed`.

    It also refuses a cost that depends on how its point is written, such as the basis of a subspace.
    """
    point = _start(manifold, x, seed)
    function = Function("the cost", fun, jac, manifold._layout, args)
    with function.scope():
        _native.check_gradient(manifold._geometry(), point, function, _seed(seed), False)


def check_hessian(
    fun: Callable[..., Any],
    manifold: Manifold,
    x: Any = None,
    *,
    jac: Jac = None,
    hessp: Callable[..., Any] | None = None,
    args: Any = (),
    seed: int = 0,
) -> None:
    """Raise `RiemError` unless `hessp` matches finite differences of `jac`, at `x` or at a random point of `seed`.

    Check the gradient first, with `check_gradient`.
    """
    point = _start(manifold, x, seed)
    function = Function("the cost", fun, jac, manifold._layout, args, hessp)
    if not _has_hessian(function, _SECOND_ORDER[0], manifold):
        raise RiemError("there is no Hessian to check; give hessp")
    with function.scope():
        _native.check_gradient(manifold._geometry(), point, function, _seed(seed), True)


def _fit(function: Function, point: Numbers) -> tuple[Numbers, Any]:
    """The residuals at `point` and, for a small problem, their Jacobian."""
    evaluation = function(point)
    residuals = evaluation.shaped_values()
    if point.size > _JACOBIAN_PARAMETERS or point.size * residuals.size > _JACOBIAN_ENTRIES:
        return residuals, None
    rows = np.stack([evaluation.derivative(axis) for axis in np.eye(point.size)], axis=-1)
    return residuals, function.layout.unpack_each(rows.reshape(*residuals.shape, point.size))


def _evaluation_limit(given: int | None, last_calls: int) -> int | None:
    if given is None:
        return None
    try:
        limit = operator.index(given) - last_calls
    except TypeError:
        limit = 0
    if limit < 1 or isinstance(given, bool):
        raise RiemError(f"max_evaluations must be a whole number of at least {1 + last_calls}, not {given!r}")
    return min(limit, 2**31)


def _time_limit(given: float | None) -> float | None:
    if given is not None and not number(given, "max_seconds") >= 0:
        raise RiemError(f"max_seconds must be zero or positive, not {given!r}")
    return None if given is None else float(given)


def _start(manifold: Manifold, given: Any, seed: int | np.random.Generator | None) -> Numbers:
    if not isinstance(manifold, Manifold):
        raise RiemError(f"the second argument must be from riem.manifolds, such as Sphere(3), not {manifold!r:.60}")
    if given is None:
        return manifold._geometry().random_point(_seed(seed))
    return manifold._layout.flatten(given, "the start").copy()


def _method(given: str | None, conditions: list[Condition]) -> str:
    if given is None:
        return _CONSTRAINED if conditions else "lbfgs"
    by_letters = {name.replace("-", ""): name for name in _METHODS}
    name = by_letters.get(re.sub(r"[-–_ ]", "", text(given, "method").lower()))
    if name is None:
        raise RiemError(f"there is no method named {given!r}; choose one of {', '.join(_METHODS)}")
    if conditions and name != _CONSTRAINED:
        raise RiemError(f'{name} cannot keep to constraints; use method="{_CONSTRAINED}", or leave method out')
    return name


def _has_hessian(function: Function, method: str, manifold: Manifold) -> bool:
    """Without one, a second-order method takes differences of the gradient."""
    if function.hessp is not None and method not in _SECOND_ORDER:
        warn([f"{method} does not use hessp; {' and '.join(_SECOND_ORDER)} do"])
    # A direction's derivatives of u, s and vt do not exist where two singular values meet.
    if any(factor.kind == "FixedRank" for factor in manifold._factors):
        if method == _SQUARES:
            raise RiemError(f"{method} does not work on FixedRank; sum the squares, and use another method")
        if function.hessp is not None:
            raise RiemError("hessp does not work on FixedRank; leave it out, and differences of the gradient are taken")
        return False
    return function.hessp is not None or function.library is not None


def _conditions(given: Any, cost: Function) -> list[Condition]:
    conditions = []
    for index, one in enumerate(given if isinstance(given, list | tuple) else [] if given is None else [given]):
        name = f"constraint {index}"
        is_known = isinstance(one, Mapping) and {"type", "fun"} <= one.keys() <= {"type", "fun", "jac", "args"}
        kind = one["type"].lower() if is_known and isinstance(one["type"], str) else None
        if kind not in ("eq", "ineq"):
            raise RiemError(f'{name} must be a dict of "type" ("eq" or "ineq"), "fun", and perhaps "jac" and "args"')
        jac = cost.jac if one.get("jac") is None and cost.library is not None else one.get("jac")
        # SciPy unpacks a constraint's args whatever their type, though not the cost's.
        args = one.get("args", ())
        args = tuple(args) if isinstance(args, list) or (isinstance(args, np.ndarray) and args.ndim > 0) else args
        conditions.append(Condition(Function(name, one["fun"], jac, cost.layout, args), kind == "eq"))
    return conditions


def _observer(callback: Callable[..., object], manifold: Manifold) -> Callable[[Numbers, float, float, int], object]:
    if not callable(callback):
        raise RiemError(f"callback must be a function, not {callback!r}")
    try:
        wants_all = list(inspect.signature(callback).parameters) == ["intermediate_result"]
    except ValueError:  # Some built-in functions have no signature.
        wants_all = False

    def observe(flat: Numbers, cost: float, gradient_norm: float, iteration: int) -> object:
        x = manifold._layout.unpack(flat)
        return callback(intermediate_result=Iterate(x, cost, gradient_norm, iteration)) if wants_all else callback(x)

    return observe
