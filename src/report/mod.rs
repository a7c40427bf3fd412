//! Draws a page: one HTML file that needs no network, and each of its figures as an SVG file.

mod svg;

use crate::results::page::Block;
use crate::results::{Output, Page};
use minijinja::Environment;

pub(crate) fn render(mut page: Page) -> Output {
    let mut output = Output::default();
    for block in page.sections.iter_mut().flat_map(|section| &mut section.blocks) {
        if let Block::Figure { number, name, figure, svg, .. } = block {
            *svg = figure.to_svg().unwrap_or_default();
            output.file(format!("figures/{number:02}-{name}.svg"), svg.as_str());
        }
    }
    // The name's ending turns on HTML escaping.
    let template = include_str!("../../templates/report.html");
    let html = Environment::new().render_named_str("report.html", template, minijinja::value::Serde(&page));
    output.file("report.html", html.expect("the template is valid"));
    output
}
