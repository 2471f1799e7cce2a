"""Seeded damage to files: to their bytes, their words, and the trees that they hold."""

import io
import json
import re
import zipfile

import h5py
import numpy as np

_WORDS = [
    "", "0", "-1", "1e999", "nan", "9" * 30, "2147483648", "0.5", "1_0", "٣", "²", "[", "]", "[ ]",
    ";", "#", '"', "<", "&a;", ",", "\n", "\r", "\0", "\x1c", "\xa0", "\u2028", "\ufeff",
]  # fmt: skip
_VALUES = [
    None, True, 0, -1, 1, 2, 7, 2**31, 10**30, 0.5, 1e-300, 1e99, float("nan"), float("inf"),
    "", "x", "\ud800", [], [[]], [0], ["x"], {}, {"x": 1},
]  # fmt: skip


def damage_bytes(content, rng):
    content = bytearray(content)
    for _ in range(rng.choice([1, 1, 2, 8])):
        start = rng.randrange(len(content) + 1)
        stop = start + rng.choice([1, 1, 2, 16, 1000])
        piece = content[start:stop]
        content[start:stop] = rng.choice(
            [rng.randbytes(len(piece)), bytes(len(piece)), b"\xff" * len(piece), b"", piece * 2]
        )
    return bytes(content[: rng.randrange(len(content) + 1)] if rng.random() < 0.1 else content)


def damage_words(content, rng):
    words = re.split(r"([\w.+-]+)", content.decode())
    for _ in range(rng.choice([1, 1, 3])):
        words[rng.randrange(len(words))] = rng.choice([*_WORDS, *rng.choices(words, k=9)])
    return "".join(words).encode()


def damage_json(content, rng):
    holder = root = [json.loads(content)]
    key = 0
    while isinstance(child := holder[key], dict | list) and child:
        if holder is not root and rng.random() < 0.2:
            break
        holder, key = (
            child,
            rng.choice(list(child if isinstance(child, dict) else range(len(child)))),
        )
    if holder is not root and rng.random() < 0.2:
        del holder[key]
    else:
        holder[key] = rng.choice(_VALUES)
    return json.dumps(root[0]).encode()


def damage_member(content, rng):
    """Of a zip archive, which stays whole."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(buffer, "w") as new:
        chosen = rng.choice(old.namelist())
        for name in old.namelist():
            damage = rng.choice([damage_words, damage_words, damage_bytes])
            new.writestr(name, damage(old.read(name), rng) if name == chosen else old.read(name))
    return buffer.getvalue()


def damage_node(content, rng):
    """Of an HDF5 file, whose checksums stay right, as after an edit by another program."""
    buffer, names = io.BytesIO(content), []
    with h5py.File(buffer, "r+") as file:
        file.visit(names.append)
        node = file[name := rng.choice(names)]
        attributes, value = dict(node.attrs), node[()] if isinstance(node, h5py.Dataset) else None
        del file[name]
        others = [None, 7, np.zeros(0), np.zeros((2, 2)), np.bytes_("x"), np.bytes_("{}")]
        if np.ndim(value):
            others += [value[:-1], value[..., :-1], value[None]]
        if name.endswith(("about", "species")) and isinstance(value, bytes):
            others += [np.bytes_(damage_json(value, rng))] * 12
        if (other := rng.choice(others)) is not None:
            file[name] = other
            file[name].attrs.update(attributes)
    return buffer.getvalue()
