//! Each of our parsers on arbitrary bytes, with all that is then done to what it read. Each says
//! whether the bytes were accepted.

use crate::engine::{Parameter, Parameters};
use crate::import::{self, Draft, Text};
use crate::input::Problems;
use crate::input::table::{Tables, parse_file};
use crate::input::{Change, Document, Files, Node, Place, estimates, text, yaml};
use crate::models;
use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock};

pub(crate) const TEMPLATES: [&str; 6] =
    ["catch-at-age", "production", "simulation", "cpue", "state-space", "two-sex"];

pub(crate) fn template(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("templates").join(name).join("model.yaml")
}

/// Opened once, so that their tables are read once.
static DOCUMENTS: LazyLock<[Document; 6]> = LazyLock::new(|| {
    TEMPLATES.map(|name| {
        models::document(Files::Folder(template(name).with_file_name("")), &template(name), &[])
            .expect("a template is valid")
    })
});

/// Checks a model as `check` does.
fn build(document: Document) -> bool {
    models::open(document).is_ok_and(|(model, _)| model.check(false).is_ok())
}

/// The first byte picks a template, and the rest is text.
fn with_template(bytes: &[u8]) -> Option<(&'static Document, String)> {
    let (first, rest) = bytes.split_first()?;
    Some((&DOCUMENTS[usize::from(*first) % TEMPLATES.len()], text::decode(rest, &Place::whole("text")).ok()?))
}

pub(crate) fn table(bytes: &[u8]) -> bool {
    let Ok(table) = parse_file(bytes, &Place::whole("table"), "year") else { return false };
    std::hint::black_box((table.bins(), table.owner_column()));
    for (row, column) in table.rows().flat_map(|row| (0..table.header.len()).map(move |column| (row, column)))
    {
        assert!(row.number(column).ok().flatten().is_none_or(f64::is_finite));
        drop((row.whole(column), row.holds(column, &["1", "a"])));
    }
    drop(table.warnings());
    true
}

/// A `--set` to each line.
pub(crate) fn changes(bytes: &[u8]) -> bool {
    let changed = |(document, text): (&Document, String)| {
        document.with(&text.lines().map(Change::parse).collect::<Result<Vec<_>, _>>().ok()?).ok()
    };
    with_template(bytes).and_then(changed).is_some_and(build)
}

/// A whole model file, with a template's tables.
pub(crate) fn model(bytes: &[u8]) -> bool {
    let document = |(template, text): (&Document, String)| {
        // No file is at hand for `set` or `extends` to name.
        let files = Files::Memory(Arc::new([("model".into(), text.into())].into()));
        let mut document = models::document(files, Path::new("model"), &[]).ok()?;
        document.tables = Arc::<Tables>::clone(&template.tables);
        Some(document)
    };
    with_template(bytes).and_then(document).is_some_and(build)
}

/// As a curve, and as the terms of a regression.
pub(crate) fn formula(bytes: &[u8]) -> bool {
    let kind = yaml::Kind::Scalar(String::from_utf8_lossy(bytes).into());
    let value = Node::new(Place::whole("formula"), kind);
    let uses = [(0, "curves.m_at_age"), (3, "formula")].map(|(template, path)| {
        DOCUMENTS[template].with(&[Change { path: path.into(), value: value.clone() }]).is_ok_and(build)
    });
    uses.contains(&true)
}

/// A `.par` or a `fit.json`.
pub(crate) fn starts(bytes: &[u8]) -> bool {
    let (mut parameters, place) = (Parameters::default(), Place::whole("start"));
    parameters.add(Parameter::scalar("a", 1.0));
    parameters.add(Parameter::vector("b", vec![1990, 1991], 0.0));
    let start = text::decode(bytes, &place).and_then(|text| estimates::parse(&text, &place, &parameters));
    start.inspect(|start| assert!(start.cells(&parameters).iter().all(|cell| cell.is_finite()))).is_ok()
}

pub(crate) fn examples_of(program: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/import").join(program)
}

/// The name and the bytes of each of a program's example files.
fn folder(program: &str) -> Vec<(String, Vec<u8>)> {
    let entries = examples_of(program).read_dir().expect("the examples are in the source").flatten();
    let mut files = Vec::from_iter(entries.map(|own| {
        (own.file_name().to_string_lossy().into(), std::fs::read(own.path()).expect("it can be read"))
    }));
    files.sort();
    files
}

/// Each of those files, after a byte that says which it is.
pub(crate) fn imported(program: &str) -> Vec<Vec<u8>> {
    folder(program).into_iter().zip(0..).map(|((_, bytes), k)| [vec![k], bytes].concat()).collect()
}

fn is_valid(draft: Option<Draft>) -> bool {
    let files = |own: Draft| {
        Files::Memory(Arc::new(own.files.into_iter().map(|(name, text)| (name, text.into())).collect()))
    };
    draft.and_then(|own| models::document(files(own), Path::new("model.yaml"), &[]).ok()).is_some_and(build)
}

/// An example folder, in which the first byte picks the file that the rest replaces.
fn import_folder(
    program: &str,
    bytes: &[u8],
    import: fn(import::Source, &Place, &mut Problems) -> Option<Draft>,
) -> bool {
    let (Some((first, rest)), mut files, mut problems) =
        (bytes.split_first(), folder(program), Problems::default())
    else {
        return false;
    };
    let replaced = usize::from(*first) % files.len();
    files[replaced].1 = rest.into();
    let source =
        |name: &str| files.iter().find(|own| own.0 == name).map(|own| Text::new(&own.1, Place::whole(name)));
    is_valid(import(&source, &Place::whole(program), &mut problems).filter(|_| problems.errors.is_empty()))
}

pub(crate) fn sam(bytes: &[u8]) -> bool {
    import_folder("sam", bytes, import::sam::import)
}

pub(crate) fn ss3(bytes: &[u8]) -> bool {
    import_folder("ss3", bytes, import::ss3::import)
}

pub(crate) fn asap(bytes: &[u8]) -> bool {
    let mut problems = Problems::default();
    let draft = Text::new(bytes, Place::whole("asap"))
        .ok()
        .and_then(|text| import::asap::import(&text, &mut problems));
    is_valid(draft.filter(|_| problems.errors.is_empty()))
}
