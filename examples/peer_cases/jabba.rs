//! Two fits of JABBA 2.3.5 to Atlantic stocks: swordfish and bigeye tuna.

use super::Outcome;
use std::path::Path;

const SWORDFISH: &str = "  k: {lognormal: {median: 250000, cv: 1}}
  pella_tomlinson_r: {lognormal: {median: 0.42, log_sd: 0.37}}
  p_msy: 0.4
  initial_depletion: {lognormal: {median: 1, cv: 0.25}}
  process_error: {precision: {gamma: {shape: 4, rate: 0.01}}, from: first_index, sd_before: 0.01}
  soft_bounds: {depletion: [0.02, 1.1], process_sd: [0, 0.2], observation_sd: [0, 1]}
  catch: {file: swordfish_catch.csv}
";

const SWORDFISH_STEPS: &str = "risk:
  interim: {2016: {catch: 10056}, 2017: {catch: 10056}}
  until: 2025
  process_error: true
  kobe_catches: [12000, 14000, 16000]
";

/// JABBA raises the median of a range for K by exp(s^2 / 2), so that prior is given by its median.
const BIGEYE: &str = "  k: {lognormal: {median: 1353992, log_sd: 0.44794}}
  pella_tomlinson_r: {lognormal: {range: [0.1, 0.4]}}
  p_msy: 0.37
  m_log_sd: 0.3
  initial_depletion: {beta: {mean: 0.9, cv: 0.1}}
  process_error: {precision: {gamma: {shape: 0.001, rate: 0.001}}, from: first_year}
  status_priors: [{year: 2005, b_status: {lognormal: {median: 0.8, log_sd: 0.2}}}]
  soft_bounds: {depletion: [0.02, 1.3], process_sd: [0, 0.2], observation_sd: [0, 1]}
  catch: {file: bigeye_catch.csv, error: {sd: 0.1}}
";

/// Each stock's name, its own keys, those of each of its indices, and its later steps.
const STOCKS: [[&str; 4]; 2] = [
    ["swordfish", SWORDFISH, "fixed_sd: 0.2", SWORDFISH_STEPS],
    ["bigeye", BIGEYE, "fixed_sd: 0.05\n      error_group: all", "retro: {peels: 5, hindcast: true}\n"],
];

/// The cells of a column.
fn column(path: &Path, name: &str) -> Result<Vec<String>, Box<dyn std::error::Error>> {
    let mut reader = csv::Reader::from_path(path).map_err(|error| format!("{}: {error}", path.display()))?;
    let position = reader
        .headers()?
        .iter()
        .position(|own| own == name)
        .ok_or(format!("{} has no column {name}", path.display()))?;
    reader.records().map(|record| Ok(record?[position].to_string())).collect()
}

pub fn write(case: &Path, out: &Path) -> Outcome {
    std::fs::create_dir_all(out)?;
    for [name, keys, of_index, steps] in STOCKS {
        let [catch, indices] = ["catch", "indices"].map(|table| case.join(name).join(format!("{table}.csv")));
        let (years, mut names) = (column(&catch, "year")?, column(&indices, "index")?);
        let catches =
            column(&catch, "catch")?.iter().map(|text| text.parse()).collect::<Result<Vec<f64>, _>>()?;
        let (first, last) = years.first().zip(years.last()).ok_or("there are no catches")?;
        let most_q = 1000.0 * catches.len() as f64 / catches.iter().sum::<f64>();
        let mut model = format!(
            "format: 1\ntitle: Atlantic {name}, with JABBA's model\n\nproduction:\n  years: [{first}, {last}]\n  units: {{biomass: t}}\n  overfished_below: 1\n  floor: 0.001\n{keys}  indices:\n"
        );
        let mut seen = std::collections::HashSet::new();
        names.retain(|index| seen.insert(index.clone()));
        for index in names {
            model += &format!(
                "    {index:?}:
      file: {name}_indices.csv
      rows: {{index: {index:?}}}
      column: value
      catchability: {{q: {{uniform: [0, {most_q}]}}}}
      error: {{precision: {{gamma: {{shape: 0.001, rate: 0.001}}}}}}
      se: se
      {of_index}
"
            );
        }
        for (table, path) in [("catch", catch), ("indices", indices)] {
            std::fs::write(out.join(format!("{name}_{table}.csv")), std::fs::read(path)?)?;
        }
        std::fs::write(out.join(format!("{name}.yaml")), format!("{model}\n{steps}"))?;
    }
    Ok(())
}
