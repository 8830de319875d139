"""Kernels still work if a release of Numba removes or changes the private names that we use."""

import sys
import warnings

import numba
import pytest
from numba.core import caching, cpu, dispatcher

from pymoo_rdex.kernels.cache import KernelCache
from pymoo_rdex.kernels.jit import kernel, lean_kernel


def inverse(x):
    return 1.0 / x


def remove_a_class(name):
    def change(monkeypatch):
        monkeypatch.delattr(caching, name)
        monkeypatch.delitem(sys.modules, "pymoo_rdex.kernels.cache")

    return change


def change_the_arguments(monkeypatch):
    monkeypatch.setattr(caching.NullCache, "save_overload", lambda self, sig, cres, new: None)


def rename_the_attribute(monkeypatch):
    original = dispatcher.Dispatcher.__init__

    def init(self, *args, **kwargs):
        original(self, *args, **kwargs)
        del self._cache

    monkeypatch.setattr(dispatcher.Dispatcher, "__init__", init)


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))


def test_the_installed_numba_needs_no_fallback():
    compiled = lean_kernel(inverse)
    assert isinstance(compiled._cache, KernelCache)
    assert compiled.targetoptions["_nrt"] is False


@pytest.mark.parametrize(
    "change",
    [
        remove_a_class("NullCache"),
        remove_a_class("CompileResultCacheImpl"),
        change_the_arguments,
        rename_the_attribute,
    ],
)
def test_a_changed_cache_leaves_a_plain_kernel_and_a_warning(change):
    with pytest.MonkeyPatch.context() as patch:
        change(patch)
        with pytest.warns(UserWarning, match="no cache"):
            compiled = lean_kernel(inverse)
    # The changed Numba would have its own cache in some other place.
    assert type(vars(compiled).setdefault("_cache", caching.NullCache())) is caching.NullCache
    assert compiled(0.0) == float("inf")


@pytest.mark.parametrize("method", ["reduce", "rebuild", "check_cachable"])
def test_a_changed_way_to_store_machine_code_only_costs_time(method, monkeypatch):
    assert kernel(inverse)(2.0) == 0.5
    monkeypatch.setattr(caching.CompileResultCacheImpl, method, None)
    assert kernel(inverse)(2.0) == kernel(inverse)(2) == 0.5


@pytest.mark.parametrize("decorator", [kernel, lean_kernel])
def test_an_unknown_option_is_not_passed(decorator, monkeypatch):
    with monkeypatch.context() as patch:
        (owner,) = (cls for cls in cpu.CPUTargetOptions.__mro__ if "_nrt" in vars(cls))
        patch.delattr(owner, "_nrt")
        compiled = decorator(inverse)
    assert "_nrt" not in compiled.targetoptions
    assert compiled(0.0) == float("inf")


def test_with_the_compiler_switched_off_a_kernel_is_the_function_itself(monkeypatch):
    monkeypatch.setattr(numba.config, "DISABLE_JIT", True)
    with warnings.catch_warnings(action="error"):
        assert kernel(inverse) is inverse
