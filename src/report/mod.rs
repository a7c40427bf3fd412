//! Draws a page: one HTML file that needs no network, and each of its figures as an SVG file.

mod svg;

use crate::results::page::Block;
use crate::results::{Output, Page};
use minijinja::Environment;
use std::fmt::Write;

/// The page as `NAME.html`. The files of its figures start with the `prefix`.
pub(crate) fn render(mut page: Page, [name, prefix]: [&str; 2]) -> Output {
    let mut output = Output::default();
    page.sections.retain(|section| !section.blocks.is_empty());
    for block in page.sections.iter_mut().flat_map(|section| &mut section.blocks) {
        match block {
            Block::Figure { number, name, figure, svg, .. } => {
                *svg = figure.to_svg().unwrap_or_default();
                output.file(format!("figures/{prefix}{number:02}-{name}.svg"), svg.as_str());
            }
            Block::Table { csv, .. } => *csv = data_url(csv),
            _ => {}
        }
    }
    // The name's ending turns on HTML escaping.
    let template = include_str!("../../templates/report.html");
    let html = Environment::new().render_named_str("report.html", template, minijinja::value::Serde(&page));
    output.file(format!("{name}.html"), html.expect("the template is valid"));
    output
}

/// A link that holds a CSV file, in characters that need no escaping. Excel needs a byte-order mark beyond ASCII.
fn data_url(csv: &str) -> String {
    let mut url = format!("data:text/csv;charset=utf-8,{}", if csv.is_ascii() { "" } else { "%EF%BB%BF" });
    for byte in csv.bytes() {
        match byte.is_ascii_alphanumeric() || b",.-_".contains(&byte) {
            true => url.push(byte.into()),
            false => write!(url, "%{byte:02X}").expect("a string takes any text"),
        }
    }
    url
}
