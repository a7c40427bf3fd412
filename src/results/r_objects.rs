//! R objects as text that `dget` reads. `dget` runs its file, so every string is escaped.

use std::fmt::Write;

pub(crate) enum R {
    Text(String),
    Numbers(Vec<f64>),
    /// A numeric vector with names.
    Named(Vec<(String, f64)>),
    List(Vec<(String, R)>),
    /// Its cells by rows, with the names of its rows and of its columns.
    Matrix(Vec<f64>, [Vec<String>; 2]),
    /// Its columns, and the names of its rows. A short column is filled with NA.
    Frame(Vec<(String, Vec<f64>)>, Vec<String>),
}

fn text(out: &mut String, text: &str) {
    out.push('"');
    for c in text.chars().filter(|&c| c != '\0') {
        match c {
            '"' | '\\' => out.extend(['\\', c]),
            ' '..='~' => out.push(c),
            _ => write!(out, "\\U{{{:x}}}", u32::from(c)).expect("a string takes any text"),
        }
    }
    out.push('"');
}

/// `function(item, item, ..)`, in lines short enough for any version of R.
fn call<T>(
    out: &mut String,
    function: &str,
    items: impl IntoIterator<Item = T>,
    mut write: impl FnMut(&mut String, T),
) {
    out.extend([function, "("]);
    for (k, item) in items.into_iter().enumerate() {
        if k > 0 {
            out.push_str(if k % 8 == 0 || function == "list" { ",\n" } else { ", " });
        }
        write(out, item);
    }
    out.push(')');
}

fn numbers(out: &mut String, values: impl IntoIterator<Item = f64>) {
    out.push_str("as.numeric(");
    call(out, "c", values, |out, x| match x.is_finite() {
        true => out.push_str(zmij::Buffer::new().format_finite(x)),
        false => out.push_str(if x.is_nan() {
            "NA"
        } else if x > 0.0 {
            "Inf"
        } else {
            "-Inf"
        }),
    });
    out.push(')');
}

fn texts<'a>(out: &mut String, attribute: &str, values: impl IntoIterator<Item = &'a String>) {
    out.extend([attribute, "as.character("]);
    call(out, "c", values, |out, value| text(out, value));
    out.push(')');
}

impl R {
    pub(crate) fn write(&self, out: &mut String) {
        match self {
            R::Text(value) => return text(out, value),
            R::Numbers(values) => return numbers(out, values.iter().copied()),
            _ => out.push_str("structure("),
        }
        match self {
            R::Named(entries) => {
                numbers(out, entries.iter().map(|entry| entry.1));
                texts(out, ", names = ", entries.iter().map(|entry| &entry.0));
            }
            R::List(entries) => {
                call(out, "list", entries, |out, (_, value)| value.write(out));
                texts(out, ",\nnames = ", entries.iter().map(|entry| &entry.0));
            }
            R::Matrix(cells, [rows, columns]) => {
                numbers(
                    out,
                    (0..columns.len())
                        .flat_map(|column| cells.iter().skip(column).step_by(columns.len()).copied()),
                );
                texts(
                    out,
                    &format!(",\ndim = c({}L, {}L), dimnames = list(", rows.len(), columns.len()),
                    rows,
                );
                texts(out, ", ", columns);
                out.push(')');
            }
            R::Frame(columns, rows) => {
                call(out, "list", columns, |out, (_, values)| {
                    numbers(out, (0..rows.len()).map(|row| values.get(row).copied().unwrap_or(f64::NAN)))
                });
                texts(out, ",\nnames = ", columns.iter().map(|column| &column.0));
                texts(out, ",\nclass = \"data.frame\", row.names = ", rows);
            }
            R::Text(_) | R::Numbers(_) => {}
        }
        out.push(')');
    }
}
