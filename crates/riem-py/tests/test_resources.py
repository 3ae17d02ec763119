"""Memory and threads: what a call takes from its host, and what happens when there is none to take."""

import os
import subprocess
import sys
import threading

import numpy as np
import pytest
import riem

linux = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")

PRELUDE = """
import os, resource, warnings, numpy as np, riem
warnings.simplefilter("ignore")

def status(key):
    return next(int(line.split()[1]) * 1024 for line in open("/proc/self/status") if line.startswith(key))

def leave(megabytes):
    resource.setrlimit(resource.RLIMIT_AS, (status("VmSize") + megabytes * 2**20, resource.RLIM_INFINITY))

def growth(call):
    open("/proc/self/clear_refs", "w").write("5")
    before = status("VmRSS")
    call()
    return status("VmHWM") - before

def stack(count, n, dtype=float):
    samples = np.random.default_rng(0).normal(size=(50, n, 3 * n))
    return np.tile((samples @ samples.swapaxes(1, 2)).astype(dtype), (count // 50, 1, 1))
"""


def run(script, **variables):
    """What the script prints in an interpreter of its own, which has no limits on threads but these."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith(("OMP_", "SLURM_", "RAYON_"))}
    command = [sys.executable, "-c", PRELUDE + script]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, env=kept | variables)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


@linux
def test_the_mean_does_without_its_cache():
    script = """
X = stack(30_000, 16)
leave(24)
found = riem.mean(X)
print(riem.distance(found, riem.mean(X[:50])) < 2e-8)
"""
    assert run(script) == ["True"]


@linux
def test_a_result_that_does_not_fit_is_a_memory_error():
    script = """
X, T, tensors = stack(30_000, 16), np.zeros((30_000, 136)), stack(1_000_000, 3)
leave(24)
for call in (
    lambda: riem.tangent_space(X, X[0]),
    lambda: riem.untangent_space(T, X[0]),
    lambda: riem.geodesic(X, X[0], metric="log-euclidean"),
    lambda: riem.geodesic(X, X[0]),
    lambda: riem.pairwise_distances(X),
    lambda: riem.mean(X[:, None]),
    lambda: riem.check(tensors),
):
    try:
        call()
    except MemoryError:
        print("refused")
print(riem.distance(np.eye(1), np.eye(1)))
"""
    assert run(script) == ["refused"] * 7 + ["0.0"]


@linux
def test_the_memory_budget_holds_with_every_remedy_and_layout():
    script = """
X = stack(20_000, 16)
spoilt, flat = X.copy(), X.copy()
spoilt[7], flat[:, 3], flat[:, :, 3] = np.nan, 0, 0
for data, remedies in (
    (X.astype(np.float32), {}),
    (X.swapaxes(1, 2), {}),
    (X, {"shrink": 0.1}),
    (spoilt, {"skip_invalid": True}),
    (flat, {"project": True}),
):
    riem.mean(data[:100], **remedies)
    print(growth(lambda: riem.mean(data, memory_budget=1e6, **remedies)) / X.nbytes)
"""
    assert max(map(float, run(script, RAYON_NUM_THREADS="2"))) < 0.1


@linux
def test_broadcasting_copies_no_stack():
    script = """
Z = stack(200, 12)
riem.distance(Z, Z)
for A, B in ((Z[:, None], Z[None]), (Z.reshape(2, 100, 1, 12, 12), Z.reshape(2, 1, 100, 12, 12))):
    print(growth(lambda: riem.distance(A, B)) / np.broadcast(A, B).size / 8)
"""
    assert max(map(float, run(script, RAYON_NUM_THREADS="2"))) < 0.2


THREADS = """
before = set(os.listdir("/proc/self/task"))
riem.mean(stack(500, 4))
started = set(os.listdir("/proc/self/task")) - before
print(len(started), all(os.sched_getaffinity(int(thread)) == os.sched_getaffinity(0) for thread in started))
"""


@linux
@pytest.mark.parametrize("limit", ["OMP_NUM_THREADS", "SLURM_CPUS_PER_TASK", "RAYON_NUM_THREADS"])
def test_a_limit_on_threads_holds(limit):
    assert run(THREADS, **{limit: "1"}) == ["1", "True"]


@linux
def test_joblibs_limit_holds():
    script = """
from joblib import Parallel, delayed, parallel_config
def work():
    before = len(os.listdir("/proc/self/task"))
    riem.mean(stack(500, 4))
    return len(os.listdir("/proc/self/task")) - before
with parallel_config("loky", inner_max_num_threads=1):
    print(*Parallel(2)([delayed(work)()]))
"""
    assert run(script) == ["1"]


def test_a_small_call_does_not_wait_for_a_long_one(covariances):
    X, small, has_begun = covariances(500, n=24), np.eye(2), threading.Event()

    def long_call():
        has_begun.set()
        riem.pairwise_distances(X)

    thread, answered = threading.Thread(target=long_call), 0
    thread.start()
    has_begun.wait()
    while thread.is_alive():
        riem.distance(small, small)
        answered += 1
    # The long call is the work of 100,000 small ones. Queued behind it, only a few would be answered.
    assert answered > 100


@linux
def test_the_allocator_is_left_as_it_was():
    # glibc maps a block of 8 MB on its own, and so gives it back at once, unless a larger one was freed before.
    script = """
X = np.tile(np.eye(256), (2, 1, 1)) * np.array([1, 2])[:, None, None]
before = status("VmRSS")
riem.mean(X)
after = status("VmRSS")
block = bytearray(b"x") * (8 << 20)
del block
print(after - before < 24 << 20, status("VmRSS") - after < 1 << 20)
"""
    assert run(script, RAYON_NUM_THREADS="8") == ["True", "True"]


@linux
def test_ctrl_c_is_heard_inside_a_decomposition():
    # Counted in the process's own time, which other processes do not stretch.
    script = """
import signal, time
rng = np.random.default_rng(0)
turns = np.linalg.qr(rng.normal(size=(2, 306, 306)))[0]
units = np.logspace(0, -12, 306)
X = turns * np.logspace(0, -8, 306) @ turns.swapaxes(1, 2)
X[0] *= np.outer(units, units)
signal.signal(signal.SIGVTALRM, signal.default_int_handler)
began = time.process_time()
signal.setitimer(signal.ITIMER_VIRTUAL, 0.2)
try:
    riem.distance([X[0]] * 8, X[1])
except KeyboardInterrupt:
    print(time.process_time() - began < 1.2)
"""
    assert run(script, RAYON_NUM_THREADS="1") == ["True"]
