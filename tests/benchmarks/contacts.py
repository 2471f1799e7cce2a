"""Contacts with a protein, against reading the file."""

import tempfile

from timing import evenly_timed, median_times, read, show

from mdakit_membrane import ProteinContacts


def against_reading(name, copies, folder, at_most=None):
    u = evenly_timed(name, copies, folder)
    tasks = {"read": lambda: read(u), "contacts": lambda: ProteinContacts(u).run()}
    times = median_times(tasks, repeats=5)
    show(f"{name}: ProteinContacts, ms per frame", 1e3 * times["contacts"] / len(u.trajectory))
    show(f"{name}: ProteinContacts / read loop", times["contacts"] / times["read"], at_most)


def main():
    with tempfile.TemporaryDirectory() as folder:
        against_reading("raft", 20, folder, at_most=5)
        against_reading("yiip", 10, folder)


if __name__ == "__main__":
    main()
