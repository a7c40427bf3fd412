//! The report as data: sections of text, tables and figures.

use super::{Cell, Figure, Table};
use serde::Serialize;

#[derive(Serialize)]
pub(crate) struct Page {
    pub title: String,
    pub sections: Vec<Section>,
    pub tables: usize,
    pub figures: usize,
}

#[derive(Serialize)]
pub(crate) struct Section {
    pub title: String,
    pub blocks: Vec<Block>,
}

#[derive(Serialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
pub(crate) enum Block {
    Text {
        tone: Tone,
        text: String,
    },
    /// A question in bold, and its answer.
    Answer {
        question: String,
        text: String,
    },
    List {
        items: Vec<String>,
    },
    Table {
        number: usize,
        caption: String,
        columns: Vec<String>,
        numeric: Vec<bool>,
        rows: Vec<Vec<String>>,
        /// The table as a file to save.
        csv: String,
    },
    Figure {
        number: usize,
        name: &'static str,
        caption: String,
        #[serde(skip)]
        figure: Figure,
        svg: String,
    },
}

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Tone {
    Plain,
    Good,
    Warning,
    Bad,
}

impl Page {
    pub(crate) fn new(title: &str) -> Page {
        Page { title: title.into(), sections: Vec::new(), tables: 0, figures: 0 }
    }

    /// Starts a section. One that stays empty is left out.
    pub(crate) fn section(&mut self, title: &str) {
        self.sections.pop_if(|last| last.blocks.is_empty());
        self.sections.push(Section { title: title.into(), blocks: Vec::new() });
    }

    fn push(&mut self, block: Block) {
        self.sections.last_mut().expect("a page starts with a section").blocks.push(block);
    }

    pub(crate) fn text(&mut self, tone: Tone, text: impl Into<String>) {
        let text = text.into();
        if !text.is_empty() {
            self.push(Block::Text { tone, text });
        }
    }

    pub(crate) fn answer(&mut self, question: &str, text: impl Into<String>) {
        self.push(Block::Answer { question: question.into(), text: text.into() });
    }

    pub(crate) fn list(&mut self, items: Vec<String>) {
        if !items.is_empty() {
            self.push(Block::List { items });
        }
    }

    pub(crate) fn table(&mut self, caption: impl Into<String>, table: &Table) {
        self.tables += 1;
        self.push(Block::Table {
            number: self.tables,
            caption: caption.into(),
            columns: table.columns.clone(),
            numeric: (0..table.columns.len()).map(|column| table.is_numeric(column)).collect(),
            rows: table.rows.iter().map(|row| row.iter().map(Cell::for_reading).collect()).collect(),
            csv: table.with_signed_numbers().to_csv(),
        });
    }

    /// `name` goes into the name of the figure's file. A figure without panels is left out.
    pub(crate) fn figure(&mut self, name: &'static str, caption: impl Into<String>, figure: Figure) {
        if !figure.panels.is_empty() {
            self.figures += 1;
            self.push(Block::Figure {
                number: self.figures,
                name,
                caption: caption.into(),
                figure,
                svg: String::new(),
            });
        }
    }
}
