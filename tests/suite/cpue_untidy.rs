//! Logbooks and formulas with a trouble each: the index is right, or a warning says why it may not be.

use crate::common::*;

fn fault(name: &str) -> Folder {
    Folder::empty().with(&format!("faults/{name}"))
}

fn index(folder: &Folder) -> Vec<f64> {
    folder.table("index").column("index")
}

/// Puts what `change` gives, from an event's number, year and old text, in a column of the logbook.
fn rewrite(folder: &Folder, column: &str, change: impl Fn(usize, i32, &str) -> String) {
    let text = folder.read("logbook.csv");
    let (header, rows) = text.split_once('\n').unwrap();
    let column = header.split(',').position(|name| name == column).unwrap();
    let row = |(k, line): (usize, &str)| {
        let mut cells: Vec<String> = line.split(',').map(String::from).collect();
        cells[column] = change(k, cells[0].parse().unwrap(), &cells[column]);
        cells.join(",") + "\n"
    };
    folder
        .write("logbook.csv", format!("{header}\n{}", String::from_iter(rows.lines().enumerate().map(row))));
}

/// The template's logbook, with a column rewritten.
fn logbook(column: &str, change: impl Fn(usize, i32, &str) -> String) -> Folder {
    let folder = Folder::template("cpue");
    rewrite(&folder, column, change);
    folder
}

#[track_caller]
fn warns_of_nothing(ran: Ran) {
    assert!(!ran.err.contains("warning"), "{}", ran.err);
}

#[test]
fn the_template_gets_no_warning_and_check_accounts_for_every_row() {
    let folder = Folder::template("cpue");
    warns_of_nothing(folder.step("cpue", &[]));
    warns_of_nothing(folder.step("check", &["directed={share_of: all_pounds}", "model=lognormal"]));
    let other_gear =
        folder.read("logbook.csv").lines().skip(1).filter(|row| !row.contains("handline")).count();
    let line = folder.edit("logbook.csv", "handline,9,", "handline,,");
    folder.edit("logbook.csv", "handline,7,", "handline,0,");
    let out = folder.step("check", &[]).out;
    for account in [
        format!("2400 rows, {} used", 2398 - other_gear),
        format!("{other_gear} left out (lines"),
        format!("1 left out (line {line}): no value in `hours`"),
        format!("1 left out (line {}): the value in `hours` fails", line + 1),
    ] {
        assert!(out.contains(&account), "no {account:?} in:\n{out}");
    }
}

/// The references are from R's `lm`, with the rectangle as a factor.
#[test]
fn codes_that_spell_numbers_are_a_factor() {
    let (folder, right) = (fault("cpue-codes-as-numbers"), [13.68, 13.74, 14.17, 13.78, 14.11, 13.98]);
    folder.step("cpue", &[]).says("in the column `rectangle`, `37E5` is read as a code");
    all_within("index", &index(&folder), &right, |_| 0.005);
    warns_of_nothing(folder.step("cpue", &["factors=[rectangle]", "reference={rectangle: 38E5}"]));
    all_within("index", &index(&folder), &right, |_| 0.005);
    assert_eq!(
        folder.table("coefficients").texts("name")[6..],
        ["rectangle37E5", "rectangle37E6", "rectangle38E6"]
    );
}

#[test]
fn a_level_keeps_its_text() {
    let label = |_, _, area: &str| match area {
        "north" => "007".into(),
        "south" => "7".into(),
        "east" => "1.10".into(),
        _ => "1.1".to_string(),
    };
    let (words, codes) = (Folder::template("cpue"), logbook("area", label));
    let changes = ["select=null", "formula=year + area", "factors=[area]"];
    words.step("cpue", &changes);
    codes.step("cpue", &[&changes[..], &["reference={area: 1.10}"]].concat()).says("are taken as two levels");
    all_within("index", &index(&codes), &index(&words), |index| 1e-6 * index);
    let coefficients = codes.table("coefficients").with("part", "positive");
    assert_eq!(coefficients.texts("name")[15..], ["area1.1", "area007", "area7"]);
    codes.step("check", &changes[..2]).says("in the column `area`, `007` may be a code");

    words.step("cpue", &["select=null", "formula=year", "keep.area=[north, east]"]);
    codes.step("cpue", &["select=null", "formula=year", "keep.area=[007, 1.10]"]);
    assert_eq!(codes.table("index"), words.table("index"));

    let decimals = logbook("quarter", |k, _, old| if k % 2 == 0 { format!("{old}.0") } else { old.into() });
    let ran = decimals.step("check", &["reference={quarter: 2}"]).says("are taken as one level");
    assert!(ran.out.contains("quarter is a factor of 4 levels"));
}

