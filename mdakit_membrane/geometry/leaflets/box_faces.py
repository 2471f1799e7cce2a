"""Periodic heights over a face of the box, for membranes that span one."""

import numpy as np


def circular_mean(values: np.ndarray, period: float) -> float:
    """The mean of periodic values, from -period / 2 to period / 2."""
    return float(np.angle(np.exp(2j * np.pi * values / period).sum()) * period / (2 * np.pi))


def centered(values: np.ndarray, period: float) -> np.ndarray:
    """The minimum image of periodic values: from -period / 2 to period / 2."""
    return (values + period / 2) % period - period / 2


def face_normal(vectors: np.ndarray, axis: int) -> tuple[np.ndarray, float]:
    """The unit normal of the face that cell vector ``axis`` leaves, and the box's height along it."""
    reciprocal = np.linalg.inv(vectors)[:, axis]
    period = 1 / np.linalg.norm(reciprocal)
    return reciprocal * period, period


def best_aligned_axis(axes: np.ndarray, vectors: np.ndarray) -> tuple[int, float]:
    """The cell vector whose face the lipids stand on, and their mean cos² to its normal."""
    normals = np.linalg.inv(vectors)
    normals /= np.linalg.norm(normals, axis=0)
    order = np.mean((axes @ normals) ** 2 / np.maximum(np.sum(axes**2, 1, keepdims=True), 1e-9), 0)
    axis = 2 - int(order[::-1].argmax())
    return axis, float(order[axis])


_PIXEL = 16.0


def covers_the_face(heads: np.ndarray, vectors: np.ndarray, axis: int) -> bool:
    """Whether the heads spread over most of the face that ``axis`` leaves."""
    pixels, shape = pixels_of(heads, vectors, axis, _PIXEL)
    return len(np.unique(pixels)) >= 0.8 * shape.prod()


def pixels_of(
    points: np.ndarray, vectors: np.ndarray, axis: int, width: float
) -> tuple[np.ndarray, np.ndarray]:
    """Each point's pixel on the face that ``axis`` leaves, and the number of pixels along its edges."""
    shape = (np.linalg.norm(np.delete(vectors, axis, 0), axis=1) // width).clip(min=1).astype(int)
    places = np.floor(np.delete(points @ np.linalg.inv(vectors), axis, 1) * shape).astype(int)
    return (places % shape) @ (shape[1], 1), shape
