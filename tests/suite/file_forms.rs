//! Files as people save them give the same fit as the clean ones.

use crate::common::*;
use std::io::Write;

type Cells = Vec<Vec<String>>;
const TABLES: [&str; 5] = ["life_history", "landings", "discards", "indices", "ages"];

fn cells(folder: &Folder, name: &str) -> Cells {
    let text = folder.read(&format!("{name}.csv"));
    text.lines()
        .filter(|line| !line.starts_with('#'))
        .map(|line| line.split(',').map(String::from).collect())
        .collect()
}

fn joined(rows: &Cells, between: &str, end: &str) -> String {
    rows.iter().map(|row| row.join(between) + end).collect()
}

/// Rewrites the starting model's files, and expects the same objective to the last bit.
#[track_caller]
fn same_fit(rewrite: impl Fn(&Folder), changes: &[&str]) {
    let folder = Folder::simulated();
    let clean = folder.fit(&[]);
    rewrite(&folder);
    assert_eq!(folder.fit(changes)["likelihood"], clean["likelihood"]);
}

fn each_table(rewrite: impl Fn(Cells) -> Vec<u8>) -> impl Fn(&Folder) {
    move |folder| {
        TABLES.iter().for_each(|name| folder.write(&format!("{name}.csv"), rewrite(cells(folder, name))))
    }
}

#[test]
fn from_excel_abroad() {
    let abroad = |mut rows: Cells| {
        rows[0].iter_mut().for_each(|name| *name = format!(" {} ", name.to_uppercase()));
        rows[1..].reverse();
        rows.iter_mut().for_each(|row| row.reverse());
        let text =
            format!("Pêche côtière;;\r\n;;\r\n{};;\r\n", joined(&rows, ";", ";;\r\n").replace('.', ","));
        encoding_rs::WINDOWS_1252.encode(&text).0.to_vec()
    };
    same_fit(each_table(abroad), &[]);
    let utf16 = |text: String| {
        format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>()
    };
    same_fit(each_table(|rows| utf16(joined(&rows, "\t", "\r"))), &[]);
    same_fit(
        |folder| folder.write("model.yaml", utf16(folder.read("model.yaml").replace('\n', "\r\n"))),
        &[],
    );
}

#[test]
fn from_r() {
    let written = |between: &'static str, corner: &'static str| {
        move |mut rows: Cells| {
            rows[0].iter_mut().for_each(|name| {
                *name =
                    if name.parse::<i32>().is_ok() { format!("\"X{name}\"") } else { format!("\"{name}\"") }
            });
            rows.iter_mut().enumerate().skip(1).for_each(|(k, row)| row.insert(0, format!("\"{k}\"")));
            (corner.to_string() + &joined(&rows, between, "\n")).into_bytes()
        }
    };
    same_fit(each_table(written(",", "\"\",")), &[]);
    same_fit(each_table(written("   ", "")), &[]);
}

#[test]
fn wide_with_missing_years_under_a_windows_path() {
    let wide = |folder: &Folder| {
        let (landings, index) = (cells(folder, "landings"), cells(folder, "indices"));
        let rows = (1..=35).map(|k| {
            let survey = if k > 5 { &index[k - 5][2] } else { ["NA", ""][k % 2] };
            format!("{}.0,{},{},{survey},0.05,0.1\n", landings[k][1], landings[k + 35][2], landings[k][2])
        });
        folder.write(
            "données/all.csv",
            format!(
                "Year,Recreational,Commercial,Survey,CV commercial,recreational_cv\n{}",
                rows.collect::<String>()
            ),
        );
    };
    let paths = ["fleets.commercial.landings", "fleets.recreational.landings", "indices.survey.index"]
        .map(|series| format!("{series}.file=.\\données\\all.csv"));
    same_fit(wide, &[&paths[0], &paths[1], &paths[2], "indices.survey.index.cv=0.2"]);
}

