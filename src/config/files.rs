//! Opens the files that a config reads. A build without the feature `files` opens none.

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
