//! The one place where a config opens files.

use std::fs::File;
use std::io::{Error, Result};
use std::path::Path;

pub(super) fn open(path: &Path) -> Result<File> {
    if cfg!(feature = "files") {
        File::open(path)
    } else {
        Err(Error::other("this build of vlamp lacks the feature `files`"))
    }
}
