//! Files for a user to start from.

use crate::input::{Place, Problems};
use crate::results::{Failure, Outcome};
use std::io::Write;
use std::path::Path;

/// Writes all of the files or none, and never over another.
pub(crate) fn write(dir: &Path, files: &[(impl AsRef<Path>, String)]) -> Outcome {
    let mut problems = Problems::default();
    for path in files.iter().map(|(name, _)| dir.join(name)).filter(|path| path.symlink_metadata().is_ok()) {
        problems.error::<()>(
            &Place::whole(path.display()),
            "this file exists, and Otolith never overwrites one; nothing was written",
        );
    }
    problems.finish(Some(()))?;
    let mut made = Vec::new();
    let written = files.iter().try_for_each(|(name, content)| {
        let path = dir.join(name);
        std::fs::create_dir_all(path.parent().unwrap_or(dir))?;
        let mut file = std::fs::File::create_new(&path)?;
        made.push(path);
        file.write_all(content.as_bytes())
    });
    written.map_err(|error| {
        made.iter().for_each(|path| drop(std::fs::remove_file(path)));
        Failure::Other(format!("cannot write to {}: {error}", dir.display()))
    })
}
