"""The manifolds that `riem.minimize` works on. A point is one array, unless its manifold says otherwise."""

from __future__ import annotations

import dataclasses
import math
import secrets
from typing import Any

import numpy as np

from riem import _native
from riem._errors import RiemError
from riem._layout import Block, Factor, Group, Numbers, numeric

__all__ = [
    "ComplexCircles",
    "ComplexGrassmann",
    "ComplexSphere",
    "ComplexStiefel",
    "Elliptope",
    "Euclidean",
    "FixedRank",
    "GeneralizedStiefel",
    "Grassmann",
    "Hpd",
    "Hyperbolic",
    "Manifold",
    "Oblique",
    "Orthant",
    "PoincareBall",
    "Power",
    "Product",
    "PsdFixedRank",
    "Rotations",
    "Simplex",
    "SkewSymmetric",
    "Spd",
    "Sphere",
    "Stiefel",
    "Symmetric",
    "Unitary",
]


def _whole(value: object, name: str, least: int, most: int) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or not least <= value <= most:
        raise RiemError(f"{name} must be a whole number from {least} to {most:,}, not {value!r}")
    return int(value)


def _sizes(*sizes: object) -> tuple[int, ...]:
    checked = tuple(_whole(size, "a manifold's size", 1, 10**12) for size in sizes)
    _whole(math.prod(checked), "the product of a manifold's sizes", 1, 10**18)
    return checked


def _seed(seed: int | np.random.Generator | None) -> int:
    if isinstance(seed, np.random.Generator):
        return int(seed.integers(2**63))
    return secrets.randbits(64) if seed is None else _whole(seed, "seed", 0, 2**64 - 1)


class Manifold:
    """What all manifolds have. Make one of the classes below.

    A tangent vector has the shape of its point, and is the rate at which that array changes. On a complex manifold, a
    gradient by hand is ∂f/∂Re z + i ∂f/∂Im z, which for zᴴCz is 2Cz.
    """

    _given: tuple[object, ...]
    _layout: Block | Group
    _factors: tuple[Factor, ...]

    def _describe(self, given: tuple[object, ...], layout: Block | Group, *factors: Factor) -> None:
        self._given, self._layout, self._factors = given, layout, factors
        self._geometry()  # It refuses sizes that do not fit together.

    def _geometry(self) -> _native.Geometry:
        return _native.Geometry(self._factors)

    def _rough_parts(self, rough: Any, name: str) -> list[Numbers]:
        """The numbers of each native factor."""
        return [self._layout.flatten(rough, name)]

    def _vector_layout(self) -> Block | Group:
        return self._layout

    def _operate(
        self, name: str, x: Any, points: tuple[Any, ...] = (), vectors: tuple[Any, ...] = (), seed: int = 0
    ) -> Numbers:
        others = [self._layout.flatten(point, "the second point") for point in points]
        others += [self._vector_layout().flatten(vector, "the vector") for vector in vectors]
        if not all(np.isfinite(numbers).all() for numbers in others):
            raise RiemError(f"an argument of {name} has an entry that is not finite")
        return self._geometry().operate(name, self._layout.flatten(x, "the point"), others, seed)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(map(repr, self._given))})"

    @property
    def dim(self) -> int:
        """The dimension."""
        return self._geometry().dimension()

    def random_point(self, seed: int | np.random.Generator | None = None) -> Any:
        """The start that `riem.minimize` takes from this seed."""
        return self._layout.unpack(self._geometry().random_point(_seed(seed)))

    def project_point(self, rough: Any) -> Any:
        """A point near to `rough`, for use as a start."""
        return self._layout.unpack(self._geometry().project_point(self._rough_parts(rough, "the rough point")))

    def random_tangent(self, x: Any, seed: int | np.random.Generator | None = None) -> Any:
        """A random tangent vector of length 1 at `x`."""
        return self._vector_layout().unpack(self._operate("random_tangent", x, seed=_seed(seed)))

    def project_tangent(self, x: Any, v: Any) -> Any:
        """The part of `v` that is tangent at `x`. The other methods refuse a vector that is not."""
        return self._vector_layout().unpack(self._operate("project_tangent", x, vectors=(v,)))

    def inner(self, x: Any, u: Any, v: Any) -> float:
        """The inner product of two tangent vectors at `x`."""
        return float(self._operate("inner", x, vectors=(u, v))[0])

    def retract(self, x: Any, v: Any) -> Any:
        """The point that a solver's step `v` from `x` leads to. It agrees with `exp` to first order."""
        return self._layout.unpack(self._operate("retract", x, vectors=(v,)))

    def exp(self, x: Any, v: Any) -> Any:
        """The end of the geodesic from `x` with velocity `v`. FixedRank has none."""
        return self._layout.unpack(self._operate("exp", x, vectors=(v,)))

    def log(self, x: Any, y: Any) -> Any:
        """The shortest `v` with ``exp(x, v) == y``.

        Simplex, the three Stiefel manifolds, FixedRank, PsdFixedRank and Elliptope have none.
        """
        return self._vector_layout().unpack(self._operate("log", x, points=(y,)))

    def distance(self, x: Any, y: Any) -> float:
        """The length of a shortest geodesic, on the manifolds that have `log`."""
        return float(self._operate("distance", x, points=(y,))[0])


