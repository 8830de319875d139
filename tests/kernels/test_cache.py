"""The cache never runs old code, and never stops a run."""

import errno
import importlib
import os
import pkgutil
import sys

import numba
import pytest

import pymoo_rdex
from pymoo_rdex.kernels.cache import fingerprint
from tests.helpers import ROOT, python

SOURCES = {
    "toy_constants": "import numpy as np\nOFFSET = 100\nSCALE = 1000\nTABLE = np.array([7, 0])",
    "toy_inner": """
from pymoo_rdex.kernels.jit import kernel
from toy_constants import TABLE

@kernel
def inner(x):
    return x + 10 + TABLE[1]

def unrelated():
    return 5
""",
    "toy_outer": """
import toy_constants
from pymoo_rdex.kernels.jit import kernel
from toy_constants import OFFSET
from toy_inner import inner

@kernel
def outer(x):
    return inner(x) + OFFSET + toy_constants.SCALE
""",
}


class Toy:
    """Kernels in three files. Each `run` imports them afresh, as a new process would."""

    def __init__(self, folder):
        self.folder = folder
        for name, source in SOURCES.items():
            (folder / f"{name}.py").write_text(source)

    def edit(self, name, old, new):
        (self.folder / f"{name}.py").write_text(SOURCES[name].replace(old, new))

    def run(self):
        """The result, and whether it came from the cache."""
        try:
            outer = importlib.import_module("toy_outer").outer
            return outer(1), bool(outer.stats.cache_hits)
        finally:
            for name in SOURCES:
                del sys.modules[name]

    def entries(self):
        return sorted(self.folder.glob("__pycache__/*"))


@pytest.fixture
def toy(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    toy = Toy(tmp_path)
    assert toy.run() == (1111, False)
    return toy


@pytest.mark.parametrize(
    ("name", "old", "new", "expected"),
    [
        ("toy_inner", "x + 10", "x + 20", 1121),
        ("toy_inner", "x + 10", "x - 10", 1091),
        ("toy_constants", "OFFSET = 100", "OFFSET = 200", 1211),
        ("toy_constants", "SCALE = 1000", "SCALE = 2000", 2111),
        ("toy_constants", "[7, 0]", "[7, 1]", 1112),
    ],
)
def test_a_change_in_another_file_runs_the_new_code(toy, name, old, new, expected):
    before = toy.entries()
    toy.edit(name, old, new)
    assert toy.run() == (expected, False)
    assert toy.run() == (expected, True)
    assert toy.entries() == before


def test_another_process_finds_the_entry_after_an_unrelated_edit(toy):
    toy.edit("toy_inner", "return 5", "return 6")
    script = "from toy_outer import outer; print(outer(1), len(outer.stats.cache_hits))"
    settings = os.environ | {"PYTHONPATH": str(ROOT), "NUMBA_CACHE_DIR": ""}
    finished = python("-c", script, cwd=toy.folder, env=settings)
    assert finished.stdout.split() == ["1111", "1"], finished.stderr


def flip_a_bit(content):
    middle = len(content) // 2
    return content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]


@pytest.mark.parametrize("damage", [lambda _: b"", lambda content: content[:-9], flip_a_bit])
def test_a_damaged_entry_is_replaced(toy, damage):
    for path in toy.entries():
        path.write_bytes(damage(path.read_bytes()))
    assert toy.run() == (1111, False)
    assert toy.run() == (1111, True)


def test_a_full_disk_leaves_neither_scraps_nor_old_code_in_use(toy, monkeypatch):
    def fail_halfway(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    before = toy.entries()
    toy.edit("toy_inner", "x + 10", "x + 20")
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fail_halfway)
        assert toy.run() == (1121, False)
    assert toy.entries() == before
    assert toy.run() == (1121, False)


def test_entries_that_can_be_neither_read_nor_written(toy):
    for path in toy.entries():
        path.unlink()
        path.mkdir()  # this stops even the superuser
    assert toy.run() == (1111, False)


def test_no_kernel_of_the_package_is_keyed_on_an_address_that_the_next_process_lacks():
    found = pkgutil.walk_packages(pymoo_rdex.__path__, "pymoo_rdex.")
    values = [value for one in found for value in vars(importlib.import_module(one.name)).values()]
    kernels = list(filter(numba.extending.is_jitted, values))
    assert len(kernels) > 40
    assert [one for one in kernels if " at 0x" in repr(list(fingerprint(one, set())))] == []
