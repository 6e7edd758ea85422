//! Files under temporary names, which a signal that ends the process removes first.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, Once, PoisonError};

use crate::disk::folder_of;

/// The temporary files that exist. A signal waits for this lock, so what is done under it is finished.
static LIVE: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn live() -> MutexGuard<'static, Vec<PathBuf>> {
    LIVE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A file that is not yet in its place. It is removed when it is dropped.
pub struct Draft {
    place: PathBuf,
    temporary: PathBuf,
}

impl Draft {
    /// An empty file beside `place`.
    pub fn create(place: PathBuf) -> io::Result<(Self, File)> {
        static WATCH: Once = Once::new();
        WATCH.call_once(watch_signals);
        let mut live = live();
        let made =
            tempfile::Builder::new().prefix(".hyb-").make_in(folder_of(&place), |path| File::create_new(path))?;
        let (file, temporary) = made.keep()?;
        live.push(temporary.clone());
        Ok((Self { place, temporary }, file))
    }

    /// Puts all in their places, and no signal comes between them.
    pub fn publish(drafts: &[Self]) -> Result<(), (&Path, io::Error)> {
        let _held = live();
        drafts.iter().try_for_each(|it| fs::rename(&it.temporary, &it.place).map_err(|error| (&*it.place, error)))
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        let mut live = live();
        live.retain(|path| *path != self.temporary);
        let _ = fs::remove_file(&self.temporary);
    }
}

#[cfg(unix)]
fn watch_signals() {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};

    let wanted = [SIGINT, SIGTERM, SIGHUP, SIGXFSZ].into_iter().filter(|signal| !is_ignored(*signal));
    let (ready, waiting) = std::sync::mpsc::channel::<()>();
    // The handlers are set by the thread that serves them, so that without it the signals still act.
    let _ = std::thread::Builder::new().spawn(move || {
        let Ok(mut signals) = signal_hook::iterator::Signals::new(wanted) else { return };
        drop(ready);
        // Past the limit on a file's size, the write fails and is reported.
        for signal in signals.forever().filter(|signal| *signal != SIGXFSZ) {
            let live = live();
            live.iter().for_each(|path| drop(fs::remove_file(path)));
            let _ = signal_hook::low_level::emulate_default_handler(signal);
        }
    });
    let _ = waiting.recv();
}

/// Whether the parent asked for this signal to be ignored, as `nohup` does.
#[cfg(unix)]
fn is_ignored(signal: libc::c_int) -> bool {
    // SAFETY: zeros are a valid `sigaction`, and with no new action the call only fills it in.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action) == 0 && action.sa_sigaction == libc::SIG_IGN
    }
}

#[cfg(not(unix))]
fn watch_signals() {}
