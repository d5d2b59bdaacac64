import os

from tests import support

CALLEE = """
from feederopt.kernels import inner_kernel

@inner_kernel
def factor():
    return {}
"""
CALLER = """
from callee import factor
from feederopt.flow.compiling import kernel, on_first_compile

@kernel
def times(x):
    return x * factor()

with on_first_compile(lambda: print("compiling")):
    print(times(10))
"""


def test_a_kernel_is_compiled_once_and_again_when_what_it_calls_changes(tmp_path):
    def run():
        environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
        return support.run_python("caller.py", cwd=tmp_path, env=environment).stdout.split()

    (tmp_path / "caller.py").write_text(CALLER)
    (tmp_path / "callee.py").write_text(CALLEE.format(2))
    assert run() == ["compiling", "20"]
    assert run() == ["20"]
    (tmp_path / "callee.py").write_text(CALLEE.format(3))
    assert run() == ["compiling", "30"]
