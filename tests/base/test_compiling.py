import subprocess
import sys

import pytest

HEAD = "import enum\nimport numpy as np\nfrom rtmonitor.base.compiling import helper, kernel\n"
REPORT = "import caller; print(caller.get(), caller.get.stats.cache_hits.total())"
# What another folder's file defines, and how a kernel uses it.
DEPENDENCIES = {
    "helper": ("@helper\ndef X():\n    return {}", "X()"),
    "a helper's constant": ("Y = {}\n@helper\ndef X():\n    return Y", "X()"),
    "array": ("X = np.array([{}])", "X[0]"),
    "enum": ("class X(enum.IntEnum):\n    A = {}", "X.A.value"),
    "attribute": ("X = 0\nY = {}", "far.Y"),
}


@pytest.mark.parametrize(("definition", "use"), DEPENDENCIES.values(), ids=DEPENDENCIES)
def test_a_cached_kernel_follows_what_it_uses_from_another_folder(tmp_path, definition, use):
    (tmp_path / "elsewhere").mkdir()
    imports = "from elsewhere import far\nfrom elsewhere.far import X\n"
    (tmp_path / "caller.py").write_text(f"{HEAD}{imports}@kernel\ndef get():\n    return {use}\n")

    def result_and_cache_hits(value):
        (tmp_path / "elsewhere" / "far.py").write_text(HEAD + definition.format(value))
        return subprocess.check_output([sys.executable, "-c", REPORT], cwd=tmp_path, text=True).split()

    assert result_and_cache_hits(1) == ["1", "0"]
    assert result_and_cache_hits(22) == ["22", "0"]
    assert result_and_cache_hits("22  # A comment changes nothing." if use == "far.Y" else 22) == ["22", "1"]


def test_cached_kernels_load_without_the_compiler():
    program = (
        "import sys, rtmonitor; rtmonitor.Monitor().feed(rtmonitor.RrChunk([800] * 9)); print(*sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program], check=True, capture_output=True)
    assert "scipy.linalg" not in subprocess.check_output([sys.executable, "-c", program], text=True).split()