class _OfVectors(Manifold):
    def _vectors(self, kind: str, given: tuple[int, ...], shape: tuple[int, ...]) -> None:
        factor = Factor(kind, math.prod(shape))
        self._describe(given, Block(shape, factor.is_complex), factor)


class _OfMatrices(Manifold):
    def _matrices(self, kind: str, given: tuple[int, ...]) -> None:
        factor = Factor(kind, given[0], given[-1])
        self._describe(given, Block((given[0], given[-1]), factor.is_complex), factor)


class Euclidean(_OfVectors):
    """All arrays of one shape."""

    def __init__(self, *shape: int) -> None:
        self._vectors("Euclidean", shape, _sizes(*shape))


class Orthant(_OfVectors):
    """Arrays with positive entries."""

    def __init__(self, *shape: int) -> None:
        self._vectors("Orthant", shape, _sizes(*shape))


class Sphere(_OfVectors):
    """Arrays whose squares sum to 1."""

    def __init__(self, *shape: int) -> None:
        self._vectors("Sphere", shape, _sizes(*shape))


class Simplex(_OfVectors):
    """`n` positive numbers that sum to 1. A minimiser's zeros come out tiny and positive."""

    def __init__(self, n: int) -> None:
        self._vectors("Simplex", (n,), _sizes(n))


class Hyperbolic(_OfVectors):
    """Hyperbolic space of dimension `n`, as the vectors of `n + 1` entries with x₀² = 1 + x₁² + … + xₙ²."""

    def __init__(self, n: int) -> None:
        self._vectors("Hyperbolic", (n,), (_sizes(n)[0] + 1,))


class PoincareBall(_OfVectors):
    """Hyperbolic space as the vectors of `n` entries and a norm below 1."""

    def __init__(self, n: int) -> None:
        self._vectors("PoincareBall", (n,), _sizes(n))


class ComplexCircles(_OfVectors):
    """`n` complex numbers of modulus 1."""

    def __init__(self, n: int) -> None:
        self._vectors("ComplexCircles", (n,), _sizes(n))


class Oblique(_OfMatrices):
    """`m × n` matrices with unit columns."""

    def __init__(self, m: int, n: int) -> None:
        self._matrices("Oblique", _sizes(m, n))


class Stiefel(_OfMatrices):
    """`n × p` matrices with orthonormal columns. Square ones keep the sign of their start's determinant."""

    def __init__(self, n: int, p: int) -> None:
        self._matrices("Stiefel", _sizes(n, p))


class Grassmann(_OfMatrices):
    """Subspaces, as orthonormal `n × p` bases. The cost must not depend on the basis."""

    def __init__(self, n: int, p: int) -> None:
        self._matrices("Grassmann", _sizes(n, p))


class Rotations(_OfMatrices):
    """Orthogonal `n × n` matrices of determinant 1."""

    def __init__(self, n: int) -> None:
        self._matrices("Rotations", _sizes(n))


class Spd(_OfMatrices):
    """Symmetric positive definite `n × n` matrices."""

    def __init__(self, n: int) -> None:
        self._matrices("Spd", _sizes(n))


class PsdFixedRank(_OfMatrices):
    """Semidefinite matrices ``y @ y.T``, as their `n × k` factors. The cost must depend on that product alone."""

    def __init__(self, n: int, k: int) -> None:
        self._matrices("PsdFixedRank", _sizes(n, k))


class Elliptope(_OfMatrices):
    """As `PsdFixedRank`, with factors whose rows have unit length."""

    def __init__(self, n: int, k: int) -> None:
        self._matrices("Elliptope", _sizes(n, k))


class Symmetric(_OfMatrices):
    """Symmetric `n × n` matrices."""

    def __init__(self, n: int) -> None:
        self._matrices("Symmetric", _sizes(n))


