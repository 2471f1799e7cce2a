"""Objects that hold large arrays, sent through a pipe between processes.

``Connection.send`` gathers all of a message in fresh memory twice at each end. Here the arrays stay
out of the pickle, and go in pieces that fit the cache straight to where they will live.
"""

import pickle
from typing import Any

import cloudpickle
import numpy as np

_PIECE = 2**17


def send(pipe: Any, message: Any) -> None:
    """cloudpickle also takes instances of a user's classes that came to this process by value."""
    buffers: list[pickle.PickleBuffer] = []
    frame = cloudpickle.dumps(message, protocol=5, buffer_callback=buffers.append)
    views = [each.raw() for each in buffers]
    pipe.send((frame, [len(view) for view in views]))
    for view in views:
        for start in range(0, len(view), _PIECE):
            pipe.send_bytes(view[start : start + _PIECE])


def receive(pipe: Any) -> Any:
    frame, sizes = pipe.recv()
    buffers = [np.empty(size, np.uint8) for size in sizes]
    for buffer in buffers:
        for start in range(0, len(buffer), _PIECE):
            pipe.recv_bytes_into(buffer, start)
    return pickle.loads(frame, buffers=buffers)
