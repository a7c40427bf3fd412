//! Another program's assessment, as a model file and its tables.

use super::Study;
use crate::import::{self, Draft, Text};
use crate::input::{Place, Problem, Problems};
use crate::results::Failure;
use crate::store::new_files;
use std::path::Path;

/// Another program's assessment, as a model file and its tables. Every option that is not supported is listed in one error.
///
/// ```no_run
/// let import = otolith::Import::sam("north-sea-cod")?;
/// println!("{}", import.study()?.fit()?.objective);
/// import.write("cod")?;
/// # Ok::<(), otolith::Failure>(())
/// ```
pub struct Import {
    files: Vec<(String, String)>,
    warnings: Vec<String>,
}

impl Import {
    fn of(read: impl FnOnce(&mut Problems) -> Option<Draft>) -> Result<Import, Failure> {
        let mut problems = Problems::default();
        let draft = read(&mut problems);
        let (draft, warnings) = problems.finish(draft)?;
        let import =
            Import { files: draft.files, warnings: warnings.iter().map(Problem::to_string).collect() };
        match import.study() {
            Err(Failure::Input(causes)) => Err(Failure::Input(
                causes.iter().map(|own| format!("these files make no valid model: {own}")).collect(),
            )),
            opened => opened.map(|_| import),
        }
    }

    /// From a folder of SAM's Lowestoft files and its `model.cfg`.
    pub fn sam(folder: impl AsRef<Path>) -> Result<Import, Failure> {
        Import::of_folder(folder.as_ref(), import::sam::import)
    }

    /// From a folder of Stock Synthesis files. If it has a `.par` file, the files include `start.json` with those estimates.
    pub fn ss3(folder: impl AsRef<Path>) -> Result<Import, Failure> {
        Import::of_folder(folder.as_ref(), import::ss3::import)
    }

    fn of_folder(
        folder: &Path,
        read: fn(import::Source, &Place, &mut Problems) -> Option<Draft>,
    ) -> Result<Import, Failure> {
        let place = Place::whole(folder.display());
        folder.is_dir().then_some(()).ok_or_else(|| place.problem("there is no such folder"))?;
        Import::of(|problems| read(&|name| Text::find(folder, name), &place, problems))
    }

    /// From an ASAP 3 data file, as WHAM takes it.
    pub fn asap(file: impl AsRef<Path>) -> Result<Import, Failure> {
        Import::of(|problems| import::asap::import(&problems.keep(Text::open(file.as_ref()))?, problems))
    }

    /// Each file's name and text. The first is `model.yaml`.
    pub fn files(&self) -> &[(String, String)] {
        &self.files
    }

    /// What was not carried over, each with its file and line.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Opens the model, with no file written.
    pub fn study(&self) -> Result<Study, Failure> {
        Study::from_text(&self.files[0].1, self.files[1..].iter().cloned())
    }

    /// Writes all of the files to a folder, or none. It never overwrites one.
    pub fn write(&self, folder: impl AsRef<Path>) -> Result<(), Failure> {
        new_files::write(folder.as_ref(), &self.files)
    }
}
