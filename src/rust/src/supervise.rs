//! Runs the core on other threads while R's own watches for Ctrl-C and reports progress.

use std::any::Any;
use std::ffi::{c_int, c_void};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use emtest_core::{Error, Monitor};
use extendr_api::{Function, GetSexp, Language, List, Robj, SEXP, base_env, list};

const POLL: Duration = Duration::from_millis(100);

pub enum Failure {
    Core(Error),
    /// An error that R raised while it waited, such as that of a time limit.
    Raised(Robj),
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
        Failure::Raised(condition) => return list!(condition = condition),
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
/// `on_progress` is called with the replicates finished, and those that reached the statistic.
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
        let mut stopped = None;
        loop {
            match receiver.recv_timeout(POLL) {
                // A stop stands even if the work finished first: R has already consumed the signal.
                Ok(outcome) => return stopped.map_or_else(|| Ok(outcome??), Err),
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(Failure::Panic("the work was lost".to_owned()));
                }
                Err(RecvTimeoutError::Timeout) if stopped.is_none() => {
                    let (finished, reached) = monitor.progress();
                    let report = on_progress.as_ref().map(|report| {
                        let parts =
                            [report.into(), (finished as f64).into(), (reached as f64).into()];
                        Language::from_values::<[Robj; 3]>(parts).into()
                    });
                    stopped = attend_to_r(report).err();
                    if stopped.is_some() {
                        monitor.cancel();
                    }
                }
                Err(RecvTimeoutError::Timeout) => {}
            }
        }
    })
}

// SAFETY: these are the signatures in R's headers. extendr exposes none of the functions.
#[allow(improper_ctypes, reason = "a SEXP is only ever passed as a pointer")]
unsafe extern "C" {
    fn R_CheckUserInterrupt();
    fn Rf_eval(call: SEXP, environment: SEXP) -> SEXP;
    fn R_ToplevelExec(function: unsafe extern "C" fn(*mut c_void), data: *mut c_void) -> c_int;
    fn R_tryCatchError(
        body: unsafe extern "C" fn(*mut c_void) -> SEXP,
        body_data: *mut c_void,
        handler: unsafe extern "C" fn(SEXP, *mut c_void) -> SEXP,
        handler_data: *mut c_void,
    ) -> SEXP;
}

/// Lets R notice Ctrl-C and time limits, and evaluates `call`. R reports either by a jump, which
/// must not cross Rust's frames. So errors are caught as values, and any other jump is an interrupt.
fn attend_to_r(call: Option<Robj>) -> Result<(), Failure> {
    struct Visit {
        call: Robj,
        environment: Robj,
        error: Option<Robj>,
    }
    unsafe extern "C" fn body(visit: *mut c_void) -> SEXP {
        // SAFETY: the visit outlives the call, and this frame owns nothing to drop on a jump.
        unsafe {
            let visit = visit.cast::<Visit>();
            R_CheckUserInterrupt();
            Rf_eval((*visit).call.get(), (*visit).environment.get())
        }
    }
    unsafe extern "C" fn keep(error: SEXP, visit: *mut c_void) -> SEXP {
        // SAFETY: R passes a valid condition, which the `Robj` protects from here on.
        unsafe { (*visit.cast::<Visit>()).error = Some(Robj::from_sexp(error)) };
        error
    }
    unsafe extern "C" fn catching_errors(visit: *mut c_void) {
        // SAFETY: as in `body`.
        unsafe { R_tryCatchError(body, visit, keep, visit) };
    }

    let mut visit =
        Visit { call: call.unwrap_or_default(), environment: base_env().into(), error: None };
    // SAFETY: only R's main thread calls this, and `R_ToplevelExec` catches the jump.
    let returned = unsafe { R_ToplevelExec(catching_errors, (&raw mut visit).cast()) != 0 };
    match visit.error {
        Some(condition) => Err(Failure::Raised(condition)),
        None if returned => Ok(()),
        None => Err(Error::Interrupted.into()),
    }
}
