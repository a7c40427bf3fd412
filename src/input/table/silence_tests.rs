//! No row or cell is dropped, merged or retyped in silence.

use super::source::{FileDetails, parse};
use super::*;
use std::io::Write;

fn open(bytes: impl AsRef<[u8]>) -> Result<Table, String> {
    parse(bytes.as_ref(), &Place::whole("t"), &FileDetails::of(""), "year")
        .map_err(|problem| problem.to_string())
}

fn texts<'a>(table: &'a Table, name: &str) -> Vec<&'a str> {
    let column = table.column(name).unwrap();
    table.rows().map(|row| row.text(column)).collect()
}

/// The line of each warning, which must hold this text.
#[track_caller]
fn warned(table: &Table, text: &str) -> Vec<usize> {
    let warnings = table.warnings();
    assert!(warnings.iter().all(|warning| warning.cause.contains(text)), "{warnings:?}");
    warnings.iter().map(|warning| warning.place.line).collect()
}

#[test]
fn the_account_has_every_row_of_every_reading() {
    let text = "Landings\n# note\nyear,age,catch,cv\nyr,,t,\n1990,1,5,.1\n1991,1,6,.1\n\n1992,1,7,.1\n1993,1,8,.1\n\
                1994,1,9,.1\n# Total,,35,\n";
    let by_year = open(text).unwrap();
    let by_age = parse(text.as_bytes(), &Place::whole("t"), &FileDetails::of(""), "age").unwrap();
    let rows: Vec<Row> = by_year.rows().collect();
    rows[..4].iter().for_each(|row| row.left_out("too early"));
    rows[1].left_out("another reason");
    rows[0].used();
    by_age.rows().nth(3).unwrap().used();
    assert_eq!((texts(&by_year, "catch").len(), texts(&by_age, "age").len()), (5, 5));
    assert_eq!(
        Account::of(&[&by_year, &by_age]).to_string(),
        "t: 9 rows, 2 used
  1 left out (line 1): a title above the header
  2 left out (lines 2, 11): a comment, since it starts with #
  1 left out (line 4): a row of units
  2 left out (lines 6, 8): too early
  1 left out (line 10): not asked for by the model
  2 columns not read: year, cv"
    );
    assert_eq!(by_year.warnings(), []);
}

#[test]
fn an_error_value_is_a_cell() {
    for delimiter in [",", ";", "\t", " "] {
        let text = "video,year\n#N/A,1990\n#NV,1991\n#DIV/0!,1992\n#¡REF!,1993\n#N/A means none\n2,1994\n";
        let table = open(text.replace(',', delimiter)).unwrap();
        let video: Vec<_> =
            table.rows().map(|row| row.number(0).map_err(|problem| problem.place.line)).collect();
        assert_eq!(video, [Ok(None), Ok(None), Err(4), Err(5), Ok(Some(2.0))], "{delimiter:?}");
    }
    let dragged = open("year,catch\n1990,1\n#N/A,#N/A\n").unwrap();
    assert_eq!((texts(&dragged, "year"), warned(&dragged, "error values")), (vec!["1990"], vec![3]));
    let labelled = open("year,area\n1990,north\n1991,#REF!\n1992,south\n").unwrap();
    assert_eq!(labelled.warnings(), []);
    assert_eq!((texts(&labelled, "area").len(), warned(&labelled, "read as a label")), (3, vec![3]));
}

#[test]
fn a_comment_that_looks_like_data_gets_a_warning() {
    let rows = "boat,year,catch\nA,1990,1\nB,1990,2\n";
    for comment in ["#3,1991,5", "\"#3\",1991,5", " # C,1991,5.5,too high"] {
        let table = open(format!("{rows}{comment}\n")).unwrap();
        assert_eq!(
            (texts(&table, "boat").len(), warned(&table, "comments: false")),
            (2, vec![4]),
            "{comment}"
        );
    }
    for comment in
        ["# Total,,3", "#total,1990,3", "# revised, 2021, by \"hand", "# not used: C,1991,5", "####"]
    {
        assert_eq!(open(format!("{rows}{comment}\nC,1992,4\n")).unwrap().warnings(), [], "{comment}");
    }
    assert_eq!(warned(&open("year catch\n1990 1\n# 1991 2\n# 1992 was closed\n").unwrap(), "1 row"), [3]);
    let (text, plain) =
        ("boat,year\n#3,1990\n#4,1990\n", FileDetails { comments: false, ..FileDetails::of("") });
    assert!(open(text).err().unwrap().contains("comments: false"));
    assert_eq!(
        texts(&parse(text.as_bytes(), &Place::whole("t"), &plain, "year").unwrap(), "boat"),
        ["#3", "#4"]
    );
}

#[test]
fn data_taken_for_a_title_or_for_units_get_a_warning() {
    assert_eq!(warned(&open("1988,4\n1989,5\nyear,catch\n1990,1\n").unwrap(), "2 rows (lines 1-2)"), [1]);
    assert_eq!(warned(&open("year,catch\n1989a,5t\n1990,1\n").unwrap(), "taken for units"), [2]);
    assert_eq!(open("Revised,2021,\nfleet,year,catch\n,yr,1000 t\nA,1990,1\n").unwrap().warnings(), []);
}

#[test]
fn tables_pasted_together_must_have_one_order_of_columns() {
    let first = "fleet,year,catch,cv\nA,1990,1,0.1\nA,1991,1,0.1\n";
    let same = open(format!("{first}Fleet,Year,Catch,CV\nB,1990,2,0.1\n")).unwrap();
    assert_eq!((texts(&same, "fleet"), same.warnings()), (vec!["A", "A", "B"], vec![]));
    let swapped = open(format!("{first}fleet,year,cv,catch\nB,1990,0.1,2\n"));
    assert!(swapped.err().unwrap().starts_with("t:4: this is a second header, with `cv`"));
    let renamed = open(format!("{first}fleet,year,catch,se\nB,1990,2,0.1\n")).unwrap();
    assert_eq!(warned(&renamed, "second header"), [4]);
}

