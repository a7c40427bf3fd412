//! `init`: writes a published assessment or a starting model into a folder.

use super::console::Console;
use crate::input::{Place, quoted};
use crate::results::{Failure, Outcome};
use crate::store::new_files;
use crate::words::shell_word;
use std::path::Path;

type Files = &'static [(&'static str, &'static str)];

/// A name, and the files of that folder, compiled into the program.
macro_rules! shipped {
    ($folder:literal, $name:literal: $($file:literal),*) => {
        ($name, &[$(($file, include_str!(concat!("../../", $folder, "/", $name, "/", $file)))),*] as Files)
    };
}

pub(super) const EXAMPLES: &[(&str, Files)] = &[
    shipped!("inputs", "tilefish-2016": "model.yaml", "life_history.csv", "landings.csv", "indices.csv", "age_comps.csv", "length_comps.csv"),
    shipped!("inputs", "deep7-2018": "model.yaml", "diagnostics.yaml", "catch.csv", "cpue.csv", "survey.csv"),
    shipped!("inputs", "deep7-2011": "model.yaml", "scenarios.yaml", "diagnostics.yaml", "catch.csv", "cpue.csv"),
    shipped!("inputs", "hawaii-zones-2008": "model.yaml", "catch.csv", "cpue.csv"),
    shipped!("inputs", "deep7-risk-2008": "model.yaml"),
];

pub(super) const TEMPLATES: &[(&str, Files)] = &[
    shipped!("templates", "catch-at-age": "model.yaml", "life_history.csv", "landings.csv", "discards.csv", "indices.csv", "ages.csv"),
    shipped!("templates", "state-space": "model.yaml", "life_history.csv", "catch.csv", "survey.csv", "stock_weight.csv"),
    shipped!("templates", "two-sex": "model.yaml", "landings.csv", "discards.csv", "survey.csv", "lengths.csv", "ages.csv"),
    shipped!("templates", "production": "model.yaml", "catch.csv", "index.csv"),
    shipped!("templates", "simulation": "model.yaml"),
    shipped!("templates", "cpue": "model.yaml", "logbook.csv"),
    (
        RUST,
        &[
            ("src/main.rs", include_str!("../../templates/rust/main.rs")),
            ("data.csv", include_str!("../../templates/rust/data.csv")),
        ],
    ),
];

/// The template that is a crate, and not a model file.
pub(super) const RUST: &str = "rust";

const PROFILE: &str = include_str!("../../templates/rust/profile.toml");

/// The first line of a model file, by which an editor finds the schema beside it.
const SCHEMA_FILE: &str = "otolith.schema.json";

pub(super) fn names(shipped: &[(&'static str, Files)]) -> clap::builder::PossibleValuesParser {
    shipped.iter().map(|(name, _)| *name).collect::<Vec<_>>().into()
}

/// The name and the text of each file of an example or a template that `otolith init` writes, such as `tilefish-2016`.
pub fn example(name: &str) -> Result<&'static [(&'static str, &'static str)], Failure> {
    let all = || EXAMPLES.iter().chain(TEMPLATES).filter(|(own, _)| *own != RUST);
    all().find(|(own, _)| *own == name).map(|(_, files)| *files).ok_or_else(|| {
        let names = Vec::from_iter(all().map(|(name, _)| *name)).join(", ");
        Place::whole("the examples").problem(format!("there is no {}; they are {names}", quoted(name))).into()
    })
}

pub(super) fn run(dir: &Path, name: &str, console: Console) -> Outcome {
    let shipped = example(name)?.iter();
    let with_pointer = |&(file, content): &(&'static str, &str)| match file.ends_with(".yaml") {
        true => (file, format!("# yaml-language-server: $schema={SCHEMA_FILE}\n{content}")),
        false => (file, content.to_string()),
    };
    let files: Vec<_> = shipped
        .map(with_pointer)
        .chain([(SCHEMA_FILE, format!("{:#}\n", crate::models::json_schema()))])
        .collect();
    new_files::write(dir, &files)?;
    announce(dir, files.len(), console);
    Ok(())
}

/// Says what was written, and what to do with it.
pub(super) fn announce(dir: &Path, files: usize, console: Console) {
    let model = shell_word(&dir.join("model.yaml").to_string_lossy());
    console.result(format!(
        "Wrote {files} files to {}. Next:\n  otolith check {model}\n  otolith assess {model}",
        dir.display()
    ));
}

/// The library is not published, so the crate must be told where it is.
pub(super) fn write_crate(dir: &Path, library: Option<&str>, console: Console) -> Outcome {
    let needed = || {
        Place::whole("--template rust")
            .problem("say where Otolith's source is, with --library PATH or --library GIT_URL")
    };
    let (key, source) = match library.ok_or_else(needed)? {
        url if url.contains("://") => ("git", url.to_string()),
        path => {
            let found = std::path::absolute(path).ok().filter(|path| path.join("Cargo.toml").is_file());
            ("path", found.ok_or_else(|| Place::whole(path).problem("there is no Cargo.toml here; give the folder of Otolith's source, or a URL with its scheme"))?.to_string_lossy().into())
        }
    };
    // A JSON string is also a TOML one.
    let source = serde_json::Value::from(source);
    let manifest = format!(
        "[package]\nname = \"model\"\nversion = \"0.1.0\"\nedition = \"2024\"\n\n[dependencies]\notolith = {{ {key} = {source}, default-features = false }}\n\n[workspace]\n{PROFILE}"
    );
    let shipped = TEMPLATES.iter().filter(|(name, _)| *name == RUST).flat_map(|(_, files)| *files);
    new_files::write(
        dir,
        &shipped
            .map(|&(name, content)| (name, content.into()))
            .chain([("Cargo.toml", manifest)])
            .collect::<Vec<_>>(),
    )?;
    console.result(format!(
        "Wrote a crate to {0}. Next:\n  cd {0}\n  cargo run --release -- fit data.csv",
        shell_word(&dir.to_string_lossy())
    ));
    Ok(())
}
