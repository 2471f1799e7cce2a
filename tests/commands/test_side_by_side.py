import multiprocessing
import os
from functools import partial

import pytest

from mdakit_membrane.commands.side_by_side import do_all
from mdakit_membrane.errors import MembraneError, MembraneWarning, warn


def note(path):
    with path.open("a") as file:
        print(os.getpid(), file=file)


def refuse():
    raise MembraneError("No.")


def run(tasks, n_workers):
    try:
        do_all(tasks, partial(list, tasks), n_workers)
    finally:
        assert not multiprocessing.active_children()


@pytest.mark.parametrize("n_workers", [1, 2, 9])
def test_each_task_is_done_once(tmp_path, n_workers):
    paths = [tmp_path / name for name in "abcde"]
    run([partial(note, path) for path in paths], n_workers)
    doers = {int(path.read_text()) for path in paths}
    assert len(doers) == min(n_workers, 5)
    assert (os.getpid() in doers) == (n_workers == 1)


def test_warnings_errors_and_deaths_reach_the_parent():
    with pytest.warns(MembraneWarning, match="Mind"):
        run([int, partial(warn, "Mind this.")], 2)
    with pytest.raises(MembraneError, match="No"):
        run([int, int, refuse], 2)
    with pytest.raises(ChildProcessError, match="code 3"):
        run([int, partial(os._exit, 3)], 2)
