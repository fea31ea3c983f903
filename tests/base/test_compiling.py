import importlib
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor, wait

import pytest

from rtmonitor.base.compiling import runs_from_cache
from rtmonitor.base.kernel_cache import KernelCache

HEAD = "import enum\nimport numpy as np\nfrom rtmonitor.base.compiling import helper, kernel\n"
# What another folder's file defines, and how a kernel uses it.
DEPENDENCIES = {
    "helper": ("@helper\ndef X():\n    return {}", "X()"),
    "a helper's constant": ("Y = {}\n@helper\ndef X():\n    return Y", "X()"),
    "array": ("X = np.array([{}])", "X[0]"),
    "enum": ("class X(enum.IntEnum):\n    A = {}", "X.A.value"),
    "attribute": ("X = 0\nY = {}", "far.Y"),
}
LOADING = """
import sys, numpy as np, rtmonitor
rtmonitor.Monitor().feed(rtmonitor.RrChunk([800] * 9))
rtmonitor.wolf_lle(np.sin(np.arange(300) ** 1.1))  # Its kernel makes arrays, so it needs numba's runtime.
print(*sys.modules)
"""


@pytest.fixture
def imported_afresh(tmp_path, monkeypatch):
    """Imports caller.py from `tmp_path` as a new process would, with only the cache on disk to go by."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def forget():
        for name in ("caller", "elsewhere", "elsewhere.far"):
            sys.modules.pop(name, None)

    def load():
        forget()
        importlib.invalidate_caches()
        return importlib.import_module("caller")

    yield load
    forget()


@pytest.mark.parametrize(("definition", "use"), DEPENDENCIES.values(), ids=DEPENDENCIES)
def test_a_cached_kernel_follows_what_it_uses_from_another_folder(tmp_path, imported_afresh, definition, use):
    (tmp_path / "elsewhere").mkdir()
    imports = "from elsewhere import far\nfrom elsewhere.far import X\n"
    (tmp_path / "caller.py").write_text(f"{HEAD}{imports}@kernel\ndef get():\n    return {use}\n")

    def result_and_cache_hits(value):
        (tmp_path / "elsewhere" / "far.py").write_text(HEAD + definition.format(value))
        get = imported_afresh().get
        return get(), get.stats.cache_hits.total()

    assert result_and_cache_hits(1) == (1, 0)
    assert result_and_cache_hits(22) == (22, 0)
    assert result_and_cache_hits("22  # A comment changes nothing." if use == "far.Y" else 22) == (22, 1)


def test_a_new_kernel_can_call_one_that_came_from_the_cache(tmp_path, imported_afresh):
    kernels = "@kernel\ndef inner(x):\n    return x + 1\n@kernel\ndef outer(x):\n    return 2 * inner(x)\n"
    (tmp_path / "caller.py").write_text(HEAD + kernels)
    assert imported_afresh().inner(1) == 2
    caller = imported_afresh()
    assert caller.outer(1) == 4
    assert (caller.inner.stats.cache_hits.total(), caller.outer.stats.cache_hits.total()) == (1, 0)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows goes without the lock")
def test_a_kernel_that_is_being_compiled_elsewhere_is_waited_for(tmp_path, imported_afresh):
    (tmp_path / "caller.py").write_text(f"{HEAD}@kernel\ndef get():\n    return 1\n")
    imported_afresh().get()
    get = imported_afresh().get
    with ThreadPoolExecutor(1) as thread:
        with KernelCache(get).one_process_at_a_time():
            calling = thread.submit(get)
            assert not wait([calling], 0.2).done
        assert calling.result() == 1


def test_asking_for_the_cache_alone_neither_compiles_nor_waits(tmp_path, imported_afresh):
    (tmp_path / "caller.py").write_text(f"{HEAD}@kernel\ndef get():\n    return 1\n")
    get = imported_afresh().get
    with KernelCache(get).one_process_at_a_time():
        assert not runs_from_cache(get) and not get.signatures
    assert get() == 1 and runs_from_cache(imported_afresh().get)


def test_another_process_loads_cached_kernels_without_the_compiler():
    exec(LOADING, {})
    assert "scipy.linalg" not in subprocess.check_output([sys.executable, "-c", LOADING], text=True).split()
