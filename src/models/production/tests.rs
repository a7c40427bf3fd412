//! Seeded properties: what must not change a result, and advice that agrees with itself.

use super::assessment::Assessment;
use super::posterior::Posterior;
use super::risk::{Futures, Outcome};
use crate::ad::Array;
use crate::engine::posterior::Paths;
use crate::engine::{Draws, Model, Purpose, Stream, Tally, Values, random};
use crate::input::Document;
use crate::models::simulation::steps::SimulationStudy;
use rand::RngExt;
use rand::seq::SliceRandom;
use std::collections::BTreeMap;

const ZONES: [(&str, i32, f64, f64); 3] =
    [("north", 2000, 1.0, 0.5), ("south", 2003, 0.4, 0.2), ("bank", 2001, 0.7, 0.3)];

fn stream(seed: u64, index: u64) -> Stream {
    random::stream(seed, Purpose::UserData, index)
}

/// How one stock is written down.
struct Writing {
    /// Seeds the order of rows, columns, zones and indices.
    order: u64,
    /// The units of biomass and of catch, each with its number to the tonne.
    units: [(&'static str, f64); 2],
    /// Multiplies each zone's index.
    scales: [f64; 3],
}

const PLAIN: Writing = Writing { order: 0, units: [("t", 1.0); 2], scales: [1.0; 3] };

fn document(model: &str, tables: &[(&str, String)]) -> (Document, tempfile::TempDir) {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in tables.iter().chain([&("model.yaml", format!("format: 1\n{model}"))]) {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    (
        crate::models::document(
            crate::input::Files::Folder(folder.path().into()),
            &folder.path().join("model.yaml"),
            &[],
        )
        .unwrap(),
        folder,
    )
}

/// A stock of three zones with seeded data, and these keys for its form and under `risk`.
fn study(seed: u64, writing: &Writing, form: &str, risk: &str) -> Assessment {
    let (data, order) = (&mut stream(seed, 0), &mut stream(writing.order, 1));
    let [(biomass_unit, per_tonne), (catch_unit, catch_per_tonne)] = writing.units;
    let (mut rows, mut zones, mut indices) = (Vec::new(), Vec::new(), Vec::new());
    for ((name, first, multiple, weight), scale) in ZONES.into_iter().zip(writing.scales) {
        for year in first..=2012 {
            let catch = if year == 2006 { 0.0 } else { data.random_range(100.0..300.0) * catch_per_tonne };
            let numbers = [year.into(), catch, 0.3 * catch, data.random_range(1.0..2.0) * scale];
            rows.push([vec![name.to_string()], numbers.map(|x: f64| x.to_string()).into()].concat());
        }
        zones.push(format!("{name}: {{first_year: {first}, k_multiple: {multiple}, weight: {weight}}}"));
        let prior = format!(
            "{{log_q: {{normal: {{mean: {}, sd: 2}}}}, walk_sd: 0.1}}",
            (1e-4 * scale / per_tonne).ln()
        );
        indices.push(format!(
            "{name}: {{file: data.csv, catchability: {prior}, error: {{sd: {{uniform: [0, 2]}}}}}}"
        ));
    }
    let mut columns = [0, 1, 2, 3, 4];
    columns.shuffle(order);
    rows.shuffle(order);
    zones.shuffle(order);
    indices.shuffle(order);
    rows.insert(0, ["zone", "year", "catch", "other", "index"].map(String::from).into());
    let table = rows.iter().map(|row| columns.map(|k| row[k].as_str()).join(",") + "\n").collect();
    let model = format!(
        "production:
  years: [2000, 2012]
  units: {{biomass: {biomass_unit}, catch: {catch_unit}}}
  k: {{lognormal: {{median: {}, cv: 0.5}}}}
  r: {{lognormal: {{median: 0.3, cv: 0.5}}}}
  {form}
  initial_depletion: {{lognormal: {{median: 0.8, cv: 0.2}}}}
  process_error: {{sd: {{uniform: [0, 2]}}}}
  catch: {{file: data.csv, unreported: {{column: other}}}}
  zones: {{{}}}
  indices: {{{}}}
risk: {{zone: south, {risk}}}
",
        1e4 * per_tonne,
        zones.join(", "),
        indices.join(", ")
    );
    Assessment::new(document(&model, &[("data.csv", table)]).0, &mut Default::default()).unwrap()
}

/// Seeded values of every unknown, which depend on its name and not on its place.
fn draws(seed: u64, study: &Assessment, writing: &Writing, count: usize) -> Draws {
    let (parameters, per_tonne) = (&study.base.model.parameters, writing.units[0].1);
    let cell = |(name, start): (String, f64)| -> Array<f64> {
        let own = &mut stream(
            seed,
            name.bytes().fold(0, |hash: u64, byte| hash.wrapping_mul(31) ^ u64::from(byte)),
        );
        let value = |share: f64| match name.split(['.', '[']).next().unwrap() {
            "k" => 2e4 * share * per_tonne,
            "log_q" => {
                let zone = ZONES.iter().position(|zone| name.ends_with(zone.0)).unwrap();
                (2e-4 * share * writing.scales[zone] / per_tonne).ln()
            }
            "shape" if parameters.iter().any(|(own, _)| own.name == "shape" && !own.is_estimated()) => start,
            "shape" => 5.0 * share * share,
            "log_depletion" | "log_q_change" | "r_deviation" => share.ln(),
            _ => 0.6 * share,
        };
        (0..count).map(|_| value(own.random_range(0.25..0.9))).collect()
    };
    let cells = parameters.cell_names().zip(parameters.starts()).map(cell).collect();
    Draws {
        chains: 1,
        cells,
        divergent: vec![false; count],
        gradients: 0,
        deepest: 0,
        paths: Paths::default(),
    }
}

fn statistic(outcome: &Outcome, name: &str) -> f64 {
    outcome.statistics[Outcome::COLUMNS.iter().position(|column| *column == name).unwrap()]
}

/// The log posterior of one draw against another, the status and the advice, in tonnes.
fn results(seed: u64, writing: &Writing) -> BTreeMap<String, f64> {
    let form = "shape: {gamma: {mean: 1, cv: 0.5}}\n  yearly_r_cv: 0.2";
    let study = study(seed, writing, form, "interim: {2013: {status_quo: 1}}, until: 2016");
    let (model, plan) = (&study.base.model, study.base.plan.as_ref().unwrap());
    let (draws, [(_, per_tonne), (_, catch_per_tonne)]) = (draws(seed, &study, writing, 40), writing.units);
    let energy = |draw: usize| {
        let (cells, mut terms) = (draws.row(draw), Tally::<f64>::new());
        model.objective(&Values::new(&model.parameters, &cells), &mut terms);
        let priors =
            model.parameters.iter().filter_map(|(own, at)| Some(own.prior?.penalty(cells[at.start])));
        terms.total() + priors.sum::<f64>()
    };
    let posterior = Posterior::new(model, &draws);
    let mut results = BTreeMap::from([("energy".into(), energy(1) - energy(0))]);
    for (name, sample) in posterior.quantities() {
        let unit = match name.split('.').next().unwrap() {
            "q" | "rmse_natural" => continue,
            "k" | "msy" | "b_msy" | "msy_reported" | "biomass" => per_tonne,
            _ => 1.0,
        };
        results.insert(name, sample[0] / unit);
    }
    let futures = Futures::of(&posterior, plan, seed);
    let advice = futures.curves(plan, &futures.catches(plan)).catch_at(2, 0, 0.41);
    results.insert("advice".into(), advice / catch_per_tonne);
    results
}

#[test]
fn order_units_and_the_scale_of_an_index_change_no_result() {
    let units = [("t", 1.0), ("kg", 1e3), ("kt", 1e-3), ("g", 1e6), ("lb", 2204.62)];
    for seed in 1..=12 {
        let choice = &mut stream(seed, 2);
        let writing = Writing {
            order: seed,
            units: [(); 2].map(|()| units[choice.random_range(0..units.len())]),
            scales: [(); 3].map(|()| 10f64.powf(choice.random_range(-9.0..9.0))),
        };
        let (plain, other) = (results(seed, &PLAIN), results(seed, &writing));
        assert!(plain.keys().eq(other.keys()));
        for (name, value) in plain {
            assert!(
                (other[&name] / value - 1.0).abs() < 1e-8,
                "seed {seed}, {name}: {} is not {value}",
                other[&name]
            );
        }
    }
}

#[test]
fn a_long_projection_at_h_msy_ends_at_b_msy_and_yields_msy() {
    let forms =
        ["form: fox", "form: schaefer", "shape: {gamma: {mean: 1, cv: 1}}", "shape: 4\n  yearly_r_cv: 0.3"];
    for (seed, form) in (1..=12).zip(forms.iter().cycle()) {
        let study = study(seed, &PLAIN, form, "until: 2112, policies: {limit: {h_msy: 1}}");
        let (plan, draws) = (study.base.plan.as_ref().unwrap(), draws(seed, &study, &PLAIN, 1));
        let posterior = Posterior::new(&study.base.model, &draws);
        let quantities: BTreeMap<_, _> = posterior.quantities().into_iter().collect();
        let outcomes = Futures::of(&posterior, plan, seed).policy(plan, &plan.policies[0].1);
        let whole = outcomes.last().unwrap().last().unwrap();
        for (column, reference) in [("biomass_mean", "b_msy"), ("removal_median", "msy")] {
            let ratio = statistic(whole, column) / quantities[reference][0];
            assert!((ratio - 1.0).abs() < 1e-3, "seed {seed}, {form}: {column} is {ratio} of {reference}");
        }
    }
}

/// The last year at H_MSY, and the first year's catch at 25% risk, of a simulation in some unit.
fn simulated(r: &str, unit: f64, is_reversed: bool) -> (Outcome, f64) {
    let mut catches =
        [(2001, 300.0), (2002, 0.0), (2003, 500.0)].map(|(year, catch)| format!("{year}: {}", catch * unit));
    if is_reversed {
        catches.reverse();
    }
    let model = format!(
        "simulation: {{unit: any, k: {}, r: {r}, initial_biomass: {{lognormal: {{mean: {}, cv: 0.5}}}}, catches: {{{}}}, floor: {unit}, trajectories: 400}}
risk: {{until: 2100, policies: {{limit: {{h_msy: 1}}}}}}
",
        1e4 * unit,
        2e3 * unit,
        catches.join(", ")
    );
    let study = SimulationStudy::new(document(&model, &[]).0, &mut Default::default()).unwrap();
    let (simulation, plan) = (study.base.0, &study.base.1);
    let futures = simulation.futures(plan, 1).unwrap();
    (futures.policy(plan, &plan.policies[0].1)[0].pop().unwrap(), futures.first_catches(plan, [0.25])[0])
}

#[test]
fn a_simulation_has_no_unit_and_its_reference_points_are_of_what_is_drawn() {
    let truncated = "{normal: {mean: 0.3, sd: 0.1}, bounds: [0.3, 0.45]}";
    for (r, unit, tolerance) in [("0.4", 1e-6, 1e-6), ("0.9", 2204.62, 1e-6), (truncated, 1e3, 0.01)] {
        let ((last, catch), (_, scaled)) = (simulated(r, 1.0, false), simulated(r, unit, true));
        assert!((scaled / unit / catch - 1.0).abs() < 1e-9);
        assert!((statistic(&last, "b_ratio_mean") - 1.0).abs() < tolerance, "{r}");
    }
}

/// Every option at once, on eight years.
const ALL_OPTIONS: &str = "production:
  years: [2001, 2008]
  units: {biomass: t}
  k_over_largest_catch: {lognormal: {range: [4, 64]}}
  pella_tomlinson_r: 0.4
  p_msy: {beta: {mean: 0.4, cv: 0.2}}
  hockey_stick: 0.3
  initial_depletion: {lognormal: {median: 0.8, cv: 0.2}}
  process_error: {sd: 0.15, from: first_index, sd_before: 0.02}
  status_priors:
    - {year: 2002, depletion: {lognormal: {median: 0.7, log_sd: 0.3}}}
    - {year: 2005, b_status: {lognormal: {median: 0.9, log_sd: 0.2}}}
    - {year: 2008, h_status: {lognormal: {median: 1.2, log_sd: 0.4}}}
  soft_bounds: {depletion: [0.3, 0.6], observation_sd: [0, 0.3]}
  catch: {file: data.csv, error: {column: se, under_reported: true}}
  indices:
    a: {file: data.csv, se: se, fixed_sd: 0.1, error: {sd: {uniform: [0, 2]}}, timing: 0.25}
    b: {file: data.csv, relative_cv: se, error: {sd: {uniform: [0, 2]}}, q_group: a, error_group: a}
";

#[test]
fn the_density_with_every_option_is_that_of_the_formulas() {
    let (catch, se, a, b) = (
        |t: usize| 100.0 + 20.0 * t as f64,
        |t: usize| 0.1 + 0.02 * t as f64,
        |t: usize| 2.0 - 0.1 * t as f64,
        |t: usize| 1.0 + 0.1 * t as f64,
    );
    let index = |t: usize, value: f64| if t >= 3 { value.to_string() } else { String::new() };
    let rows: String = (0..8)
        .map(|t| format!("{},{},{},{},{}\n", 2001 + t, catch(t), se(t), index(t, a(t)), index(t, b(t))))
        .collect();
    let tables = [("data.csv", format!("year,catch,se,a,b\n{rows}"))];
    let study = Assessment::new(document(ALL_OPTIONS, &tables).0, &mut Default::default()).unwrap();
    let model = &study.base.model;
    let prior = model.parameters.get(model.k).prior;
    assert!(
        matches!(prior, Some(crate::engine::Distribution::Lognormal { median, log_sd }) if (median - 16.0 * 240.0).abs() < 1e-9 && (log_sd - 2f64.ln()).abs() < 1e-12)
    );
    let gap = |seed: u64| {
        let own = &mut stream(seed, 0);
        let cells = Vec::from_iter(model.parameters.cell_names().zip(model.parameters.starts()).map(
            |(name, start)| match name.split(['.', '[']).next().unwrap() {
                "pella_tomlinson_r" | "process_sd" => start,
                "k" => own.random_range(1500.0..4000.0),
                "log_depletion" => own.random_range(0.2..0.8f64).ln(),
                "log_q" => own.random_range(-8.0..-6.0),
                _ => own.random_range(0.2..0.6),
            },
        ));
        let at: BTreeMap<String, f64> = model.parameters.cell_names().zip(cells.iter().copied()).collect();
        let yearly = |name: &str, t: usize| at[&format!("{name}[{}]", 2001 + t)];
        let m = crate::engine::roots::bisect(|m: f64| at["p_msy"] - m.powf(-1.0 / (m - 1.0)), [0.01, 20.0]);
        let (k, tau, mut p, mut total) = (at["k"], at["observation_sd.a"], Vec::<f64>::new(), 0.0);
        let normal = |x: f64, sd: f64| 0.5 * (x / sd).powi(2) + sd.ln();
        let caught = |t: usize| catch(t) * (se(t) * yearly("catch_error", t)).exp();
        for t in 0..9 {
            let next = |p: f64| {
                (p + 0.4 / (m - 1.0) * p * (1.0 - p.powf(m - 1.0)) * (p / 0.3).min(1.0) - caught(t - 1) / k)
                    .max(1e-4)
            };
            let expected = p.last().map_or(at["initial_depletion"], |&p| next(p));
            p.push(if t < 3 {
                expected * (0.02 * yearly("early_error", t)).exp()
            } else {
                yearly("log_depletion", t).exp()
            });
            total += normal((p[t] / expected).ln(), if t < 3 { 0.02 } else { 0.15 })
                + 500.0 * (p[t] / p[t].clamp(0.3, 0.6)).ln().powi(2);
        }
        total += (0..8).map(|t| normal(yearly("catch_error", t), 1.0)).sum::<f64>()
            + 500.0 * (tau / tau.min(0.3)).ln().powi(2);
        for t in 3..8 {
            let qk = at["log_q.a"].exp() * k;
            total += normal(
                (a(t) / (qk * p[t].powf(0.75) * p[t + 1].powf(0.25))).ln(),
                (se(t).powi(2) + 0.01 + tau * tau).sqrt(),
            );
            total += normal((b(t) / (qk * p[t])).ln(), se(t) * tau);
        }
        total += normal((p[1] / 0.7).ln(), 0.3) + normal((p[4] / at["p_msy"] / 0.9).ln(), 0.2);
        total += normal((caught(7) / (k * p[7]) / (0.4 / m) / 1.2).ln(), 0.4);
        let mut terms = Tally::<f64>::new();
        model.objective(&Values::new(&model.parameters, &cells), &mut terms);
        let (values, mut reported) = (Values::<f64>::new(&model.parameters, &cells), Tally::new());
        model.quantities(&values, &mut reported);
        let biomass = reported.entries.iter().filter(|own| own.name == "yearly_biomass");
        assert!(biomass.zip(&p).all(|(own, p)| (own.value / (k * p) - 1.0).abs() < 1e-9));
        terms.total() - total
    };
    (2..20).for_each(|seed| {
        assert!((gap(seed) - gap(1)).abs() < 1e-7, "seed {seed}: {} is not {}", gap(seed), gap(1))
    });
}