#[test]
fn a_column_without_a_name_is_not_lost_in_silence() {
    assert_eq!(warned(&open("year,catch\n1990,1,5\n1991,2,5\n").unwrap(), "R's name of the row"), [1]);
    assert_eq!(warned(&open("year,1,,3\n1990,1,5,2\n").unwrap(), "column 3 has numbers"), [1]);
    for from_r in
        ["year catch\n1 1990 5\n2 1991 6\n", "\"year\" \"catch\"\n\"7\" 1990 5\n", ",year\n7,1990\n"]
    {
        assert_eq!(open(from_r).unwrap().warnings(), []);
    }
}

#[test]
fn a_pair_of_stray_quotes_cannot_swallow_a_row() {
    for rows in ["1990,1,\"\n1991,2,\"\n", "1990,1,\"12\n1991,2,14\"\n"] {
        assert!(open(format!("year,catch,note\n{rows}")).err().unwrap().starts_with("t:2: a quotation mark"));
    }
    let noted = open("year,catch,note\n1990,1,\"wind,\n# rain, hail\"\n1991,2,\n").unwrap();
    assert_eq!(noted.rows().map(|row| row.place().line).collect::<Vec<_>>(), [2, 4]);
}

#[test]
fn a_label_matches_by_its_text() {
    let matched = |labels: &str, wanted: &str| {
        let rows: String = labels.split(' ').map(|label| format!("1990;{label}\n")).collect();
        let table = open(format!("year;code\n{rows}")).unwrap();
        let rows = table.rows().filter(|row| row.holds(1, &[wanted]).unwrap());
        (rows.map(|row| row.text(1)).collect::<Vec<_>>().join(" "), table.warnings().len())
    };
    for (labels, wanted, expected, warnings) in [
        ("007 7 8", "7", "7", 1),
        ("007 7 8", "007", "007", 1),
        ("37E5 3700000 370E4", "37E5", "37E5", 2),
        ("1.1 1.10", "1.10", "1.10", 1),
        ("1 1.0 2", "1", "1 1.0", 0),
        ("1 2", "1.0", "1", 0),
        ("07 12", "7", "07", 0),
        ("0,50 0,75", "0.5", "0,50", 0),
        ("1.10 1.2", "1.1", "1.10", 1),
        ("TRUE FALSE", "yes", "TRUE", 0),
        ("TRUE yes", "yes", "yes", 0),
    ] {
        assert_eq!(matched(labels, wanted), (expected.into(), warnings), "{wanted} in {labels}");
    }
}

#[test]
fn na_is_a_label_where_the_file_shows_it() {
    let missing = |text: &str| open(text).unwrap().rows().map(|row| row.is_missing(1)).collect::<Vec<_>>();
    assert_eq!(missing("year,port\n1990,\"ZA\"\n1990,\"NA\"\n1990,NA\n"), [false, false, true]);
    assert_eq!(missing("year,port\n\"1990\",\"ZA\"\n\"1990\",\"NA\"\n"), [false, true]);
    assert_eq!(missing("year,state\n1990,NC\n1990,NA\n"), [false, true]);
    let flags = open("year,flag\n1990,ZA\n1990,NA\n1990,\n").unwrap();
    assert_eq!(flags.rows().map(|row| row.is_missing(1)).collect::<Vec<_>>(), [false, false, true]);
    assert_eq!(warned(&flags, "Namibia"), [3]);
}

#[test]
fn each_kind_of_workbook_keeps_the_meaning_of_its_cells() {
    // The hidden rows of an .xls workbook cannot be seen.
    for (kind, warnings) in [("xlsx", &[5, 6][..]), ("xls", &[6]), ("ods", &[5, 6])] {
        let path = format!("{}/tests/data/workbooks/trips.{kind}", env!("CARGO_MANIFEST_DIR"));
        let table = open(std::fs::read(path).unwrap()).unwrap();
        assert_eq!(&*table.place.source, "t (sheet Trips)");
        for (column, expected) in [
            ("fleet", ["trawl", "trawl", "line"]),
            ("catch", ["1.5", "2.5", "#N/A"]),
            ("date", ["1990-03-01", "1991-12-31T23:05:09", "2000-02-29"]),
            ("set", ["06:30:00", "08:00:00", "00:20:00"]),
            ("soak", ["26:15:00", "02:00:00", "00:45:00"]),
            ("kept", ["TRUE", "FALSE", "TRUE"]),
            ("code", ["007", "37E5", "1.10"]),
        ] {
            assert_eq!(texts(&table, column)[..3], expected, "{kind}");
        }
        assert_eq!(warned(&table, ""), warnings, "{kind}");
    }
}

#[test]
fn repeats_cannot_take_an_ods_workbook_past_the_limits() {
    let refusal = |rows: usize, text: &str| {
        let content = format!(
            "<table:table table:name='a'><table:table-row table:number-rows-repeated='{rows}'>\
             <table:table-cell office:value-type='string' table:number-columns-repeated='1000'>\
             <text:p>{text}</text:p></table:table-cell></table:table-row></table:table>"
        );
        let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
        for (name, text) in [("mimetype", ""), ("content.xml", &content)] {
            archive.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
            archive.write_all(text.as_bytes()).unwrap();
        }
        open(archive.finish().unwrap().into_inner()).err().unwrap()
    };
    assert!(refusal(20_000, "a").contains("limit of 10000000 cells"));
    assert!(refusal(1000, &"a".repeat(1000)).contains("limit of 256 MB"));
}
