"""autograd, JAX and PyTorch behind one operation, from which gradients, Hessians and Jacobians all follow."""

from __future__ import annotations

import importlib
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numpy as np
from numpy.typing import NDArray

from riem._errors import RiemError

Map = Callable[[Any], Any]


class Library:
    advice: str
    """What a function must be written with."""

    def linearize(self, function: Map, x: Any) -> tuple[Any, Map]:
        """The value at `x`, and the map from weights on that value to a gradient. Calls may be nested."""
        raise NotImplementedError

    def is_traced(self, value: Any) -> bool:
        raise NotImplementedError

    def stack(self, numbers: Sequence[Any]) -> Any:
        raise NotImplementedError

    def array(self, numbers: NDArray[np.float64]) -> Any:
        return numbers

    def plain(self, value: Any) -> Any:
        return value

    def scope(self) -> AbstractContextManager[Any]:
        """The settings that hold during a run."""
        return nullcontext()


def _imported(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(f'jac="{name}" needs that package: pip install {name}', name=name) from error


class _Autograd(Library):
    advice = "autograd.numpy"

    def __init__(self) -> None:
        _imported("autograd")
        self._make_vjp = importlib.import_module("autograd.core").make_vjp
        self._is_box = importlib.import_module("autograd.tracer").isbox

    def linearize(self, function: Map, x: Any) -> tuple[Any, Map]:
        def traced(x: Any) -> Any:
            # autograd warns of a constant, which the gradient of a linear cost rightly is.
            value = function(x)
            return value if self._is_box(value) else value + 0.0 * x.sum()

        pullback, value = self._make_vjp(traced, x)
        return value, pullback

    def is_traced(self, value: Any) -> bool:
        return bool(self._is_box(value))

    def stack(self, numbers: Sequence[Any]) -> Any:
        return importlib.import_module("autograd.numpy").array(list(numbers))


class _Jax(Library):
    advice = "jax.numpy"

    def __init__(self) -> None:
        self._jax = _imported("jax")

    def linearize(self, function: Map, x: Any) -> tuple[Any, Map]:
        value, pullback = self._jax.vjp(function, x)
        return value, lambda weights: pullback(weights.astype(value.dtype))[0]

    def is_traced(self, value: Any) -> bool:
        return isinstance(value, self._jax.core.Tracer)

    def stack(self, numbers: Sequence[Any]) -> Any:
        return self._jax.numpy.array(numbers)

    def array(self, numbers: NDArray[np.float64]) -> Any:
        return self._jax.numpy.asarray(numbers)

    def scope(self) -> AbstractContextManager[Any]:
        home = self._jax if hasattr(self._jax, "enable_x64") else importlib.import_module("jax.experimental")
        scope: AbstractContextManager[Any] = home.enable_x64(True)
        return scope


class _Torch(Library):
    advice = "torch's operations, without .item(), .numpy() or .detach()"

    def __init__(self) -> None:
        self._torch = _imported("torch")

    def linearize(self, function: Map, x: Any) -> tuple[Any, Map]:
        is_nested = x.requires_grad
        x = x if is_nested else x.detach().requires_grad_()
        value = function(x)

        def pullback(weights: Any) -> Any:
            if not self.is_traced(value):
                return self._torch.zeros_like(x)
            keeps_graph, weights = is_nested or weights.requires_grad, weights.to(value)
            (gradient,) = self._torch.autograd.grad(
                value, x, weights, retain_graph=True, create_graph=keeps_graph, allow_unused=True
            )
            return self._torch.zeros_like(x) if gradient is None else gradient

        return value, pullback

    def is_traced(self, value: Any) -> bool:
        return isinstance(value, self._torch.Tensor) and bool(value.requires_grad)

    def stack(self, numbers: Sequence[Any]) -> Any:
        return self._torch.stack([self._torch.as_tensor(x, dtype=self._torch.float64) for x in numbers])

    def array(self, numbers: NDArray[np.float64]) -> Any:
        return self._torch.from_numpy(numbers)

    def plain(self, value: Any) -> Any:
        return value.detach().cpu().resolve_conj().numpy() if isinstance(value, self._torch.Tensor) else value

    def scope(self) -> AbstractContextManager[Any]:
        scope: AbstractContextManager[Any] = self._torch.enable_grad()
        return scope


def library(name: str) -> Library:
    known: dict[str, Callable[[], Library]] = {"autograd": _Autograd, "jax": _Jax, "torch": _Torch}
    if name not in known:
        raise RiemError(f'jac must be a function, True, "autograd", "jax" or "torch", not {name!r}')
    return known[name]()
