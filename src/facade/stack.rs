//! Room for the deepest model, whatever stack the caller has.

use std::thread;

use crate::syntax::tree::STACK_BYTES;

/// Does the work on a thread of its own, or here if none can be started.
pub fn with_room<T: Send>(work: impl Fn() -> T + Sync) -> T {
    thread::scope(|scope| match thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, &work) {
        Ok(worker) => worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
        Err(_) => work(),
    })
}
