//! Rows and cells as they were split, before the header is known.

use crate::input::scalars::finite;
use std::sync::OnceLock;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

/// The error value "not available", as spreadsheets write it in various languages.
const NOT_AVAILABLE: [&str; 14] = [
    "#N/A",
    "#NV",
    "#N/D",
    "#N/D!",
    "#N/B",
    "#I/T",
    "#SAKNAS!",
    "#PUUTTUU!",
    "#HIÁNYZIK",
    "#YOK",
    "#Н/Д",
    "#Δ/Υ",
    "#NENÍ_K_DISPOZICI",
    "#NEDOSTUPNÝ",
];

/// The error values of a formula that failed, apart by spaces.
const FAILURES: &str = "#DIV/0! #REF! #VALUE! #NUM! #NAME? #NULL! #SPILL! #CALC! #ERROR! #FIELD! #BLOCKED! \
    #CONNECT! #BUSY! #UNKNOWN! #GETTING_DATA #DATA! #BEZUG! #WERT! #ZAHL! #VALEUR! #NOMBRE! #NOM? #NUL! \
    #¡DIV/0! #¡REF! #¡VALOR! #¡NUM! #¿NOMBRE? #¡NULO! #VALOR! #NÚM! #NOME? #NULO! #RIF! #VALORE! #NULLO! \
    #DEEL/0! #DELING.DOOR.0! #VERW! #WAARDE! #GETAL! #NAAM? #LEEG! #VERDI! #NAVN? #DIVISION/0! #REFERENCE! \
    #VÆRDI! #REFERENS! #VÄRDEFEL! #OGILTIGT! #NAMN? #JAKO/0! #VIITTAUS! #ARVO! #LUKU! #NIMI? #DZIEL/0! #ADR! \
    #ARG! #LICZBA! #NAZWA? #ДЕЛ/0! #ССЫЛКА! #ЗНАЧ! #ЧИСЛО! #ИМЯ? #ПУСТО!";

#[derive(Clone)]
pub(crate) struct Cell {
    pub text: Box<str>,
    /// Known at once in a workbook, and in a text file once its style of numbers is.
    pub number: Option<f64>,
    pub is_quoted: bool,
    pub spans_lines: bool,
}

impl Cell {
    pub(crate) fn new(text: &str) -> Cell {
        Cell { text: text.trim().into(), number: None, is_quoted: false, spans_lines: false }
    }

    /// Whether it is empty, or one of the usual words for a missing value.
    pub(crate) fn is_blank(&self) -> bool {
        self.number.is_none()
            && (["", "NA", "N/A", "NaN"].iter().any(|blank| blank.eq_ignore_ascii_case(&self.text))
                || is_not_available(&self.text))
    }

    /// Whether it is a spreadsheet's error value, such as `#N/A` or `#DIV/0!`.
    pub(crate) fn is_error(&self) -> bool {
        is_error(&self.text)
    }
}

fn is_not_available(text: &str) -> bool {
    text.starts_with('#') && NOT_AVAILABLE.iter().any(|error| error.eq_ignore_ascii_case(text))
}

fn is_error(text: &str) -> bool {
    text.starts_with('#') && (is_not_available(text) || FAILURES.split(' ').any(|error| error == text))
}

/// Whether a row whose first cell is this text is a comment.
pub(crate) fn starts_comment(text: &str) -> bool {
    text.starts_with('#') && !is_error(text)
}

pub(crate) struct Record {
    pub line: usize,
    pub cells: Vec<Cell>,
    pub is_comment: bool,
    pub mark: Mark,
}

impl Record {
    /// Without `comments`, a first cell that starts with `#` is a cell like any other.
    pub(crate) fn new(line: usize, cells: Vec<Cell>, comments: bool) -> Record {
        let is_comment = comments && cells.first().is_some_and(|cell| starts_comment(&cell.text));
        Record { line, cells, is_comment, mark: Mark::default() }
    }

    /// The count of cells up to the last that holds something.
    pub(crate) fn filled(&self) -> usize {
        self.cells.iter().rposition(|cell| !cell.text.is_empty()).map_or(0, |last| last + 1)
    }

    pub(crate) fn has_a_number(&self) -> bool {
        let could_be =
            |text: &str| text.contains(|c: char| c.is_ascii_digit()) && !text.contains(char::is_alphabetic);
        self.cells.iter().any(|cell| could_be(&cell.text) || finite(&cell.text).is_some())
    }

    pub(crate) fn has_only_errors(&self) -> bool {
        self.cells.first().is_some_and(Cell::is_error)
            && self.cells.iter().all(|cell| cell.is_error() || cell.is_blank())
    }

    /// Whether it may be the header, the units or the first row of data.
    pub(crate) fn has_content(&self) -> bool {
        let is_note = self.cells.first().is_some_and(Cell::is_error) && !self.has_a_number();
        !self.is_comment && !is_note
    }

    /// The texts of its cells, up to the last that holds something.
    pub(crate) fn texts(&self) -> impl Iterator<Item = &str> {
        self.cells[..self.filled()].iter().map(|cell| &*cell.text)
    }
}

/// A flag that is raised once, and then only read, so that threads do not contend for it.
#[derive(Default)]
pub(crate) struct Flag(AtomicBool);

impl Flag {
    pub(crate) fn raise(&self) {
        if !self.is_raised() {
            self.0.store(true, Relaxed);
        }
    }

    pub(crate) fn is_raised(&self) -> bool {
        self.0.load(Relaxed)
    }
}

/// One row's entry in the ledger.
#[derive(Default)]
pub(crate) struct Mark {
    pub used: Flag,
    /// Why the row was first left out.
    pub reason: OnceLock<Box<str>>,
}
