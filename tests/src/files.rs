//! Reading the file sink's output.

use std::{
    fs,
    path::{Path, PathBuf},
};

use crate::Record;

/// The finished files in a table's directory, in order.
pub fn finished(directory: &Path) -> Vec<PathBuf> {
    list(directory).into_iter().filter(|file| !is_hidden(file)).collect()
}

/// The files in a table's directory that are still being written.
pub fn unfinished(directory: &Path) -> Vec<PathBuf> {
    list(directory).into_iter().filter(|file| is_hidden(file)).collect()
}

/// The records of one file.
#[track_caller]
pub fn read(file: &Path) -> Vec<Record> {
    let mut bytes = fs::read(file).expect("a finished file stays");
    if file.extension().is_some_and(|extension| extension == "zst") {
        bytes = zstd::decode_all(&*bytes).expect("a finished file is whole zstd");
    }
    Record::from_lines(str::from_utf8(&bytes).expect("a finished file is UTF-8"))
}

/// The records of all the finished files in a table's directory.
#[track_caller]
pub fn read_all(directory: &Path) -> Vec<Record> {
    finished(directory).iter().flat_map(|file| read(file)).collect()
}

fn list(directory: &Path) -> Vec<PathBuf> {
    // The directory appears with the table's first record.
    let entries = fs::read_dir(directory).into_iter().flatten();
    let mut files: Vec<_> =
        entries.map(|entry| entry.expect("a directory can be listed").path()).collect();
    files.sort();
    files
}

fn is_hidden(file: &Path) -> bool {
    file.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."))
}