#[test]
fn no_column_changes_its_kind_in_silence() {
    let stray = logbook("wind", |k, _, old| if k == 1 { "calm".into() } else { old.into() });
    stray.try_step("check", &[]).exits(2).says("logbook.csv:3: in the column `wind`, `calm` is not a number");
    let alternate = logbook("wind", |k, _, old| if k % 3 == 1 { old.into() } else { "calm".into() });
    alternate.step("check", &[]).says("is a number among words such as `calm`, so the column is a factor");
    logbook("wind", |_, _, old| format!("{old} kn")).step("check", &[]).says("a number with its unit");
    let folder = Folder::template("cpue");
    folder.step("check", &["factors=[]"]).says("in the column `quarter`, `3` may be a code");
    warns_of_nothing(folder.step("check", &["factors=[]", "select=null", "formula=year + I(quarter)"]));
}

/// The references are the mean predictions of R's `glm` over all 20,400 events.
#[test]
fn the_standard_index_is_over_all_events() {
    let folder = fault("cpue-row-order");
    folder.step("cpue", &[]);
    all_within("index", &index(&folder), &[20.42, 16.42, 12.25], |_| 0.005);
}

#[test]
fn the_residuals_are_not_chosen_by_the_order_of_the_rows() {
    let folder = fault("cpue-row-order");
    // Every twelfth row would be a day set.
    let text = folder.read("logbook.csv");
    folder.write(
        "logbook.csv",
        text.clone() + &String::from_iter(text.lines().skip(1).take(2000).map(|row| format!("{row}\n"))),
    );
    folder.step("cpue", &["formula=year + set"]);
    let predictors = folder.table("residuals").with("year", 2019).column("predictor");
    let by_night = predictors.iter().filter(|&&eta| eta != predictors[0]).count();
    within("share", by_night as f64 / predictors.len() as f64, 0.5, 0.01);
}

#[test]
fn a_term_that_the_years_span_is_named_and_takes_nothing_from_them() {
    let folder = fault("cpue-confounded-year");
    folder.step("check", &[]).says("the year is confounded with `sst`");
    for formula in ["formula=sst + year", "formula=year + sst", "formula=I(sst^2) + sst + year - 1"] {
        folder.step("cpue", &[formula]).says("the year is confounded with");
        all_within(formula, &index(&folder), &[10.1, 8.8, 7.8, 6.7, 5.5, 4.0], |_| 0.05);
    }
    assert!(folder.read("results/report.html").contains("the year is confounded"));
    warns_of_nothing(folder.step("cpue", &["formula=year", "select.candidates=sst"]));
    rewrite(&folder, "sst", |k, _, old| (old.parse::<f64>().unwrap() + 0.001 * (k % 7) as f64).to_string());
    folder.step("check", &[]).says("the year is nearly confounded with `sst`");
}

#[test]
fn a_fleet_that_is_replaced_splits_the_index() {
    let renamed = |year: i32, old: &str| if year < 2018 { old.into() } else { format!("new {old}") };
    let folder = logbook("fisher", |_, year, old| renamed(year, old));
    let indices = ["formula=year + area + fisher", "formula=fisher + area + year"].map(|formula| {
        let ran = folder.step("cpue", &["select=null", formula]);
        ran.says("confounded with `fisher`").says("only within (2010-2017), (2018-2024)");
        index(&folder)
    });
    assert_eq!(indices[0], indices[1]);
    warns_of_nothing(folder.step("check", &[]));

    // An old boat that fishes on, and catches nothing, links the years only in the presence part.
    let stays = |k: usize, year: i32| year == 2020 && k.is_multiple_of(10);
    rewrite(&folder, "fisher", |k, year, old| if stays(k, year) { "F24".into() } else { old.into() });
    rewrite(&folder, "pounds", |k, year, old| if stays(k, year) { "0".into() } else { old.into() });
    let ran =
        folder.step("check", &["formula=fisher + year"]).says("In the positive model the year is confounded");
    assert!(!ran.err.contains("In the presence model"), "{}", ran.err);
}

#[test]
fn only_aliasing_that_touches_the_year_is_blamed_on_it() {
    let folder = logbook(
        "area",
        |_, year, old| if year == 2012 && old == "east" { "west".into() } else { old.into() },
    );
    folder.step("check", &["formula=area * year"]).says("the year is partly confounded with `year:area`");
    let ran = folder
        .step("check", &["formula=year * quarter + depth + I(depth / 3) - 1"])
        .says("aliased: I(depth/3)");
    assert!(!ran.err.contains("confounded"), "{}", ran.err);
}

