//! Values that change by year.

use crate::common::*;

fn objective(folder: &Folder, changes: &[&str]) -> f64 {
    number(&folder.fit(changes)["objective"])
}

#[test]
fn a_table_blocks_and_a_formula_of_one_change_give_one_fit() {
    let folder = Folder::simulated();
    let rows = (1900..2100).map(|year| format!("{year},{}\n", if year < 2010 { 0.2 } else { 0.3 }));
    folder.write("m.csv", "year,m\n".to_string() + &rows.collect::<String>());
    let [table, blocks, formula, steady] = [
        "{by_year: {file: m.csv, column: m}}",
        "{-2009: 0.2, 2010-: 0.3}",
        "'ifelse(year < 2010, 0.2, 0.3)'",
        "0.2",
    ]
    .map(|m| objective(&folder, &["mcb=null", "sensitivity=null", &format!("natural_mortality={m}")]));
    within("blocks", blocks, table, 1e-6);
    within("a formula", formula, table, 1e-6);
    assert!((steady - table).abs() > 0.1);
}

#[test]
fn benchmarks_say_which_biology_they_take() {
    let folder = Folder::simulated();
    let fit = |more: &str| {
        folder.fit(&["mcb=null", "sensitivity=null", "natural_mortality={-2009: 0.2, 2010-: 0.3}", more])
    };
    let (recent, early) = (fit("title=Recent"), fit("benchmarks.biology={mean_of: [2005, 2009]}"));
    assert_eq!(early["benchmark_biology"], "Benchmarks and projections take the mean of 2005-2009 for M.");
    assert_eq!(recent["objective"], early["objective"]);
    assert!(quantity(&recent, "f_spr40") > 1.2 * quantity(&early, "f_spr40"));
}
