"""A quadric fitted around every point of a leaflet, and its curvatures there."""

import math

import numpy as np

from mdakit_membrane.kernels.grid import Found, gather, make_found, make_grid
from mdakit_membrane.kernels.jit import kernel, leaf, summing_leaf, unsigned
from mdakit_membrane.kernels.quadric import SAME_WALL
from mdakit_membrane.kernels.vectors import Vector, add_scaled, dot, row, set_row, tangents, unit

_SHARED = 0.4
"""Points within this share of the radius use one search for neighbors. It changes no result."""
_LEAST_WEIGHT = 4.0
"""Of a fit's points together. That takes about eight, for six unknowns."""
_LEAST_PIVOT = 1e-3
"""Below it, the points lie too nearly on a line or a circle to fix a quadric."""


@leaf
def _copy_shaping(
    found: Found,
    count: int,
    guides: np.ndarray,
    shapes: np.ndarray,
    radius: float,
    near: np.ndarray,
) -> int:
    """Fill the columns of ``near`` with offsets, in units of the radius, and guides."""
    n_near = 0
    for member in range(unsigned(count)):
        other = unsigned(found.ids[member])
        for axis in range(3):
            near[axis, n_near] = found.offsets[member, axis] / radius
            near[3 + axis, n_near] = guides[other, axis]
        n_near += shapes[other]
    return n_near


@summing_leaf
def _fit_plane(near: np.ndarray, count: int, site: Vector, guide: Vector) -> tuple[Vector, Vector]:
    """The point of the neighbors' mean plane that lies under ``site``, and the plane's normal.

    The weights ignore heights along the guide, so they do not depend on how deep the site lies.
    """
    first, second = tangents(guide)
    total = sx = sy = sz = sxx = syy = sxy = sxz = syz = 0.0
    for i in range(unsigned(count)):
        offset = (near[0, i] - site[0], near[1, i] - site[1], near[2, i] - site[2])
        x, y, z = dot(offset, first), dot(offset, second), dot(offset, guide)
        is_on_wall = dot((near[3, i], near[4, i], near[5, i]), guide) > SAME_WALL
        weight = 1.0 - x * x - y * y
        weight = weight if is_on_wall & (dot(offset, offset) < 1.0) else 0.0
        wx, wy = weight * x, weight * y
        total, sx, sy, sz = total + weight, sx + wx, sy + wy, sz + weight * z
        sxx, syy, sxy = sxx + wx * x, syy + wy * y, sxy + wx * y
        sxz, syz = sxz + wx * z, syz + wy * z
    share = 1.0 / (total + 1e-9)
    sxx, syy, sxy = (
        sxx - sx * sx * share + 1e-6,
        syy - sy * sy * share + 1e-6,
        sxy - sx * sy * share,
    )
    sxz, syz = sxz - sx * sz * share, syz - sy * sz * share
    determinant = sxx * syy - sxy * sxy
    slope_x, slope_y = (sxz * syy - syz * sxy) / determinant, (syz * sxx - sxz * sxy) / determinant
    normal = unit(add_scaled(add_scaled(guide, first, -slope_x), second, -slope_y))
    level = (sz - slope_x * sx - slope_y * sy) * share
    return add_scaled(site, normal, level * dot(normal, guide)), normal


@summing_leaf
def _fill_terms(
    near: np.ndarray, count: int, site: Vector, origin: Vector, normal: Vector, terms: np.ndarray
) -> None:
    """Rows of ``terms``: each neighbor's weight, and its x, y and z in the plane's axes."""
    first, second = tangents(normal)
    for i in range(unsigned(count)):
        offset = (near[0, i] - origin[0], near[1, i] - origin[1], near[2, i] - origin[2])
        from_site = (near[0, i] - site[0], near[1, i] - site[1], near[2, i] - site[2])
        is_on_wall = dot((near[3, i], near[4, i], near[5, i]), normal) > SAME_WALL
        x, y = dot(offset, first), dot(offset, second)
        is_near = dot(from_site, from_site) < 1.0
        terms[0, i] = max(1.0 - x * x - y * y, 0.0) if is_on_wall & is_near else 0.0
        terms[1, i], terms[2, i], terms[3, i] = x, y, dot(offset, normal)


