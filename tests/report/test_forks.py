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


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
def test_copies_do_the_work_unless_they_die_or_there_are_threads():
    alone = len(os.sched_getaffinity(0)) == 1
    printed = subprocess.check_output([sys.executable, "-c", SCRIPT], text=True).splitlines()
    assert printed == [str([(1, alone), (4, alone), (9, alone)]), "[1, 2]", "[True, True]"]
