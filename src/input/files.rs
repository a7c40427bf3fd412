//! Where a model file and its tables are: in a folder, or in memory.

use super::{Node, Place, Problem, limits, text, yaml};
use crate::words::suggestion;
use sha2::{Digest, Sha256};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

#[derive(Clone)]
pub(crate) enum Files {
    Folder(PathBuf),
    Memory(Arc<BTreeMap<String, Vec<u8>>>),
}

impl Files {
    /// The path of a file from its name, which may have either kind of slash.
    pub(crate) fn locate(&self, name: &str) -> PathBuf {
        let Files::Folder(folder) = self else { return name.into() };
        let name = name.replace('\\', "/");
        // A fuzzer's paths stay in the folder.
        folder.join(if cfg!(fuzzing) { name.replace('/', "_") } else { name })
    }

    pub(crate) fn has(&self, name: &str) -> bool {
        if let Files::Memory(files) = self { files.contains_key(name) } else { self.locate(name).is_file() }
    }

    /// A file's bytes, or why they cannot be had.
    pub(crate) fn bytes(&self, path: &Path, limit: u64) -> Result<Vec<u8>, String> {
        let Files::Memory(files) = self else { return text::bytes(path, limit) };
        let name = path.to_string_lossy();
        match files.get(&*name) {
            Some(bytes) if bytes.len() as u64 > limit => Err(text::too_large(limit)),
            Some(bytes) => Ok(bytes.clone()),
            None => Err(format!("none of this name was given{}", suggestion(&name, files.keys()))),
        }
    }

    pub(crate) fn text(&self, path: &Path, limit: u64) -> Result<(String, Place), Problem> {
        let place = Place::whole(path.display());
        let bytes =
            self.bytes(path, limit).map_err(|cause| place.problem(format!("cannot be read: {cause}")))?;
        Ok((text::decode(&bytes, &place)?, place))
    }

    pub(crate) fn yaml(&self, path: &Path) -> Result<Node, Problem> {
        let (text, place) = self.text(path, limits::MODEL_FILE_BYTES)?;
        yaml::parse(&text, &place, true)
    }
}

/// The first 128 bits of SHA-256, in hexadecimal.
pub(crate) fn digest(bytes: &[u8]) -> String {
    Sha256::digest(bytes)[..16].iter().map(|byte| format!("{byte:02x}")).collect()
}