#[test]
fn percentages_where_a_key_says_so() {
    let folder = Folder::simulated();
    let (clean, mut rows) = (folder.fit(&[]), cells(&folder, "ages"));
    for row in &mut rows[1..] {
        let n: f64 = row[2].parse().unwrap();
        row[3..]
            .iter_mut()
            .for_each(|count| *count = (100.0 * count.parse::<f64>().unwrap() / n).to_string());
    }
    folder.write("ages.csv", joined(&rows, ",", "\n"));
    folder.write("model.yaml", folder.read("model.yaml").replace("values: counts", "values: percentages"));
    relatively("objective", number(&folder.fit(&[])["objective"]), number(&clean["objective"]), 1e-12);
    folder
        .try_step("check", &["indices.survey.ages.values=null"])
        .exits(2)
        .says("say so with the key `values`");
}

/// The least that makes an .xlsx workbook, with each table under a title and right of an empty column.
fn workbook(sheets: &[(&str, Cells)]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    let mut add = |name: &str, content: String| {
        archive.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(content.as_bytes()).unwrap();
    };
    let relations = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let (mut listed, mut linked) = (String::new(), String::new());
    for (k, (name, rows)) in sheets.iter().enumerate() {
        listed += &format!("<sheet name='{name}' sheetId='{k}' r:id='r{k}'/>");
        linked +=
            &format!("<Relationship Id='r{k}' Type='{relations}/worksheet' Target='worksheets/{k}.xml'/>");
        let titled = [vec![vec!["Data by year".to_string()], Vec::new()], rows.clone()].concat();
        let rows = titled.iter().zip(1..).flat_map(|(row, line)| {
            let cells = row.iter().zip('B'..).map(|(text, column)| match text.parse::<f64>() {
                Ok(_) => format!("<c r='{column}{line}'><v>{text}</v></c>"),
                Err(_) if text.starts_with('=') => {
                    format!("<c r='{column}{line}'><f>{}</f><v></v></c>", &text[1..])
                }
                Err(_) => format!("<c r='{column}{line}' t='inlineStr'><is><t>{text}</t></is></c>"),
            });
            [format!("<row r='{line}'>{}</row>", cells.collect::<String>())]
        });
        add(
            &format!("xl/worksheets/{k}.xml"),
            format!("<worksheet><sheetData>{}</sheetData></worksheet>", rows.collect::<String>()),
        );
    }
    add(
        "_rels/.rels",
        format!(
            "<Relationships><Relationship Id='w' Type='{relations}/officeDocument' Target='xl/workbook.xml'/></Relationships>"
        ),
    );
    add("xl/workbook.xml", format!("<workbook xmlns:r='{relations}'><sheets>{listed}</sheets></workbook>"));
    add("xl/_rels/workbook.xml.rels", format!("<Relationships>{linked}</Relationships>"));
    archive.finish().unwrap().into_inner()
}

#[test]
fn sheets_of_a_workbook() {
    let in_sheets = |folder: &Folder| {
        folder.write("stock.xlsx", workbook(&TABLES.map(|name| (name, cells(folder, name)))));
        let model = TABLES.iter().fold(folder.read("model.yaml"), |model, name| {
            model.replace(&format!("{name}.csv"), &format!("{{path: stock.xlsx, sheet: {name}}}"))
        });
        folder.write("model.yaml", model);
        folder
            .try_step("check", &["indices.survey.index.file=stock.xlsx"])
            .exits(2)
            .says("it has the sheets life_history, landings");
    };
    same_fit(in_sheets, &[]);
}

#[test]
fn a_sheet_may_have_units_but_no_formula_without_its_value() {
    let folder = Folder::simulated();
    let (mut rows, change) = (cells(&folder, "indices"), ["indices.survey.index.file=index.xlsx"]);
    rows.insert(1, ["", "", "fish per 100 hooks", ""].map(String::from).into());
    folder.write("index.xlsx", workbook(&[("Survey", rows.clone())]));
    assert_eq!(folder.fit(&change)["likelihood"], folder.fit(&[])["likelihood"]);
    rows[3][2] = "=D5*1.1".into();
    folder.write("index.xlsx", workbook(&[("Survey", rows)]));
    folder
        .try_step("check", &change)
        .exits(2)
        .says("(sheet Survey):6: ")
        .says("a formula with no saved value");
}
