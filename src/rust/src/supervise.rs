//! Runs the core on other threads while R's own watches for Ctrl-C and reports progress.

use std::any::Any;
use std::ffi::{c_int, c_void};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use emtest_core::{Error, Monitor};
use extendr_api::{Function, List, Pairlist, Robj, list};

const POLL: Duration = Duration::from_millis(100);

pub enum Failure {
    Core(Error),
    NoThreads(String),
    Panic(String),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Core(error)
    }
}

impl From<Box<dyn Any + Send>> for Failure {
    fn from(payload: Box<dyn Any + Send>) -> Self {
        let text = payload
            .downcast_ref::<String>()
            .map(String::as_str)
            .or(payload.downcast_ref().copied());
        Self::Panic(text.unwrap_or("a panic").to_owned())
    }
}

/// The outcome of `work` as a value that R can turn into a result or a condition.
pub fn answer(work: impl FnOnce() -> Result<Robj, Failure>) -> List {
    let failure = match catch_unwind(AssertUnwindSafe(work)) {
        Ok(Ok(value)) => return list!(value = value),
        Ok(Err(failure)) => failure,
        Err(payload) => payload.into(),
    };
    let (error, detail) = match &failure {
        Failure::Core(Error::Interrupted) => ("interrupted", ""),
        Failure::Core(Error::NoValidStart) => ("no_valid_start", ""),
        Failure::Core(Error::ExactFit) => ("exact_fit", ""),
        Failure::Core(Error::DegenerateLimit) => ("degenerate_limit", ""),
        Failure::Core(Error::Numerical) => ("numerical", ""),
        Failure::Core(Error::Invalid(what)) => ("internal", *what),
        Failure::NoThreads(reason) => ("threads", reason.as_str()),
        Failure::Panic(message) => ("internal", message.as_str()),
    };
    list!(error = error, detail = detail)
}

/// Runs `work` in a pool of its own, since rayon's global pool hangs in a forked child.
///
/// `on_progress` is called with the replicates finished and those that reached the statistic.
pub fn supervise<T: Send>(
    threads: usize,
    on_progress: Option<Function>,
    work: impl FnOnce(&Monitor) -> emtest_core::Result<T> + Send,
) -> Result<T, Failure> {
    let builder = rayon::ThreadPoolBuilder::new().num_threads(threads.max(1));
    let pool = builder.build().map_err(|error| Failure::NoThreads(error.to_string()))?;
    let monitor = &Monitor::default();
    let (sender, receiver) = channel();
    pool.in_place_scope(|scope| {
        // The receiver outlives the scope, so the result of sending needs no look.
        scope.spawn(move |_| drop(sender.send(catch_unwind(AssertUnwindSafe(|| work(monitor))))));
        loop {
            match receiver.recv_timeout(POLL) {
                // A cancel stands even if the work finished first: R has already consumed the signal.
                Ok(outcome) => return Ok(monitor.check().and(outcome?)?),
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(Failure::Panic("the work was lost".to_owned()));
                }
                Err(RecvTimeoutError::Timeout) => {
                    let (finished, reached) = monitor.progress();
                    let arguments =
                        || Pairlist::from_pairs([("", finished as f64), ("", reached as f64)]);
                    if interrupted()
                        || on_progress
                            .as_ref()
                            .is_some_and(|report| report.call(arguments()).is_err())
                    {
                        monitor.cancel();
                    }
                }
            }
        }
    })
}

// SAFETY: these are the signatures in R's headers. extendr exposes neither function.
unsafe extern "C" {
    fn R_CheckUserInterrupt();
    fn R_ToplevelExec(function: unsafe extern "C" fn(*mut c_void), data: *mut c_void) -> c_int;
}

fn interrupted() -> bool {
    unsafe extern "C" fn check(_: *mut c_void) {
        // SAFETY: on an interrupt R jumps over this frame, which owns nothing to drop.
        unsafe { R_CheckUserInterrupt() }
    }
    // SAFETY: only R's main thread calls this, and `R_ToplevelExec` catches the jump.
    unsafe { R_ToplevelExec(check, std::ptr::null_mut()) == 0 }
}
