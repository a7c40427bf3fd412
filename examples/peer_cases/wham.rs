//! Eight fits of WHAM 1.0.9 to southern New England yellowtail flounder, as changes to its imported ASAP file.

use super::Outcome;
use std::path::Path;

/// What is random.
#[derive(PartialEq)]
enum Numbers {
    Recruits,
    All,
    /// All, with the recruits independent of the older ages.
    Decoupled,
}
use Numbers::*;

const MULTINOMIAL: &str = "likelihood: multinomial";
const LOGISTIC_NORMAL: &str = "likelihood: logistic_normal";

/// The name, what is random, whether it is correlated over ages and over years, the compositions, and the bias correction.
const FITS: [(&str, Numbers, [bool; 2], &str, bool); 8] = [
    ("m1", Recruits, [false, false], MULTINOMIAL, true),
    ("m2", Recruits, [false, false], LOGISTIC_NORMAL, true),
    ("m3", All, [false, false], MULTINOMIAL, true),
    ("m4", All, [false, false], LOGISTIC_NORMAL, true),
    ("m5", All, [true, true], LOGISTIC_NORMAL, true),
    ("m6", Recruits, [false, true], "likelihood: logistic_normal, zeros: pooled", true),
    ("m7", All, [true, false], "likelihood: dirichlet, zeros: pooled", false),
    (
        "m8",
        Decoupled,
        [true, true],
        "likelihood: logistic_normal, correlation: {start: 0.5, bounds: [0, 0.9999]}",
        false,
    ),
];

/// Each fleet and index, the key of its totals, and the ages that it selects in full.
const GEARS: [(&str, &str, &str, [u8; 2]); 3] = [
    ("fleets", "fleet1", "landings", [4, 5]),
    ("indices", "NEFSC_Spring", "index", [4, 4]),
    ("indices", "NEFSC_Fall", "index", [2, 4]),
];

pub fn write(case: &Path, out: &Path) -> Outcome {
    otolith::Import::asap(case.join("ex1_SNEMAYT.dat"))?.write(out)?;
    for (name, numbers, [over_ages, over_years], compositions, unbiased) in FITS {
        let correlation =
            |is_estimated| if is_estimated { "{start: 0, bounds: [-0.999, 0.999]}" } else { "0" };
        // WHAM's sigma is that of an innovation over both ages and years.
        let mut changes = vec![
            format!("curves.age_correlation: {}", correlation(over_ages)),
            format!("curves.year_correlation: {}", correlation(over_years)),
            "curves.log_recruit_sigma: {start: 0}".into(),
            "recruitment.deviations.sigma: exp(log_recruit_sigma) / sqrt(1 - age_correlation^2)".into(),
            "recruitment.deviations.autocorrelation: year_correlation".into(),
            format!("recruitment.deviations.unbiased: {unbiased}"),
        ];
        if numbers != Recruits {
            changes.extend([
                "curves.log_survival_sigma: {start: -0.7}".into(),
                "survival.sigma: exp(log_survival_sigma) / sqrt((1 - age_correlation^2) * (1 - year_correlation^2))".into(),
                "survival.age_correlation: age_correlation".into(), "survival.phase: 1".into(),
                format!("survival.unbiased: {unbiased}"),
                if numbers == Decoupled { format!("survival.year_correlation: {}", correlation(true)) } else { "survival.with_recruits: true".into() },
            ]);
        }
        for (section, gear, totals, [first, last]) in GEARS {
            let value = |age| {
                if (first..=last).contains(&age) { "1" } else { "{log: {start: -0.7, bounds: [-14, 0]}}" }
            };
            let at_age = Vec::from_iter((1..=6).map(|age| format!("{age}: {}", value(age)))).join(", ");
            changes.extend([
                format!("{section}.{gear}.selectivity: {{at_age: {{{at_age}}}}}"),
                format!("{section}.{gear}.{totals}.unbiased: {unbiased}"),
                format!("{section}.{gear}.ages: {{file: {}_ages.csv, {compositions}}}", gear.to_lowercase()),
                format!(
                    "curves.{}_width: null",
                    if section == "fleets" { "selectivity_1".into() } else { gear.to_lowercase() }
                ),
            ]);
        }
        std::fs::write(
            out.join(format!("{name}.yaml")),
            format!("format: 1\nextends: model.yaml\nset:\n  {}\n", changes.join("\n  ")),
        )?;
    }
    Ok(())
}