class SkewSymmetric(_OfMatrices):
    """`n × n` matrices that equal the negative of their transpose."""

    def __init__(self, n: int) -> None:
        self._matrices("SkewSymmetric", _sizes(n))


class ComplexSphere(_OfVectors):
    """Complex vectors of `n` entries and length 1."""

    def __init__(self, n: int) -> None:
        self._vectors("ComplexSphere", (n,), _sizes(n))


class ComplexStiefel(_OfMatrices):
    """Complex `n × p` matrices with orthonormal columns."""

    def __init__(self, n: int, p: int) -> None:
        self._matrices("ComplexStiefel", _sizes(n, p))


class ComplexGrassmann(_OfMatrices):
    """Complex subspaces, as orthonormal `n × p` bases. The cost must not depend on the basis."""

    def __init__(self, n: int, p: int) -> None:
        self._matrices("ComplexGrassmann", _sizes(n, p))


class Unitary(_OfMatrices):
    """Unitary `n × n` matrices."""

    def __init__(self, n: int) -> None:
        self._matrices("Unitary", _sizes(n))


class Hpd(_OfMatrices):
    """Hermitian positive definite `n × n` matrices."""

    def __init__(self, n: int) -> None:
        self._matrices("Hpd", _sizes(n))


class GeneralizedStiefel(Manifold):
    """Matrices of `p` columns with ``x.T @ b @ x`` the identity, for a symmetric positive definite `b`."""

    def __init__(self, b: Any, p: int) -> None:
        shape = numeric(b, "b").shape
        if len(shape) != 2 or shape[0] != shape[1]:
            raise RiemError(f"b must be a square matrix, not of shape {shape}")
        n, p = _sizes(shape[0], p)
        metric = Block(shape).flatten(b, "b").copy()
        self._describe((n, p), Block((n, p)), Factor("GeneralizedStiefel", n, p, metric=metric))

    def __repr__(self) -> str:
        return "GeneralizedStiefel(<{0} × {0} matrix>, {1})".format(*self._given)


class FixedRank(Manifold):
    """`m × n` matrices ``(u * s) @ vt`` of rank `k`.

    The cost takes ``u, s, vt``, and a gradient by hand is the tuple of the derivatives by those three.
    `project_point` takes a whole matrix, and a tangent vector is one.
    """

    def __init__(self, m: int, n: int, k: int) -> None:
        m, n, k = _sizes(m, n, k)
        self._describe((m, n, k), Group((Block((m, k)), Block((k,)), Block((k, n)))), Factor("FixedRank", m, n, k))

    def _vector_layout(self) -> Block:
        return Block((self._factors[0].rows, self._factors[0].columns))

    def _rough_parts(self, rough: Any, name: str) -> list[Numbers]:
        return [self._vector_layout().flatten(rough, f"{name}, a whole matrix,")]


class Product(Manifold):
    """Tuples with a point of each factor. The cost takes one argument for each, and a gradient by hand is a tuple."""

    def __init__(self, *factors: Manifold) -> None:
        if not factors or not all(isinstance(factor, Manifold) for factor in factors):
            raise RiemError("Product takes manifolds as separate arguments, as in Product(Sphere(3), Euclidean(2))")
        self._members, self._group = factors, Group(tuple(factor._layout for factor in factors))
        self._describe(factors, self._group, *(native for factor in factors for native in factor._factors))

    def _vector_layout(self) -> Group:
        return Group(tuple(member._vector_layout() for member in self._members))

    def _rough_parts(self, rough: Any, name: str) -> list[Numbers]:
        pairs = enumerate(zip(self._members, self._group.members(rough, name), strict=True))
        return [part for i, (member, one) in pairs for part in member._rough_parts(one, f"{name}[{i}]")]


class Power(Manifold):
    """`count` points of one manifold, stacked along a new first axis."""

    def __init__(self, factor: Manifold, count: int) -> None:
        if not isinstance(factor, Manifold) or not isinstance(factor._layout, Block):
            raise RiemError("Power takes a manifold whose point is one array; for others, use a Product of Powers")
        (native,), (count,) = factor._factors, _sizes(count)
        layout = Block((count, *factor._layout.shape), factor._layout.is_complex)
        self._describe((factor, count), layout, dataclasses.replace(native, copies=_sizes(native.copies * count)[0]))

    def _rough_parts(self, rough: Any, name: str) -> list[Numbers]:
        return list(self._layout.flatten(rough, name).reshape(self._factors[0].copies, -1))
