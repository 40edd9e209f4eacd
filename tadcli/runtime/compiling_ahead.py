"""Compiling on a second core. numba compiles one kernel at a time, so this takes a second process.

Code that will need many kernels names a function that calls them. If the job then has to compile
anything, a helper runs that function, and the job later finds those kernels in the cache.
Nothing waits for the helper, so its failure costs only time.
"""

import atexit
import json
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

_HELPER = """
import json, os, pkgutil, sys
sys.path.insert(0, sys.argv[1])
os.nice(5)
pkgutil.resolve_name(sys.argv[2])(*json.loads(sys.argv[3]))
"""

_lock = threading.Lock()
_is_allowed = False
#: Each function with its arguments, and whether a helper has been started for it.
_expected: dict[tuple[str, str], bool] = {}


def allow_helpers() -> None:
    """For a program that has a core to spare. A library's caller has not asked for processes."""
    global _is_allowed
    _is_allowed = True


def expect_kernels(function: str, *arguments: Any) -> None:
    """`function` is "module:name", and takes these arguments, which must be JSON."""
    with _lock:
        _expected.setdefault((function, json.dumps(arguments)), False)


def _end(helper: subprocess.Popen[bytes]) -> None:
    helper.terminate()
    helper.wait()


def start_helpers() -> None:
    """Call when a kernel is missing from the cache."""
    with _lock, suppress(OSError):
        for work in [work for work, is_begun in _expected.items() if _is_allowed and not is_begun]:
            _expected[work], nowhere = True, subprocess.DEVNULL
            command = [sys.executable, "-P", "-c", _HELPER, str(Path(__file__).parents[2]), *work]
            helper = subprocess.Popen(command, stdin=nowhere, stdout=nowhere, stderr=nowhere)
            atexit.register(_end, helper)
