//! Eight Beaufort Assessment Model stocks, against ADMB's results.

#[path = "../../examples/bam_cases/convert.rs"]
mod convert;

use crate::common::*;
use serde_json::{Map, Value as Json};

/// What a stock's README says beyond its files.
struct Case {
    stock: &'static str,
    /// What priors on parameters without effect add to ADMB's objective.
    constant: f64,
    /// The reference's names of the F benchmark, its yield and its SSB.
    limit: [&'static str; 3],
}

const MSY: [&str; 3] = ["Fmsy", "msy.klb", "SSBmsy"];

/// What `check` may say of these stocks.
const TRUE_WARNINGS: [&str; 2] = ["`older_ages: dropped`", "these proportions sum to 0.963"];

fn inputs(stock: &str) -> Map<String, Json> {
    json(&outside_cases().join("bam").join(stock).join("inputs.json")).as_object().unwrap().clone()
}

pub fn converted(stock: &str) -> Folder {
    written(stock, inputs(stock))
}

fn written(stock: &str, inputs: Map<String, Json>) -> Folder {
    let (folder, (_, template)) =
        (Folder::empty(), convert::TEMPLATES.iter().find(|(name, _)| *name == stock).unwrap());
    convert::write(template, inputs, &folder.path("")).unwrap();
    folder
}

/// The inputs with ADMB's estimates in place of the starting values.
fn starting_at(mut inputs: Map<String, Json>, reference: &Json) -> Map<String, Json> {
    for (name, estimate) in reference["parameters"].as_object().unwrap() {
        let vector = name
            .strip_prefix("log_dev_")
            .map(String::from)
            .or(name.strip_prefix("q_RW_log_dev_").map(|index| format!("RWq_{index}")));
        if let Some(vector) = vector {
            inputs.insert(format!("set_log_dev_vals_{vector}"), estimate.clone());
        } else {
            let keys = [name.clone(), name.replace("_val", ""), name.replace("log_q_", "log_q_cpue_")]
                .map(|name| format!("set_{name}"));
            if let Some(key) = keys.iter().find(|key| inputs.get(*key).is_some_and(Json::is_array)) {
                inputs[key][0] = estimate.clone();
            }
        }
    }
    inputs
}

impl Case {
    /// Ours for each of the reference's terms, as the reference states it.
    fn term(&self, name: &str, fit: &Json, inputs: &Map<String, Json>) -> f64 {
        let terms = fit["likelihood"].as_object().unwrap();
        let total = |is_part: &dyn Fn(&str) -> bool| {
            terms.iter().filter(|(name, _)| is_part(name)).map(|(_, value)| number(value)).sum::<f64>()
        };
        let weight = |key: &str| inputs.get(key).map_or(1.0, number).max(f64::MIN_POSITIVE);
        let is_penalty = |own: &str, end: &str| {
            own.starts_with("recruitment.penalty") && own.contains(&inputs[end].to_string())
        };
        let (kind, code) = name
            .split_once('.')
            .map_or((name, String::new()), |(kind, code)| (kind, code.replace(".D", "_D")));
        // Gag's trap ages are fitted as the video survey's.
        let owner = if (self.stock, name) == ("gag-grouper", "agec.sCT") { "sVD" } else { &code };
        match kind {
            "total" => number(&fit["objective"]) + self.constant,
            "priors" => total(&|own| own.starts_with("prior.")) + self.constant,
            "SRfit" => total(&|own| own == "recruitment.deviations"),
            "SRearly" => total(&|own| is_penalty(own, "styr_rec_dev")),
            "SRend" => total(&|own| is_penalty(own, "endyr_rec_dev")) / weight("set_w_rec_end"),
            "Nage" => total(&|own| own == "initial.deviations"),
            "fullF" => total(&|own| own == "high_f"),
            "U" if code.contains("RW") => total(&|own| {
                own == format!("indices.{}.random_walk", code.replace(".RWq", "").replace("RW.", ""))
            }),
            "U" => {
                total(&|own| own == format!("indices.{code}.index"))
                    / weight(&format!("set_w_cpue_{code}_mult"))
            }
            "L" => total(&|own| own == format!("fleets.{code}.landings")),
            "D" => total(&|own| own == format!("fleets.{code}_D.discards")),
            "agec" => total(&|own| own.ends_with(&format!(".{owner}.ages"))),
            "lenc" => total(&|own| own.ends_with(&format!(".{owner}.lengths"))),
            _ => panic!("the term {name} is not known"),
        }
    }