@summing_leaf
def _normal_equations(terms: np.ndarray, count: int, system: np.ndarray) -> None:
    """For z = a + bx + cy + d(x² + y² + z²) + e(x² - y²) + 2fxy, which is exact for a sphere.

    The lower triangle goes in ``system[:6]``, and the right side below it. Each sum is a variable
    of its own, so that the loop uses vector instructions.
    """
    s1 = sx = sy = sr = sp = sq = sz = xx = xy = xr = xp = xq = xz = yy = yr = yp = yq = yz = 0.0
    rr = rp = rq = rz = pp = pq = pz = qq = qz = 0.0
    for i in range(unsigned(count)):
        w, x, y, z = terms[0, i], terms[1, i], terms[2, i], terms[3, i]
        r, p, q = x * x + y * y + z * z, x * x - y * y, 2.0 * x * y
        wx, wy, wr, wp, wq = w * x, w * y, w * r, w * p, w * q
        s1, sx, sy, sr, sp, sq, sz = s1 + w, sx + wx, sy + wy, sr + wr, sp + wp, sq + wq, sz + w * z
        xx, xy, xr, xp, xq = xx + wx * x, xy + wx * y, xr + wx * r, xp + wx * p, xq + wx * q
        yy, yr, yp, yq = yy + wy * y, yr + wy * r, yp + wy * p, yq + wy * q
        rr, rp, rq, pp, pq = rr + wr * r, rp + wr * p, rq + wr * q, pp + wp * p, pq + wp * q
        qq, xz, yz, rz, pz = qq + wq * q, xz + wx * z, yz + wy * z, rz + wr * z, pz + wp * z
        qz += wq * z
    system[0, 0] = s1
    system[1, 0], system[1, 1] = sx, xx
    system[2, 0], system[2, 1], system[2, 2] = sy, xy, yy
    system[3, 0], system[3, 1], system[3, 2], system[3, 3] = sr, xr, yr, rr
    system[4, 0], system[4, 1], system[4, 2], system[4, 3], system[4, 4] = sp, xp, yp, rp, pp
    system[5, 0], system[5, 1], system[5, 2] = sq, xq, yq
    system[5, 3], system[5, 4], system[5, 5] = rq, pq, qq
    system[6, 0], system[6, 1], system[6, 2] = sz, xz, yz
    system[6, 3], system[6, 4], system[6, 5] = rz, pz, qz


@leaf
def _solve(system: np.ndarray) -> bool:
    """By Cholesky's method, into the last row. Whether the points fix the solution."""
    total = system[0, 0]
    if not total >= _LEAST_WEIGHT:
        return False
    for j in range(6):
        for i in range(j, 7):
            value = system[i, j]
            for k in range(j):
                value -= system[i, k] * system[j, k]
            if i == j and not value > _LEAST_PIVOT * total:
                return False
            system[i, j] = 1.0 / math.sqrt(value) if i == j else value * system[j, j]
    for j in range(5, -1, -1):
        for k in range(j + 1, 6):
            system[6, j] -= system[k, j] * system[6, k]
        system[6, j] *= system[j, j]
    return True


@leaf
def _at_origin(system: np.ndarray) -> tuple[float, float, float]:
    """The quadric's height over the origin, and its mean and Gaussian curvature there."""
    a, b, c = system[6, 0], system[6, 1], system[6, 2]
    d, e, f = system[6, 3], system[6, 4], system[6, 5]
    upright = 1.0 - 4.0 * a * d
    squared_gradient = upright + b * b + c * c
    mean = -2.0 * d / math.sqrt(squared_gradient)
    gaussian = 4.0 * (d * d - e * e - f * f) / squared_gradient
    return 2.0 * a / (1.0 + math.sqrt(upright)), mean, gaussian


@kernel
def fit_quadrics(
    points: np.ndarray, guides: np.ndarray, shapes: np.ndarray, vectors: np.ndarray, radius: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For (N, 3) points: their places on the surface, and its mean and Gaussian curvature there.

    ``guides`` are rough unit normals, and ``shapes`` flags the points that are fitted. The mean
    curvature is positive where the surface bulges toward its normal. All is NaN with no fit.
    """
    grid, found = make_grid(points, vectors, 0.7 * radius), make_found(512)
    places = np.full((len(points), 3), np.nan)
    mean, gaussian = np.full(len(points), np.nan), np.full(len(points), np.nan)
    is_done, system = np.zeros(len(points), np.bool_), np.empty((7, 6))
    near, terms = np.empty((6, 512)), np.empty((4, 512))
    for seed in grid.order:
        if is_done[seed]:
            continue
        found, count = gather(grid, row(points, seed), (1.0 + _SHARED) * radius, found)
        if count > near.shape[1]:
            near, terms = np.empty((6, 2 * count)), np.empty((4, 2 * count))
        n_near = _copy_shaping(found, count, guides, shapes, radius, near)
        for member in range(count):
            index = found.ids[member]
            site = add_scaled((0.0, 0.0, 0.0), row(found.offsets, member), 1.0 / radius)
            if is_done[index] or dot(site, site) > _SHARED**2:
                continue
            is_done[index] = True
            origin, normal = _fit_plane(near, n_near, site, row(guides, index))
            _fill_terms(near, n_near, site, origin, normal, terms)
            _normal_equations(terms, n_near, system)
            if _solve(system):
                height, own_mean, own_gaussian = _at_origin(system)
                mean[index], gaussian[index] = own_mean / radius, own_gaussian / radius**2
                step = add_scaled(add_scaled(origin, site, -1.0), normal, height)
                set_row(places, index, add_scaled(row(points, index), step, radius))
    return places, mean, gaussian
