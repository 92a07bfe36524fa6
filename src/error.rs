//! The error type of the whole crate.

use std::fmt::Display;
use std::path::Path;

/// Why something could not be done. The text names the cause and, where there is one, the cure.
#[derive(Debug, Clone, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The request was refused before any work. The command line exits with 2.
    #[error("{0}")]
    Input(String),
    /// Work began and failed. The command line exits with 1.
    #[error("{0}")]
    Failed(String),
}

/// A result with this crate's [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub(crate) fn reading(path: &Path, cause: impl Display) -> Self {
        Self::Input(format!("cannot read {}: {cause}", path.display()))
    }

    pub(crate) fn writing(path: &Path, cause: impl Display) -> Self {
        Self::Failed(format!("cannot write {}: {cause}", path.display()))
    }
}

/// Returns early with an [`Error::Input`].
macro_rules! refuse {
    ($($text:tt)*) => { return Err($crate::Error::Input(format!($($text)*))) };
}

/// Returns early with an [`Error::Failed`].
macro_rules! fail {
    ($($text:tt)*) => { return Err($crate::Error::Failed(format!($($text)*))) };
}

pub(crate) use {fail, refuse};
