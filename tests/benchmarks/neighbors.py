"""The three-dimensional tessellation against freud's, and the analysis against reading the file."""

import tempfile

from timing import joined, median_times, read, show

from mdakit_membrane import VoronoiNeighbors, voronoi_cells
from mdakit_membrane.geometry.frame import Frame
from tests.membranes.systems import load


def against_freud(name):
    """Both give the volumes and neighbors of all sites, ghosts too, which the analysis skips."""
    import freud

    freud.parallel.set_num_threads(1)
    u = load(name)
    frame = Frame(u.trajectory[0])
    analysis = VoronoiNeighbors(u).run(stop=1)
    points, n_lipids = analysis._search.sites(frame)[0], len(analysis.lipids)
    vectors = frame.cell.vectors
    box = freud.box.Box.from_matrix(vectors.T)
    wrapped = box.wrap(points)
    times = median_times(
        {
            "all": lambda: voronoi_cells(points, vectors),
            "lipids": lambda: voronoi_cells(points[:n_lipids], vectors, ghosts=points[n_lipids:]),
            "freud": lambda: freud.locality.Voronoi().compute((box, wrapped)),
        },
        repeats=7,
    )
    show(f"{name}: voronoi_cells, µs per site", 1e6 * times["all"] / len(points))
    show(f"{name}: freud / voronoi_cells", times["freud"] / times["all"], at_least=2)
    show(f"{name}: the same, with no cells for ghosts", times["freud"] / times["lipids"])


def against_reading(folder):
    u = joined("undulating", 3, folder)
    tasks = {mode: VoronoiNeighbors(u, mode=mode).run for mode in ("3d", "lateral")}
    times = median_times(tasks | {"read": lambda: read(u)}, repeats=5)
    n_cells = len(u.trajectory) * len(VoronoiNeighbors(u).lipids)
    for mode in tasks:
        show(f"undulating: VoronoiNeighbors {mode}, µs per lipid", 1e6 * times[mode] / n_cells)
        ratio, target = times[mode] / times["read"], 11 if mode == "3d" else None
        show(f"undulating: VoronoiNeighbors {mode} / read loop", ratio, at_most=target)


def main():
    for name in ("dppc_fluid", "undulating", "vesicle"):
        against_freud(name)
    with tempfile.TemporaryDirectory() as folder:
        against_reading(folder)


if __name__ == "__main__":
    main()
