//! Replaces the files of a results folder without ever leaving it half written.
//!
//! New files are written to a staging folder first, where a full disk shows, and are then renamed into
//! place. A manifest lists what bifurc wrote, so that a rerun deletes its own stale files and no others.

use super::File;
use signal_hook::consts::{SIGINT, SIGTERM};
use std::collections::BTreeSet;
use std::path::{Component, Path, PathBuf};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};
use std::{fs, io};

const MANIFEST: &str = ".bifurc-files";
const STAGING: &str = ".bifurc-staging";

/// Results that could not be written. What was there before is unchanged.
#[derive(Debug, thiserror::Error)]
#[error("cannot write {}: {source}", path.display())]
pub struct WriteError {
    path: PathBuf,
    source: io::Error,
}

impl WriteError {
    pub(super) fn at(path: &Path) -> impl FnOnce(io::Error) -> Self {
        let path = path.to_owned();
        move |source| Self { path, source }
    }
}

/// Holds back Ctrl-C while it lives, and then lets it take effect.
struct Uninterrupted(&'static (Arc<AtomicBool>, Arc<AtomicUsize>));

impl Uninterrupted {
    fn begin() -> Self {
        static FLAGS: OnceLock<(Arc<AtomicBool>, Arc<AtomicUsize>)> = OnceLock::new();
        let flags = FLAGS.get_or_init(|| {
            let (may_stop, received) = (Arc::new(AtomicBool::new(true)), Arc::new(AtomicUsize::new(0)));
            for signal in [SIGINT, SIGTERM] {
                // Without the handlers an interruption merely comes sooner.
                let _ = signal_hook::flag::register_conditional_default(signal, Arc::clone(&may_stop));
                let _ = signal_hook::flag::register_usize(signal, Arc::clone(&received), signal as usize);
            }
            // A file-size limit then shows as an error, like a full disk.
            #[cfg(unix)]
            let _ = signal_hook::flag::register(signal_hook::consts::SIGXFSZ, Arc::default());
            (may_stop, received)
        });
        flags.0.store(false, Ordering::SeqCst);
        Self(flags)
    }
}

impl Drop for Uninterrupted {
    fn drop(&mut self) {
        self.0.0.store(true, Ordering::SeqCst);
        if let signal @ 1.. = self.0.1.load(Ordering::SeqCst) {
            let _ = signal_hook::low_level::emulate_default_handler(signal as i32);
        }
    }
}

pub(super) struct Store {
    folder: PathBuf,
    /// Makes two runs into one folder take turns, where the system can lock a folder.
    _lock: Option<fs::File>,
}

impl Store {
    pub fn open(folder: &Path) -> Result<Self, WriteError> {
        fs::create_dir_all(folder).map_err(WriteError::at(folder))?;
        Ok(Self {
            folder: folder.to_owned(),
            _lock: fs::File::open(folder).ok().filter(|handle| handle.lock().is_ok()),
        })
    }

    pub fn read(&self, name: &str) -> Option<Vec<u8>> {
        fs::read(self.folder.join(name)).ok()
    }

    /// What earlier runs wrote. An entry that leads out of the folder is ignored.
    fn owned(&self) -> BTreeSet<String> {
        let manifest = String::from_utf8_lossy(&self.read(MANIFEST).unwrap_or_default()).into_owned();
        let is_inside = |line: &&str| {
            !line.is_empty() && Path::new(line).components().all(|part| matches!(part, Component::Normal(_)))
        };
        manifest.lines().filter(is_inside).map(str::to_owned).collect()
    }

    /// Writes `files` and deletes bifurc's other files, except in the folders named in `kept`.
    pub fn replace(self, files: &[File], kept: &[String]) -> Result<(), WriteError> {
        let (_guard, staging) = (Uninterrupted::begin(), self.folder.join(STAGING));
        let _ = fs::remove_dir_all(&staging);
        fs::create_dir(&staging).map_err(WriteError::at(&self.folder))?;
        let (mut owned, stale): (BTreeSet<String>, _) = self
            .owned()
            .into_iter()
            .partition(|name| name.split_once('/').is_some_and(|(folder, _)| kept.iter().any(|kept| kept == folder)));
        owned.extend(files.iter().map(|(name, _)| name.clone()));
        let manifest =
            (MANIFEST.to_owned(), owned.iter().flat_map(|name| [name, "\n"]).collect::<String>().into_bytes());
        let outcome = self.stage_and_swap(&staging, &[&manifest].into_iter().chain(files).collect::<Vec<_>>());
        if outcome.is_ok() {
            for path in stale.difference(&owned).map(|name| self.folder.join(name)) {
                let _ = fs::remove_file(&path);
                // This succeeds only once the folder is empty.
                let _ = path.parent().map(fs::remove_dir);
            }
        }
        let _ = fs::remove_dir_all(&staging);
        let _ = outcome.is_err().then(|| fs::remove_dir(&self.folder));
        outcome
    }

    fn stage_and_swap(&self, staging: &Path, files: &[&File]) -> Result<(), WriteError> {
        let [new, old] = ["new", "old"].map(|age| move |k: usize| staging.join(format!("{age}-{k}")));
        let targets: Vec<PathBuf> = files.iter().map(|(name, _)| self.folder.join(name)).collect();
        for (k, ((_, content), target)) in files.iter().zip(&targets).enumerate() {
            fs::write(new(k), content).map_err(WriteError::at(target))?;
        }
        for (k, target) in targets.iter().enumerate() {
            let swap = || {
                target.parent().map_or(Ok(()), fs::create_dir_all)?;
                if target.is_file() {
                    fs::rename(target, old(k))?;
                }
                fs::rename(new(k), target)
            };
            if let Err(error) = swap() {
                for (k, target) in targets[..=k].iter().enumerate() {
                    let _ = fs::rename(old(k), target)
                        .or_else(|_| if new(k).exists() { Ok(()) } else { fs::remove_file(target) });
                }
                return Err(WriteError::at(target)(error));
            }
        }
        Ok(())
    }
}
