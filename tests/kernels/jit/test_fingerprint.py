"""The cache's key of our own kernels."""

import sys

from numba.extending import is_jitted

from mdakit_membrane.catalog import own_classes
from mdakit_membrane.kernels.jit.internals import fingerprint


def test_no_kernel_is_compiled_again_for_an_edit_elsewhere(monkeypatch):
    """A value that the key does not understand makes it depend on every file of the package."""
    own_classes()
    modules = [each for name, each in list(sys.modules.items()) if name.startswith("mdakit_mem")]
    kernels = {each for module in modules for each in filter(is_jitted, vars(module).values())}
    searched = []
    monkeypatch.setattr(fingerprint, "source_digests", lambda holding=b"": searched.append(holding))
    assert len(set(map(fingerprint.fingerprint, kernels))) > 100
    assert b"" not in searched
