"""Limits on threads that other libraries leave behind, beside those that the user means."""

import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(
    sys.platform != "linux" or len(os.sched_getaffinity(0)) < 2, reason="reads /proc, and needs two cores"
)

# It prints the threads that riem starts, and the cores that each may use.
COUNT = """
import numpy as np, riem
before, own = set(os.listdir("/proc/self/task")), os.sched_getaffinity(0)
riem.mean(np.tile(np.eye(4), (500, 1, 1)))
assert os.sched_getaffinity(0) == own
started = set(os.listdir("/proc/self/task")) - before
time.sleep(0.2)
print(len(started), *{len(os.sched_getaffinity(int(thread))) for thread in started})
"""
CLUSTER = """
from distributed import LocalCluster
LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None, worker_dashboard_address="127.0.0.1:0").close()
assert os.environ["OMP_NUM_THREADS"] == "1"
"""
# What a cluster leaves, without the seconds that it takes to start one.
LEAVINGS = """
import dask, multiprocessing, sys, types
sys.modules["distributed"] = types.ModuleType("distributed")
dask.config.set({"distributed.nanny.pre-spawn-environ": {"MALLOC_TRIM_THRESHOLD_": 65536, "OMP_NUM_THREADS": 1}})
for name, value in dask.config.get("distributed.nanny.pre-spawn-environ").items():
    os.environ.setdefault(name, str(value))
"""
OPENMP = """
import ctypes, glob, importlib.util
(path,) = glob.glob(os.path.dirname(importlib.util.find_spec("sklearn").origin) + "/../scikit_learn.libs/libgomp*")
ctypes.CDLL(path)
assert len(os.sched_getaffinity(0)) == 1
"""


def threads_after(script, cores=2, **variables):
    limits = ("OMP_", "SLURM_", "RAYON_", "MKL_", "OPENBLAS_", "MALLOC_")
    kept = {name: value for name, value in os.environ.items() if not name.startswith(limits)}
    prelude = f"import os, time\nos.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:{cores}])\n"
    command = [sys.executable, "-c", prelude + script + COUNT]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, env=kept | variables)
    assert done.returncode == 0, done.stderr
    return [int(word) for word in done.stdout.split()]


def test_a_local_cluster_leaves_the_client_its_cores():
    assert threads_after(CLUSTER) == [2, 2]


def test_a_limit_from_the_shell_holds_beside_a_cluster():
    assert threads_after(LEAVINGS, OMP_NUM_THREADS="1") == [1, 2]


def test_a_limit_from_the_script_holds_beside_a_cluster():
    assert threads_after("os.environ['OMP_NUM_THREADS'] = '1'; import riem" + LEAVINGS) == [1, 2]


@pytest.mark.parametrize("binding", [{"OMP_PROC_BIND": "true"}, {"OMP_PLACES": "threads"}])
def test_openmps_binding_of_the_calling_thread_is_no_limit(binding):
    assert threads_after(OPENMP, **binding) == [2, 2]


def test_the_cores_of_the_process_are_a_limit_under_openmp_too():
    assert threads_after(OPENMP, cores=1, OMP_PROC_BIND="true") == [1, 1]
