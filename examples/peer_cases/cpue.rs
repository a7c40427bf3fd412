//! Seven standardizations of Pacific cod in the tows of a trawl survey, as R's `glm`, glmmTMB and mgcv fit them.

use super::Outcome;
use std::path::Path;

const QUADRATIC: &str = "poly(log(depth), 2)";
const NATURAL: &str = "ns(depth, 4)";
const SMOOTH: &str = "s(depth, bs = \"cr\", k = 10)";

/// The name, the model, the term of depth, and any other keys.
const FITS: [(&str, &str, &str, &[&str]); 7] = [
    ("a", "delta_gamma", QUADRATIC, &["bootstrap: 1000"]),
    ("b", "delta_lognormal", NATURAL, &[]),
    ("c", "tweedie", NATURAL, &[]),
    ("d", "delta_gamma", SMOOTH, &[]),
    ("d_reml", "delta_gamma", SMOOTH, &["method: reml"]),
    ("e", "delta_gamma", QUADRATIC, &["grid: {file: grid.csv, area: area}", "bootstrap: 1000"]),
    ("f", "delta_gamma", "cut(depth, c(0, 100, 150, 200, 250, 600))", &[]),
];

pub fn write(case: &Path, out: &Path) -> Outcome {
    let read = |name: &str| {
        std::fs::read(case.join(name)).map_err(|error| format!("{}: {error}", case.join(name).display()))
    };
    let tables = [("tows.csv", read("tows.csv")?), ("grid.csv", read("grid.csv")?)];
    std::fs::create_dir_all(out)?;
    for (name, bytes) in tables {
        std::fs::write(out.join(name), bytes)?;
    }
    for (name, model, depth, others) in FITS {
        let (model, formula) = (format!("model: {model}"), format!("formula: year + {depth}"));
        let keys = [&["file: tows.csv", "catch: density", &model, &formula], others].concat().join("\n  ");
        let text = format!("format: 1\ntitle: Pacific cod, model {name}\ncpue:\n  {keys}\n");
        std::fs::write(out.join(format!("{name}.yaml")), text)?;
    }
    Ok(())
}
