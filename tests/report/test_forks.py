"""The report's figures are drawn in copies of the process, where that is safe."""

import os
import subprocess
import sys

import pytest

SCRIPT = """
import os, threading
from astrobinorb.utils.forks import forked_map

me, done = os.getpid(), threading.Event()
print(forked_map(lambda n: (n * n, os.getpid() == me), [1, 2, 3]))
print(forked_map(lambda n: n if os.getpid() == me else os._exit(1), [1, 2]))
threading.Thread(target=done.wait).start()
print(forked_map(lambda n: os.getpid() == me, [1, 2]))
done.set()
"""
WARNING = """
import warnings
from astrobinorb.utils.forks import forked_map

with warnings.catch_warnings(record=True) as caught:
    forked_map(lambda n: warnings.warn(f"glyph {n}"), [1, 2])
print(sorted(str(one.message) for one in caught))
"""
NATIVE_THREAD = """
import ctypes, os
from astrobinorb.utils.forks import forked_map

libc, me = ctypes.CDLL(None), os.getpid()
libc.pthread_create(ctypes.byref(ctypes.c_ulong()), None, libc.pause, None)
print(forked_map(lambda n: os.getpid() == me, [1, 2]))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
def test_copies_do_the_work_unless_they_die_or_there_are_threads():
    alone = len(os.sched_getaffinity(0)) == 1
    printed = subprocess.check_output([sys.executable, "-c", SCRIPT], text=True).splitlines()
    assert printed == [str([(1, alone), (4, alone), (9, alone)]), "[1, 2]", "[True, True]"]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
@pytest.mark.parametrize(
    ("script", "expected"), [(WARNING, "['glyph 1', 'glyph 2']"), (NATIVE_THREAD, "[True, True]")]
)
def test_warnings_come_back_and_a_librarys_thread_stops_the_copies(script, expected):
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == expected
