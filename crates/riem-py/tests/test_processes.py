import multiprocessing
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
import riem
from numpy.testing import assert_array_equal

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs fork and signals")


def test_calls_from_threads(covariances):
    stacks = covariances(8, 500)
    with ThreadPoolExecutor(4) as pool:
        assert_array_equal(list(pool.map(riem.mean, stacks)), riem.mean(stacks))


@posix
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_calls_after_a_fork(covariances):
    X = covariances(3000)
    expected = riem.mean(X)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert_array_equal(pool.apply_async(riem.mean, (X,)).get(timeout=120), expected)


# Uninterrupted, the call takes many minutes. The signal comes from a Python thread, which needs the GIL to run.
INTERRUPTED = """
import os, threading, numpy as np, riem
samples = np.random.default_rng(0).normal(size=(6000, 64, 80))
X = samples @ samples.swapaxes(1, 2)
threading.Timer(0.5, os.kill, (os.getpid(), {signal})).start()
try:
    riem.pairwise_distances(X)
except KeyboardInterrupt:
    print("interrupted", riem.distance(np.eye(1), np.eye(1)))
"""


@posix
def test_ctrl_c_interrupts_a_long_call():
    script = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)" + INTERRUPTED
    command = [sys.executable, "-c", script.format(signal=int(signal.SIGINT))]
    assert subprocess.run(command, capture_output=True, text=True, timeout=120).stdout == "interrupted 0.0\n"