    fn check(&self, reference: &str, changes: &[&str]) {
        let (inputs, reference) =
            (inputs(self.stock), json(&outside_cases().join("bam").join(self.stock).join(reference)));
        let at_admb = written(self.stock, starting_at(inputs.clone(), &reference));
        let ran = at_admb.try_step("fit --no-estimation", changes);
        assert_eq!(ran.status, Some(0), "{}", ran.err);
        let evaluated = at_admb.json("results/fit.json");
        for (name, value) in reference["likelihood"].as_object().unwrap() {
            if let Some(name) =
                name.strip_prefix("lk.").filter(|name| !["unwgt.data", "Ftune"].contains(name))
            {
                within(
                    name,
                    self.term(name, &evaluated, &inputs),
                    number(value),
                    1e-4 * number(value).abs().max(1.0),
                );
            }
        }

        let folder = converted(self.stock);
        assert!(folder.read("model.yaml").lines().count() <= 200);
        let warnings = folder.step("check", changes).err;
        assert!(
            warnings.lines().all(|warning| TRUE_WARNINGS.iter().any(|known| warning.contains(known))),
            "{warnings}"
        );
        let fit = folder.fit(changes);
        assert!(number(&fit["max_gradient"]) < 1e-4);
        within("objective", number(&fit["objective"]) + self.constant, number(&reference["objective"]), 0.01);
        self.check_benchmarks(&fit, &reference, &inputs);
        check_errors(&at_admb.table("parameters"), &folder.table("parameters"), &reference);
    }

