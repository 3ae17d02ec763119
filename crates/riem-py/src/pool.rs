//! Work without the GIL, on threads that survive a fork, while Ctrl-C is still heard.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

pub(crate) type Monitor<'a> = &'a (dyn Fn(usize) -> bool + Sync);

/// A forked child has none of its parent's threads, so each process builds its own pool. The lock is taken only
/// under the GIL, which a fork holds too.
fn pool(_: Python<'_>) -> PyResult<&'static ThreadPool> {
    static POOL: Mutex<Option<(u32, &'static ThreadPool)>> = Mutex::new(None);
    let (mut slot, process) = (POOL.lock().unwrap_or_else(PoisonError::into_inner), std::process::id());
    if let Some((_, pool)) = slot.filter(|(owner, _)| *owner == process) {
        return Ok(pool);
    }
    let pool =
        ThreadPoolBuilder::new().build().map_err(|error| PyRuntimeError::new_err(error.to_string()))?;
    // A scheduler can leave waking threads on one core for longer than a mean takes. These threads never run
    // Python, so nothing else inherits their binding.
    if let Some(cores) =
        core_affinity::get_core_ids().filter(|cores| cores.len() == pool.current_num_threads())
    {
        pool.broadcast(|thread| core_affinity::set_for_current(cores[thread.index()]));
    }
    Ok(slot.insert((process, Box::leak(Box::new(pool)))).1)
}

/// Runs `work` in the pool. Its monitor turns false once a signal handler has raised.
pub(crate) fn run<T: Send>(py: Python<'_>, work: impl FnOnce(Monitor<'_>) -> T + Send) -> PyResult<T> {
    let (pool, interrupted) = (pool(py)?, &AtomicBool::new(false));
    py.detach(|| {
        pool.in_place_scope(|scope| {
            let (sender, receiver) = mpsc::channel();
            scope.spawn(move |_| drop(sender.send(work(&|_| !interrupted.load(Ordering::Relaxed)))));
            loop {
                match receiver.recv_timeout(Duration::from_millis(50)) {
                    Ok(result) => return Ok(result),
                    Err(RecvTimeoutError::Timeout) => {
                        Python::attach(|py| py.check_signals())
                            .inspect_err(|_| interrupted.store(true, Ordering::Relaxed))?;
                    }
                    // The scope raises the panic that caused this.
                    Err(RecvTimeoutError::Disconnected) => {
                        return Err(PyRuntimeError::new_err("the work failed"));
                    }
                }
            }
        })
    })
}
