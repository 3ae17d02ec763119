"""`minimize` and `check_gradient`."""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable, KeysView, Mapping, Sequence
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
    constraint_tolerance: float
    absolute_tolerance: float | None
    relative_tolerance: float | None
    max_iterations: int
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
    constraint_tol: float = 1e-8,
    max_iterations: int = 10_000,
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

    The run succeeds once the Riemannian gradient norm is at most `tol`, and at most `rtol` times the first. If neither
    is given both are 1e-8, and a run that rounding stops after one of them succeeds too.

    After each iteration comes ``callback(x)``, or ``callback(intermediate_result)`` with `x`, `fun`, `gradient_norm`
    and `nit` if its parameter has that name. Raising StopIteration there ends the run.
    """
    start = _start(manifold, x0, seed)
    function = Function("the cost", fun, jac, manifold._layout, args, hessp)
    conditions = _conditions(constraints, function)
    name = _method(method, conditions)
    has_default_tolerance = tol is None and rtol is None
    if has_default_tolerance:
        tol = rtol = 1e-8
    task = Task(
        function=function,
        has_hessian=_has_hessian(function, name, manifold),
        method=name,
        constraints=conditions,
        constraint_tolerance=number(constraint_tol, "constraint_tol"),
        absolute_tolerance=None if tol is None else number(tol, "tol"),
        relative_tolerance=None if rtol is None else number(rtol, "rtol"),
        max_iterations=iteration_limit(max_iterations),
        observer=None if callback is None else _observer(callback, manifold),
    )
    with ExitStack() as scopes:
        for each in [function, *(condition.function for condition in conditions)]:
            scopes.enter_context(each.scope())
        found = _native.minimize(manifold._geometry(), start, task)
    is_at_floor = found["reason"] == "rounding" and found["violation"] <= task.constraint_tolerance
    is_enough = has_default_tolerance and is_at_floor and found["gradient_norm"] <= 1e-8 * max(1, found["first_norm"])
    return OptimizeResult(
        x=manifold._layout.unpack(found["point"]),
        fun=found["cost"],
        gradient_norm=found["gradient_norm"],
        nit=found["iterations"],
        success=found["converged"] or is_enough,
        stop_reason=found["reason"],
        message="the gradient is down to its rounding error" if is_enough else found["explanation"],
        nfev=found["costs"],
        njev=found["gradients"],
        nhev=found["hessians"],
        violation=found["violation"],
        multipliers=[np.array(multipliers) for multipliers in found["multipliers"]],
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
        _native.check_gradient(manifold._geometry(), point, function, _seed(seed))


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
        if not is_known or one["type"] not in ("eq", "ineq"):
            raise RiemError(f'{name} must be a dict of "type" ("eq" or "ineq"), "fun", and perhaps "jac" and "args"')
        jac = one.get("jac", cost.jac if cost.library is not None else None)
        function = Function(name, one["fun"], jac, cost.layout, one.get("args", ()))
        conditions.append(Condition(function, one["type"] == "eq"))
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
