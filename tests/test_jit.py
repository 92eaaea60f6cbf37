"""Numba's cache, with real modules that are edited between processes."""

import json
import os
import subprocess
import sys
from pathlib import Path

import fraggraph

SOURCES = {
    "constants.py": """
from typing import NamedTuple
import numpy as np
DOTTED, IMPORTED_LATE, OF_HELPER, DEFAULT, NESTED, UNUSED = 1, 1, 1, 1, 1, 1
TABLE = np.array([1])
class Pair(NamedTuple):
    left: int
    right: int
""",
    "package/__init__.py": "",
    "package/deep.py": "VALUE = 1\n",
    "helpers.py": """
import constants
from fraggraph.jit import compiled, inner
@inner
def reads_constant():
    return constants.OF_HELPER
@inner
def has_default(value=constants.DEFAULT):
    return value
@compiled
def literal():
    return 1
""",
    "unrelated.py": "OTHER = 1\n",
    "kernels.py": """
import constants, helpers, package.deep, unrelated
from fraggraph.jit import compiled
@compiled
def untouched():
    return 1
@compiled
def dotted():
    return constants.DOTTED
@compiled
def twice_dotted():
    return package.deep.VALUE
@compiled
def array():
    return constants.TABLE[0]
@compiled
def imported_late():
    return IMPORTED_LATE
@compiled
def defined_late():
    return DEFINED_LATE
@compiled
def in_nested_function():
    def read():
        return constants.NESTED
    return read()
@compiled
def through_helper():
    return helpers.reads_constant()
@compiled
def through_default():
    return helpers.has_default()
@compiled
def through_compiled():
    return helpers.literal()
@compiled
def field(pair: constants.Pair):
    return pair.left
from constants import IMPORTED_LATE
DEFINED_LATE = IMPORTED_LATE + 0
""",
}
CALL_ALL = """
import json, constants, kernels
functions = {name: one for name, one in vars(kernels).items() if hasattr(one, "py_func")}
values = {name: int(one(constants.Pair(1, 2)) if name == "field" else one()) for name, one in functions.items()}
print(json.dumps([values, [name for name, one in functions.items() if one.stats.cache_misses]]))
"""


def test_a_function_is_compiled_again_just_when_something_that_it_reads_has_changed(tmp_path):
    def edit(name, old, new):
        text = (tmp_path / name).read_text()
        assert old in text
        (tmp_path / name).write_text(text.replace(old, new))

    def call_all():
        """Each function's result, and the functions that were not in the cache."""
        environment = os.environ | {
            "PYTHONPATH": str(Path(fraggraph.__file__).parents[1]),
            "NUMBA_CACHE_DIR": str(tmp_path / "cache"),
        }
        command = [sys.executable, "-B", "-c", CALL_ALL]
        return json.loads(subprocess.check_output(command, cwd=tmp_path, env=environment))

    (tmp_path / "package").mkdir()
    for name, text in SOURCES.items():
        (tmp_path / name).write_text(text)
    values, fresh = call_all()
    assert len(fresh) == 11 and values == dict.fromkeys(fresh, 1)

    edit("unrelated.py", "1", "2")
    edit("constants.py", "1, 1, 1, 1, 1, 1", "1, 1, 1, 1, 1, 2")
    edit("helpers.py", "import constants", "# A comment.\nimport constants")
    assert call_all() == [values, []]

    edit("constants.py", "1", "2")
    edit("constants.py", "left: int\n    right: int", "right: int\n    left: int")
    edit("package/deep.py", "1", "2")
    edit("helpers.py", "return 1", "return 2")
    changed = [name for name in fresh if name != "untouched"]
    assert call_all() == [dict.fromkeys(changed, 2) | {"untouched": 1}, changed]


def test_cached_code_is_loaded_without_the_compiler_which_still_works_afterwards(tmp_path):
    (tmp_path / "kernels.py").write_text("""
import numpy as np
from fraggraph.jit import compiled
@compiled
def ordered(values):
    return np.sort(values)
@compiled
def least(values):
    return ordered(values)[0]
""")

    def output_of(calls):
        start = "import sys, kernels, numpy; values = numpy.array([3, 1, 2]); print(*kernels.ordered(values)); "
        environment = os.environ | {"PYTHONPATH": str(Path(fraggraph.__file__).parents[1])}
        command = [sys.executable, "-c", start + "print('numba.np.arraymath' in sys.modules); " + calls]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).splitlines()

    assert output_of("") == ["1 2 3", "True"]
    assert output_of("print(kernels.least(values))") == ["1 2 3", "False", "1"]