    fn check_benchmarks(&self, fit: &Json, reference: &Json, inputs: &Map<String, Json>) {
        let [f, landings, ssb] = self.limit.map(|name| number(&reference["quantities"][name]));
        let step = number(&inputs["max_F_spr_msy"]) / (number(&inputs["n_iter_spr"]) - 1.0);
        within("the F benchmark", quantity(fit, "f_limit"), f, step);
        let limit = fit["limit"].as_str().unwrap().replace("f_msy", "msy").replace("f_spr", "yield_spr");
        relatively("yield", quantity(fit, &limit), landings, 0.01);
        relatively("the SSB benchmark", quantity(fit, "ssb_reference"), ssb, 0.01);
        let of = |name: &str| number(&reference["quantities"][name]);
        relatively("F status", quantity(fit, "f_status"), of("Fend.Fmsy.mean") * of("Fmsy") / f, 0.01);
        relatively(
            "SSB status",
            quantity(fit, "ssb_status"),
            of("SSBend.SSBmsy") * of("SSBmsy") / of("msst"),
            0.01,
        );
        for (ours, theirs) in [
            ("exploitation_numbers_current", "Eend.num.mean"),
            ("exploitation_weight_current", "Eend.wgt.mean"),
            ("exploitation_weight_spr30", "E.F30.wgt"),
        ] {
            reference["quantities"][theirs]
                .as_f64()
                .into_iter()
                .for_each(|rate| relatively(ours, quantity(fit, ours), rate, 0.01));
        }
    }
}

/// Each of our estimates is known to ADMB by the value that it had there.
fn check_errors(at_admb: &Rows, fitted: &Rows, reference: &Json) {
    let mut theirs = Vec::new();
    for (name, errors) in reference["standard_errors"].as_object().unwrap() {
        // ADMB leaves the mean of a zero-sum vector a variance of 5e-5.
        let extra = if name.starts_with("log_dev_F") || name == "log_dev_rec" { 5e-5 } else { 0.0 };
        theirs.extend(
            numbers(&reference["parameters"][name])
                .into_iter()
                .zip(numbers(errors))
                .map(|(value, se)| (name, value, (se * se - extra).sqrt())),
        );
    }
    let mut compared = 0;
    for (row, start) in fitted.0.iter().zip(at_admb.column("start")).filter(|(row, _)| row["phase"] != "NA") {
        let (name, _, se) = theirs
            .iter()
            .find(|(_, value, _)| *value == start)
            .unwrap_or_else(|| panic!("ADMB does not estimate {}", row["name"]));
        let [lower, upper] = ["lower", "upper"].map(|side| row[side].parse::<f64>().unwrap());
        if (start - lower).min(upper - start) > 1e-3 * (upper - lower) {
            relatively(name, row["se"].parse().unwrap_or(f64::NAN), *se, 0.02);
            compared += 1;
        }
    }
    assert!(compared + 12 >= theirs.len(), "only {compared} of {} errors were compared", theirs.len());
}

macro_rules! stocks {
    ($($test:ident: $stock:literal, $constant:expr, $limit:expr $(, as published $changes:expr)?;)*) => {$(
        #[test]
        #[ignore = "needs OTOLITH_CASES"]
        fn $test() {
            let case = Case { stock: $stock, constant: $constant, limit: $limit };
            case.check("reference.json", &[]);
            $(case.check("reference-as-published.json", &$changes);)?
        }
    )*};
}

stocks! {
    black_sea_bass: "black-sea-bass", 0.0, MSY;
    cobia: "cobia", 0.0, ["F40", "L.F40.klb", "SSB.F40"], as published ["fleets.rGN.ages.older_ages=dropped"];
    gag: "gag-grouper", 4.358310, MSY, as published [
        "fleets.cHL.ages.older_ages=dropped",
        "fleets.cDV.ages.older_ages=dropped",
        "fleets.rHB.ages.older_ages=dropped",
        "indices.sVD.ages.older_ages=dropped",
    ];
    red_porgy: "red-porgy", 0.0, MSY;
    red_snapper: "red-snapper", -3.688879, ["F30", "L.F30.klb", "SSB.F30"];
    spanish_mackerel: "spanish-mackerel", 0.0, MSY;
    tilefish: "tilefish", 0.0, MSY;
    vermilion_snapper: "vermilion-snapper", -10.449700, MSY;
}

#[test]
#[ignore = "needs OTOLITH_CASES"]
fn red_snapper_gets_a_bootstrap_and_advice_with_discards() {
    let folder = converted("red-snapper");
    folder.step("assess", &[]);
    let gradients = folder.table("trials").column("max_gradient");
    assert!(gradients.len() == 100 && gradients.iter().filter(|&&gradient| gradient < 1e-3).count() >= 95);
    let (cautious, neutral) = (
        folder.table("abc").with("p_star", 0.3).with("year", 2022),
        folder.table("abc").with("p_star", 0.5).with("year", 2022),
    );
    assert!(
        0.0 < cautious.only("abc")
            && cautious.only("abc") < neutral.only("abc")
            && cautious.only("discards") < neutral.only("discards")
    );
}

#[test]
#[ignore = "needs OTOLITH_CASES"]
fn every_stock_gets_trials_advice_and_peels() {
    for (stock, _) in convert::TEMPLATES {
        let (folder, until) = (converted(stock), number(&inputs(stock)["endyr"]) + 4.0);
        folder.step(
            "assess --trials 4",
            &[&format!("abc={{until: {until}, replicates: 200}}"), "retro.peels=1"],
        );
        assert!(folder.table("abc").column("abc").iter().all(|&abc| abc > 0.0), "{stock}");
        assert_eq!(folder.table("retro").texts("status"), ["converged"], "{stock}");
    }
}
