/// Why a computation gave no result. The caller words the message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Error {
    /// The caller cancelled it.
    Interrupted,
    /// No starting point gives every row a mean that the family allows.
    NoValidStart,
    /// One subgroup reproduces the response exactly, so there is no dispersion to estimate.
    ExactFit,
    /// The limit law has no variance in some subgroup.
    DegenerateLimit,
    /// A factorisation failed, or a value overflowed.
    Numerical,
    /// The arguments break a documented precondition.
    Invalid(&'static str),
}

pub type Result<T> = std::result::Result<T, Error>;

/// Keeps an interrupt or a bug as an error, and turns any other failure into `None`.
pub(crate) fn unless_failed<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Err(error @ (Error::Interrupted | Error::Invalid(_))) => Err(error),
        other => Ok(other.ok()),
    }
}
