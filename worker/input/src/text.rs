//! A file, or standard input, as text.

use std::{
    fmt,
    fs::File,
    io::{self, IsTerminal, Read},
    path::Path,
};

use crate::{Document, LARGEST_FILE, Problem, document, encoding, tree};

/// A file's text, with no byte-order mark and with every line ending in `\n`.
pub struct Input {
    name: String,
    text: String,
}

impl Input {
    /// Reads the file at `path`, or standard input if that is `-`.
    pub fn read(path: &Path) -> Result<Self, Problem> {
        if path == Path::new("-") {
            if io::stdin().is_terminal() {
                eprintln!("Reading standard input; end it with Ctrl-D.");
            }
            return Self::from_reader("<stdin>", Ok(io::stdin()));
        }
        Self::from_reader(&path.display().to_string(), File::open(path))
    }

    fn from_reader(name: &str, reader: io::Result<impl Read>) -> Result<Self, Problem> {
        let mut bytes = Vec::new();
        let read =
            reader.and_then(|reader| reader.take(LARGEST_FILE as u64 + 1).read_to_end(&mut bytes));
        let message = match read {
            Ok(_) => return Self::from_bytes(name, &bytes),
            Err(error) if error.kind() == io::ErrorKind::NotFound => "there is no such file".into(),
            Err(error) if error.kind() == io::ErrorKind::IsADirectory => {
                "is a directory; name the files in it".into()
            }
            Err(error) => format!("cannot be read: {error}"),
        };
        Err(Problem::new(name, None, message))
    }

    /// Decodes what a file called `name` holds.
    pub fn from_bytes(name: &str, bytes: &[u8]) -> Result<Self, Problem> {
        if bytes.len() > LARGEST_FILE {
            let limit = LARGEST_FILE >> 20;
            let message = format!("is larger than the limit of {limit} MiB; is it the right file?");
            return Err(Problem::new(name, None, message));
        }
        Ok(Self { name: name.to_owned(), text: encoding::decode(name, bytes)? })
    }

    /// The path as it was given, or `<stdin>`.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The text.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// A problem of this file, at `line` unless that is `None`.
    pub fn problem(&self, line: impl Into<Option<usize>>, message: impl fmt::Display) -> Problem {
        Problem::new(&self.name, line, message)
    }

    /// The text as YAML or JSON. The items of a Kubernetes List, or of a bare list, are documents
    /// of their own, and empty documents are passed over.
    pub fn documents(&self) -> Result<Vec<Document>, Problem> {
        Ok(document::from_roots(&self.name, tree::parse(self)?))
    }
}
