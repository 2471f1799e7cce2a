"""What worker processes guarantee, however they are started."""

import multiprocessing
import os
import signal
import subprocess
import sys
import warnings
from functools import partial

import numpy as np
import pytest

from mdakit_membrane.engine import workers
from mdakit_membrane.errors import MembraneError, MembraneWarning, warn

pytestmark = pytest.mark.usefixtures("start_method")


def call(task, tick):
    tick(2)
    return task()


def run(tasks, n_workers=2, tick=int):
    try:
        with workers.started(lambda: call, n_workers) as running:
            return dict(workers.outcomes(running, tasks, tick))
    finally:
        assert not multiprocessing.active_children()


def refuse():
    raise MembraneError("No.")


def test_each_task_is_done_once_and_reports_its_progress():
    ticks = []
    doers = run([os.getpid] * 5, tick=ticks.append)
    assert (sorted(doers), sum(ticks)) == ([0, 1, 2, 3, 4], 10)
    assert len(set(doers.values()) - {os.getpid()}) == 2


def test_errors_and_deaths_reach_the_parent():
    with pytest.raises(MembraneError, match="No"):
        run([int, refuse], 1)
    with pytest.raises(ChildProcessError, match="code 3"):
        run([int, partial(os._exit, 3)], 1)


def test_a_worker_that_dies_while_idle_is_named():
    with workers.started(lambda: call, 1) as running:
        (worker,) = running.values()
        worker.kill()
        worker.join()
        with pytest.raises(ChildProcessError, match=f"code {worker.exitcode}"):
            list(workers.outcomes(running, [int]))


def test_warnings_follow_the_parents_filters():
    with warnings.catch_warnings(record=True, action="always") as caught:
        warnings.filterwarnings("ignore", "Never")
        run([partial(warn, "Never mind."), partial(warn, "Mind this.")], 1)
        assert [str(each.message) for each in caught if each.category is MembraneWarning] == [
            "Mind this."
        ]
        warnings.filterwarnings("error", "Mind")
        with pytest.raises(MembraneWarning, match="Mind"):
            run([partial(warn, "Mind this.")], 1)


def test_workers_have_the_parents_environment_and_numpy_settings(monkeypatch):
    monkeypatch.setenv("SET_LATE", "yes")
    with np.errstate(divide="raise"):
        found = run([partial(os.getenv, "SET_LATE"), np.geterr], 1)
    assert (found[0], found[1]["divide"]) == ("yes", "raise")


_BUSY = """
import multiprocessing, sys, time
from mdakit_membrane.engine import workers

def work(task, tick):
    print("busy", flush=True)
    time.sleep(600)

multiprocessing.set_start_method(sys.argv[1], force=True)
try:
    with workers.started(lambda: work, 1) as running:
        list(workers.outcomes(running, [0]))
except KeyboardInterrupt:
    pass
"""


@pytest.mark.skipif(sys.platform == "win32", reason="it sends signals to a process group")
@pytest.mark.parametrize("ending", ["kill", "Ctrl-C"])
def test_workers_end_with_their_parent_in_silence(start_method, ending):
    with subprocess.Popen(
        [sys.executable, "-c", _BUSY, start_method],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=partial(
            signal.signal, signal.SIGINT, signal.SIG_DFL
        ),  # a background job's is off
    ) as parent:
        assert parent.stdout.readline().strip() == b"busy"
        if ending == "kill":
            parent.kill()
        else:
            os.killpg(parent.pid, signal.SIGINT)
        # The worker holds these pipes too, so they close only once it has ended.
        errors = parent.communicate(timeout=120)[1]
    assert b"Traceback" not in errors
