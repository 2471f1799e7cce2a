"""Three-vectors as tuples, which numba keeps in registers."""

import math

import numpy as np

from .jit.decorators import kernel, leaf

Vector = tuple[float, float, float]
Matrix = tuple[Vector, Vector, Vector]

ZERO = (0.0, 0.0, 0.0)
ZERO_MATRIX = (ZERO, ZERO, ZERO)


@leaf
def row(array: np.ndarray, index: int) -> Vector:
    return np.float64(array[index, 0]), np.float64(array[index, 1]), np.float64(array[index, 2])


@leaf
def set_row(array: np.ndarray, index: int, vector: Vector) -> None:
    array[index, 0], array[index, 1], array[index, 2] = vector


@leaf
def add(a: Vector, b: Vector) -> Vector:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@leaf
def subtract(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@leaf
def scale(a: Vector, factor: float) -> Vector:
    return a[0] * factor, a[1] * factor, a[2] * factor


@leaf
def add_scaled(a: Vector, b: Vector, factor: float) -> Vector:
    return a[0] + b[0] * factor, a[1] + b[1] * factor, a[2] + b[2] * factor


@leaf
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@leaf
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@leaf
def norm(a: Vector) -> float:
    return math.sqrt(dot(a, a))


@leaf
def unit(a: Vector) -> Vector:
    """The direction of ``a``, or zero for a zero vector."""
    return scale(a, 1.0 / max(norm(a), 1e-300))


@leaf
def add_outer(matrix: Matrix, a: Vector, weight: float) -> Matrix:
    """``matrix + weight * outer(a, a)``, for a symmetric matrix."""
    top, middle = add_scaled(matrix[0], a, weight * a[0]), add_scaled(matrix[1], a, weight * a[1])
    corner = matrix[2][2] + weight * a[2] * a[2]
    return top, (top[1], middle[1], middle[2]), (top[2], middle[2], corner)


@leaf
def multiply(matrix: Matrix, a: Vector) -> Vector:
    return dot(matrix[0], a), dot(matrix[1], a), dot(matrix[2], a)


@leaf
def cofactors(matrix: Matrix) -> Matrix:
    """The inverse's transpose times the determinant. It exists for a singular matrix too."""
    return cross(matrix[1], matrix[2]), cross(matrix[2], matrix[0]), cross(matrix[0], matrix[1])


@leaf
def principal_axis(matrix: Matrix) -> Vector:
    """The leading eigenvector of a symmetric positive semi-definite matrix, of either sign.

    Repeated squaring leaves only that vector's part of each row.
    """
    for _ in range(5):
        factor = 1.0 / max(matrix[0][0] + matrix[1][1] + matrix[2][2], 1e-300) ** 2
        matrix = (
            scale(multiply(matrix, matrix[0]), factor),
            scale(multiply(matrix, matrix[1]), factor),
            scale(multiply(matrix, matrix[2]), factor),
        )
    largest = 0 if matrix[0][0] >= matrix[1][1] else 1
    return unit(matrix[2 if matrix[2][2] > matrix[largest][largest] else largest])


@leaf
def tangents(normal: Vector) -> tuple[Vector, Vector]:
    """Two unit vectors that make a right-handed frame with a unit normal."""
    first = unit(cross((0.0, 1.0, 0.0) if abs(normal[1]) < 0.8 else (1.0, 0.0, 0.0), normal))
    return first, cross(normal, first)


@kernel
def all_within(values: np.ndarray, limit: float) -> bool:
    """Whether all of (N,) values are numbers between ``-limit`` and ``limit``."""
    bound, within = np.float32(limit), True
    for index in range(len(values)):
        within &= abs(values[index]) < bound
    return within


@kernel
def unit_vectors(vectors: np.ndarray) -> np.ndarray:
    """The directions of (N, 3) vectors. NaN for one of no length."""
    units = np.empty((len(vectors), 3))
    for index in range(len(vectors)):
        set_row(units, index, scale(row(vectors, index), 1.0 / norm(row(vectors, index))))
    return units


@kernel
def transformed(positions: np.ndarray, atoms: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """``positions[atoms] @ matrix``, in double precision."""
    columns = (row(matrix.T, 0), row(matrix.T, 1), row(matrix.T, 2))
    result = np.empty((len(atoms), 3))
    for index, atom in enumerate(atoms):
        set_row(result, index, multiply(columns, row(positions, atom)))
    return result
