use anyhow::{Context, Result};

/// Starts `count` threads, or one for each core. The calling thread is one of them, which spares each pass a
/// hand-over.
pub(crate) fn start(count: Option<u16>) -> Result<()> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(count.map_or(0, usize::from)).use_current_thread();
    pool.build_global().context("cannot start the threads; try a smaller --threads")?;
    // A scheduler can leave new threads on one core for longer than a mean takes. When there is exactly one
    // thread for each core, binding them loses nothing.
    if let Some(cores) =
        core_affinity::get_core_ids().filter(|cores| cores.len() == rayon::current_num_threads())
    {
        // Commands that run side by side must not all read their files on the first core.
        let first = std::process::id() as usize;
        rayon::broadcast(|thread| {
            core_affinity::set_for_current(cores[(first + thread.index()) % cores.len()])
        });
    }
    Ok(())
}
