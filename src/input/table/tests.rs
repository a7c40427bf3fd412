use super::source::{FileDetails, parse};
use super::*;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn details() -> FileDetails {
    FileDetails::of("")
}

/// Each row's year and catch.
fn read_with(bytes: &[u8], details: &FileDetails) -> Result<Vec<(i32, Option<f64>)>, String> {
    let read = || {
        let table = parse(bytes, &Place::whole("t.csv"), details, "year")?;
        let (year, catch) = (table.column("year")?, table.column("total_catch")?);
        table.rows().map(|row| Ok((row.whole(year)?, row.number(catch)?))).collect::<Result<_, Problem>>()
    };
    read().map_err(|problem| problem.to_string())
}

fn read(text: &str) -> Result<Vec<(i32, Option<f64>)>, String> {
    read_with(text.as_bytes(), &details())
}

const CLEAN: &str = "year,total_catch\n1990,1234.5\n1991,NA\n1992,0.25\n";

#[test]
fn every_form_reads_as_the_clean_file() {
    let forms = [
        "\u{feff}year,total_catch\r\n1990,1234.5\r\n1991,\r\n1992,0.25\r\n",
        "year,total_catch\r1990,1234.5\r1991,NA\r1992,.25",
        "year;total_catch\n1990;1.234,5\n1991;\n1992;0,25\n",
        "sep=;\nyear;total_catch;;\n1990;1 234,5;;\n;;;\n1991;NA;;\n1992;2,5E-01;;\n",
        "Landings\nyear,total_catch\nyr,1000 t\n1990,1234.5\n1991,NA\n1992,0.25\n",
        "Total Catch\tYEAR\n1234.5\t1990.0\n\t1991.0\n0.25\t1992.0\n",
        "Catch by year, \"final\n# in tonnes\n\n year  total.catch\n 1990  1,234.5\n\n 1991  NA\n 1992  0.25\n",
        "Catch, year, and more\n\"\",\"year\",\"total_catch\"\n\"1\",1990,\"1,234.5\"\n\"2\",1991,NA\n\"3\",1992,\"0.25\"\n",
        "\"year\" \"total_catch\"\n\"1\" 1990 1234.5\n\"2\" 1991 NA\n\"3\" 1992 0.25\n",
    ];
    let clean = read(CLEAN).unwrap();
    assert_eq!(clean, [(1990, Some(1234.5)), (1991, None), (1992, Some(0.25))]);
    for form in forms {
        assert_eq!(read(form).as_ref(), Ok(&clean), "{form}");
    }
    let titled = format!("Pêche côtière\n{CLEAN}");
    let little: Vec<u8> = titled.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let big: Vec<u8> = format!("\u{feff}{titled}").encode_utf16().flat_map(u16::to_be_bytes).collect();
    for bytes in [little, big, encoding_rs::WINDOWS_1252.encode(&titled).0.to_vec()] {
        assert_eq!(read_with(&bytes, &details()).as_ref(), Ok(&clean));
    }
}

#[test]
fn what_is_ambiguous_names_the_key_that_settles_it() {
    let grouped = "year,total_catch\n\n# note\n1990,\"1,234\"\n";
    assert!(
        read(grouped)
            .unwrap_err()
            .starts_with("t.csv:4: in the column `total_catch`, `1,234` may be 1234 or 1.234. Say which")
    );
    let stated = FileDetails { decimal: Some(numbers::Decimal::Comma), ..details() };
    assert_eq!(read_with(grouped.as_bytes(), &stated), Ok(vec![(1990, Some(1.234))]));
    assert!(read("year;total_catch\n1990;1.234\n1991;0,5\n").unwrap_err().contains("may be 1234 or 1.234"));
    assert!(read("year;total_catch\n1990;1.5\n1991;0,5\n1992;0,7\n").unwrap_err().starts_with("t.csv:2:"));

    let coded = "year,total_catch\n1990,-999.0\n";
    assert!(read(coded).unwrap_err().contains("missing: -999"));
    assert_eq!(
        read_with(coded.as_bytes(), &FileDetails { missing: vec!["-999".into()], ..details() }),
        Ok(vec![(1990, None)])
    );
}

#[test]
fn a_broken_row_is_refused_by_its_line() {
    assert_eq!(
        read("year,total_catch\n1990,1\n1991,1,5\n").unwrap_err(),
        "t.csv:3: this row has 3 cells, but the header on line 1 has 2 columns"
    );
    assert!(
        read("year,total_catch,note\n1990,1,\"open\n1991,2,x\n1992,3,y\n")
            .unwrap_err()
            .starts_with("t.csv:2: a quotation mark")
    );
    assert!(read("year,total_catch\nl990,1\n1991,2\n").is_err());
    assert!(read("year,total_catch\n1990,1O\n").unwrap_err().ends_with("`1O` is not a number"));
    assert!(read("year,total_catch,Total catch\n1990,1,2\n").unwrap_err().ends_with("is repeated"));
}

#[test]
fn bins_are_found_under_the_names_that_r_gives_them() {
    let names = ["X", "X.1", "X1", "age 2", "Age.3", "4.0", "X25.", "25+", "n_fish", "table_7"];
    assert_eq!(
        names.map(bin_value),
        [None, None, Some(1.0), Some(2.0), Some(3.0), Some(4.0), Some(25.0), Some(25.0), None, None]
    );
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn no_text_panics(body in "[0-9,;.\t \"#\n\ra-cNAé+-]{0,80}", header in "(year|)[,;\t ]total_catch[,;\n]") {
        if let Err(message) = read(&format!("{header}{body}")) {
            prop_assert!(message.starts_with("t.csv:"));
        }
    }

    #[test]
    fn a_number_is_read_right_or_refused(values in prop::collection::vec((0u32..5_000_000, 0usize..4), 1..6), comma: bool, grouped: bool) {
        let (mark, separator) = if comma { (",", ".") } else { (".", ",") };
        let (mut text, mut exact) = ("year;total_catch\n".to_string(), Vec::new());
        for (digits, places) in values {
            let plain = format!("{:.places$}", f64::from(digits) / 1000.0);
            exact.push((1990, plain.parse().ok()));
            let mut written = plain.replace('.', mark);
            if grouped && plain.split('.').next().unwrap().len() == 4 {
                written.insert_str(1, separator);
            }
            text += &format!("1990;{written}\n");
        }
        match read(&text) {
            Ok(rows) => prop_assert_eq!(rows, exact),
            Err(message) => prop_assert!(message.contains("may be")),
        }
    }
}