#[test]
fn formulas_mean_what_they_do_in_r() {
    let folder = Folder::template("cpue");
    let fitted = |formula: &str| {
        folder.step(
            "cpue",
            &["select=null", "model=poisson", "catch=fish", &format!("formula=year + {formula}")],
        );
        folder.table("coefficients")
    };
    assert_eq!(
        fitted("(area + quarter + wind)^2"),
        fitted("area + quarter + wind + area:quarter + area:wind + quarter:wind")
    );
    assert_eq!(fitted("(area + wind)^5"), fitted("area * wind"));
    for (logical, arithmetic) in [
        ("I(wind > 5 & !(jacks == 0))", "I((wind > 5) * (jacks > 0))"),
        ("I(tuna != 0 | jacks != 0)", "I(tuna + jacks > 0)"),
    ] {
        assert_eq!(fitted(logical).column("estimate"), fitted(arithmetic).column("estimate"));
    }
    folder.try_step("check", &["formula=year + wind^2"]).exits(2).says("`I(wind^2)`");
    folder.try_step("check", &["formula=year + I(log(wind - 9) > 0)"]).exits(2).says("not a finite number");
}

#[test]
fn years_in_another_unit_are_named() {
    for (column, years, factor, named) in [
        ("pounds", 2015..=2015, 1000.0, "2015 are about"),
        ("pounds", 2021..=2024, 0.001, "2021-2024 are about"),
        ("pounds", 2010..=2011, 10.0, "2010-2011 are about"),
        ("hours", 2016..=2018, 60.0, "2016-2018 are about"),
        ("hours", 2024..=2024, 1.0 / 24.0, "2024 are about"),
        ("depth", 2010..=2013, 3.28, "2010-2013 are about 3."),
    ] {
        let slip = |_, year, old: &str| {
            (old.parse::<f64>().unwrap() * if years.contains(&year) { factor } else { 1.0 }).to_string()
        };
        let ran = logbook(column, slip).step("check", &[]);
        assert_eq!(ran.says(&format!("`{column}`, the values of {named}")).err.matches("warning").count(), 1);
    }
    let one_event = logbook("pounds", |k, _, old| if k == 0 { "75900".into() } else { old.into() });
    one_event.step("check", &[]).says("logbook.csv:2: in the column `pounds`, 75900 is over 30 times");
}

#[test]
fn placeholders_and_stray_years_are_named_in_every_result() {
    for (column, code) in [("pounds", "9999"), ("hours", "99"), ("depth", "999"), ("wind", "-1")] {
        let coded = |k: usize, year, old: &str| {
            if year == 2013 && k.is_multiple_of(9) { code } else { old }.to_string()
        };
        let folder = logbook(column, coded);
        let warning = format!("in the column `{column}`, {code} stands out from the other values");
        folder.step("check", &[]).says(&warning).says("events of 2013.");
        folder.step("cpue", &["select=null", "formula=year + depth + wind"]);
        assert!(folder.json("results/cpue.json")["input_warnings"][0].as_str().unwrap().contains(&warning));
        assert!(folder.read("results/report.html").contains("stands out from the other values"));
        let remedy = [format!("file={{path: logbook.csv, missing: {code}}}"), format!("keep.{column}={{}}")];
        warns_of_nothing(folder.step("check", &[&remedy[0], &remedy[1], "select.candidates=quarter + wind"]));
    }
    let short = logbook("year", |k, year, old| if k == 0 { (year - 2000).to_string() } else { old.into() });
    short.step("check", &[]).says("between 1 event of 10 and the rest");
    let blank = logbook("hours", |_, year, old| if year == 2016 { String::new() } else { old.into() });
    blank.step("check", &[]).says("most events of 2016 have no value in `hours`");
}

#[test]
fn options_that_depend_on_a_unit_or_an_origin_say_so() {
    let folder = Folder::template("cpue");
    folder
        .step("check", &["model=delta_gamma", "select.threshold=0.001"])
        .says("give `aic_drop` in its place");
    let changes = ["select=null", "model=lognormal", "keep.pounds.above=0", "index=year_effects"];
    folder
        .step("cpue", &[&changes[..], &["formula=year + I(log(depth) + 100)"]].concat())
        .says("Centre the covariates");
    let indices = ["formula=year + area - 1", "formula=area + year - 1"].map(|formula| {
        folder.step("cpue", &[&changes[..], &[formula]].concat());
        index(&folder)
    });
    assert_eq!(indices[0], indices[1]);
}
