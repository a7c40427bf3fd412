//! The tables of projections and catch advice.

use crate::models::catch_at_age::Stock;
use crate::models::catch_at_age::projection::{Advice, LongRun, Method, Plan, Shares, Simulated, Statistic};
use crate::results::{CatchLimit, Cell, Output, Row, Saved, Table, row};
use crate::words::significant;

const MEDIAN: Statistic = Statistic::Quantile(0.5);

/// The columns of `abc.csv` after the year, with the figure that each holds.
const COLUMNS: [(&str, &str, Statistic); 9] = [
    ("ofl", "ofl", Statistic::Value),
    ("abc", "abc", Statistic::Value),
    ("buffer", "buffer", Statistic::Value),
    ("f", "f", MEDIAN),
    ("ssb", "ssb", MEDIAN),
    ("p_above_msst", "p_above_msst", Statistic::Value),
    ("abc_numbers", "landings_numbers", MEDIAN),
    ("discards", "discards", MEDIAN),
    ("discards_numbers", "discards_numbers", MEDIAN),
];

/// `first_starts` is the advice from each trial's first start alone, if trials had several.
pub(crate) fn abc(stock: &Stock, plan: &Plan, advice: &Advice, first_starts: Option<&Advice>) -> Table {
    let columns = &COLUMNS[..if stock.has_discards() { 9 } else { 7 }];
    let names = ["p_star", "year"].into_iter().chain(columns.iter().map(|column| column.0)).map(String::from);
    let errors = columns.iter().map(|column| format!("{}_mc_se", column.0));
    let mut table = Table::new(
        names.chain(errors).chain(first_starts.map(|_| "abc_first_start".into())).chain(["method".into()]),
    );
    for (&p_star, year) in
        plan.p_stars.iter().flat_map(|p_star| plan.advice_years().iter().map(move |year| (p_star, year)))
    {
        let scenario = Advice::p_star_scenario(p_star);
        let figures: Vec<_> = columns
            .iter()
            .map(|&(_, quantity, statistic)| advice.find(&scenario, Some(year), quantity, statistic))
            .collect();
        let mut cells = row![p_star, year];
        cells.extend(figures.iter().map(|figure| Cell::from(figure.map(|figure| figure.value))));
        cells.extend(figures.iter().map(|figure| Cell::from(figure.and_then(|figure| figure.error))));
        cells.extend(first_starts.map(|first| {
            first.find(&scenario, Some(year), "abc", Statistic::Value).map(|abc| abc.value).into()
        }));
        cells.push(plan.method.name().into());
        table.push(cells);
    }
    table
}

pub(crate) fn projections(stock: &Stock, advice: &Advice) -> Table {
    let rows = advice.figures.iter().map(|figure| {
        let statistic = match figure.statistic {
            Statistic::Deterministic => "deterministic".into(),
            Statistic::Quantile(probability) => format!("q{probability}"),
            Statistic::Value => "value".to_string(),
        };
        let fleet = figure.fleet.map_or("", |fleet| &stock.fleets[fleet].name);
        row![&figure.scenario, figure.year, figure.quantity, fleet, statistic, figure.value, figure.error]
    });
    Table::of(["scenario", "year", "quantity", "fleet", "statistic", "value", "mc_se"], rows)
}

pub(crate) fn add_files(output: &mut Output, abc: &Table, projections: &Table, advice: &Advice) {
    output.table("abc", abc);
    output.table("projections", projections);
    let settling = advice.settling.iter().map(|&(count, p_star, abc, error)| row![count, p_star, abc, error]);
    let curves =
        advice.curves.iter().map(|&(p_star, year, probability, abc)| row![p_star, year, probability, abc]);
    output.table("abc_curves", Table::of(["p_star", "year", "probability", "abc"], curves));
    output.table("abc_settling", Table::of(["kept_trials", "p_star", "abc", "mc_se"], settling));
}

pub(crate) fn caption(stock: &Stock, plan: &Plan, limit: &str) -> String {
    let method = match plan.method {
        Method::FRatio => format!(
            "each replicate fishes at the multiple of its own {limit} that exceeds another replicate's {limit} with probability P*"
        ),
        Method::OflQuantile => "the ABC is the P* quantile of the year's OFL over the replicates".into(),
        Method::Lognormal(sigma) => {
            format!(
                "the ABC is the P* quantile of a lognormal about the median OFL, with sigma {sigma}{}",
                if plan.sigma_growth.iter().any(|&own| own > 1.0) { " at first" } else { "" }
            )
        }
    };
    let rule = plan.control_rule.as_ref().map(|own| {
        let reference = if own.is_of_msy { "SSBMSY" } else { "unfished SSB" };
        format!("\nThe control rule then applies its buffer, and lowers the ABC from a median SSB of {} of {reference} to nothing at {}.", own.threshold, own.cutoff)
    });
    let (unit, name) = (&stock.units.landings.name, plan.method.name());
    format!(
        "Catch advice, as {} in {unit}: medians of {} replicates.\nMethod {name}: {method}.{}",
        if stock.benchmarks.counts_dead { "dead catch" } else { "landings" },
        plan.replicates,
        rule.unwrap_or_default()
    )
}

/// `abc.csv` as a manager reads it.
pub(crate) fn for_reading(abc: &Table) -> Table {
    let extra = [("discards", "Dead discards"), ("abc_first_start", "ABC, first start only")];
    let extra: Vec<_> =
        extra.into_iter().filter(|(column, _)| abc.columns.iter().any(|name| name == column)).collect();
    let rows = abc.iter().map(|line| {
        let of = |column: &str| line.number(column);
        let (p_star, buffer, error) = (
            of("p_star").to_string(),
            format!("{:.1}%", 100.0 * of("buffer")),
            significant(of("abc_mc_se"), 2),
        );
        let own = row![
            p_star,
            of("year") as i32,
            of("ofl"),
            of("abc"),
            error,
            buffer,
            of("f"),
            of("ssb"),
            format!("{:.3}", of("p_above_msst"))
        ];
        own.into_iter().chain(extra.iter().map(|(column, _)| of(column).into())).collect()
    });
    let columns = ["P*", "Year", "OFL", "ABC", "MC error", "Buffer", "F", "SSB", "P(SSB >= MSST)"];
    Table::of(columns.into_iter().chain(extra.iter().map(|(_, label)| *label)), rows)
}

/// What rebuilding takes, if the plan asks.
pub(crate) fn rebuilding(stock: &Stock, plan: &Plan, advice: &Advice) -> Vec<String> {
    let Some(rebuild) = plan.rebuild else { return Vec::new() };
    let solved = |quantity: &str| advice.find("rebuild", None, quantity, Statistic::Value);
    let (from, target) =
        (plan.advice_years().first, format!("its SSB benchmark with probability {}", rebuild.probability));
    let mut lines = vec![match solved("year_without_fishing").filter(|year| year.value.is_finite()) {
        Some(year) => format!("With F = 0 from {from}, the stock reaches {target} in {}.", year.value),
        None => {
            format!("Even with F = 0 from {from}, the stock does not reach {target} by {}.", plan.years.last)
        }
    }];
    for (quantity, unit) in [("f", "per year"), ("landings", stock.units.landings.name.as_str())] {
        let what = if quantity == "f" { "F" } else { "catch" };
        lines.extend(solved(quantity).map(|level| match level.value.is_finite() {
            true => {
                let (value, error) =
                    (significant(level.value, 4), significant(level.error.unwrap_or(f64::NAN), 2));
                format!(
                    "The highest constant {what} that reaches it by {} is {value} {unit} (MC error {error}).",
                    rebuild.year
                )
            }
            false if solved(&format!("{quantity}_at_range_end")).is_some_and(|flag| flag.value == 1.0) => format!(
                "There is no highest constant {what}: the stock is there in {} even at F = {}, the top of the searched range.",
                rebuild.year, plan.max_f
            ),
            false => format!("No constant {what} reaches it by {}.", rebuild.year),
        }));
    }
    lines
}

/// How the plan's mix of fleets moves the base fit's limit, if it sets one.
pub(crate) fn limit_of_the_mix(
    plan: &Plan,
    long_run: &LongRun,
    [f_limit, ssb_limit]: &[String; 2],
) -> Option<String> {
    let [current, projected, ssb] =
        [long_run.f_limit[0], long_run.f_limit[1], long_run.ssb_reference].map(|x| significant(x, 4));
    (plan.shares != Shares::Current).then(|| {
        format!("The limit is solved again for these shares: in the base fit {f_limit} is then {projected}, in place of {current}, and {ssb_limit} is {ssb}.")
    })
}

/// Where the projections' recruits are not those that the benchmarks take for granted.
pub(crate) fn recruitment_warnings(plan: &Plan, long_run: &LongRun, ssb_limit: &str) -> Vec<String> {
    let mut warnings = Vec::from_iter((!long_run.recruits_vary).then(|| {
        "The model has no recruitment deviations, so the projections have no recruitment variability, and understate the risk. Add `recruitment.deviations`.".to_string()
    }));
    let misses = |ssb: f64, by: f64| (ssb / long_run.ssb_reference - 1.0).abs() > by;
    let (end, cause) = match (plan.mean_recruits_of(), plan.benchmarks.proxy) {
        _ if !misses(long_run.deterministic, 0.05) && !misses(long_run.stochastic, 0.15) => return warnings,
        _ if !misses(long_run.deterministic, 0.05) => (
            long_run.stochastic,
            "the fitted deviations, which replicates draw from, do not average the bias correction. Look at sigma, the autocorrelation and `bias_correction`",
        ),
        (Some(_), None) => (
            long_run.deterministic,
            "they take the recruits of stated years, and MSY those of the curve. If that is not meant, remove `abc.recruitment`",
        ),
        (Some(_), Some(_)) => (
            long_run.deterministic,
            "they take other recruits than the benchmarks. If that is not meant, give `benchmarks.proxy_recruits` the years of `abc.recruitment`",
        ),
        (None, _) => (
            long_run.deterministic,
            "they take recruits from the curve, and the benchmarks do not. If that is not meant, set `benchmarks.proxy_recruits: curve`",
        ),
    };
    let [end, reference] = [end, long_run.ssb_reference].map(|ssb| significant(ssb, 4));
    warnings.push(format!("In the long run, projections at the F limit lead to an SSB of {end}, and not to {ssb_limit}, {reference}: {cause}."));
    warnings
}

/// A warning for each scenario in which some replicates could not yield the catch asked of them.
pub(crate) fn shortfalls(plan: &Plan, advice: &Advice) -> Vec<String> {
    let short = advice
        .figures
        .iter()
        .filter(|figure| figure.quantity == "p_fell_short" && figure.statistic == Statistic::Value);
    let short: Vec<_> = short.filter(|figure| figure.value > 0.0).collect();
    let worst = short
        .chunk_by(|a, b| a.scenario == b.scenario)
        .filter_map(|years| years.iter().max_by(|a, b| a.value.total_cmp(&b.value)));
    let warning = |figure: &&crate::models::catch_at_age::projection::Figure| {
        let (percent, year) = (significant(100.0 * figure.value, 3), figure.year.unwrap_or_default());
        format!(
            "In the projection {}, up to {percent}% of replicates (in {year}) fell short of the catch asked, with F capped at {}; projections.csv has the asked and realised catch.",
            figure.scenario, plan.max_f
        )
    };
    worst.map(warning).collect()
}

impl Advice {
    pub(crate) fn catch_limits(&self, plan: &Plan) -> Vec<CatchLimit> {
        let limit = |probability: f64, year: i32| {
            let find = |quantity| {
                self.find(&Advice::p_star_scenario(probability), Some(year), quantity, Statistic::Value)
            };
            let abc = find("abc")?;
            Some(CatchLimit {
                probability,
                year,
                catch: abc.value,
                mc_se: abc.error,
                ofl: find("ofl").map(|ofl| ofl.value),
            })
        };
        plan.p_stars
            .iter()
            .flat_map(|&p_star| plan.advice_years().iter().filter_map(move |year| limit(p_star, year)))
            .collect()
    }
}

/// The table of a long-term simulation, and the reference points that it gives.
pub(crate) fn add_simulation(output: &mut Output, stock: &Stock, plan: &Plan, found: &Simulated) {
    let Some(own) = plan.simulation else { return };
    let rows = found.levels.iter().map(|own| {
        [&[own.f, own.mean_landings, own.risk][..], &own.landings, &own.ssb]
            .concat()
            .into_iter()
            .map(Cell::from)
            .collect()
    });
    let columns = [
        "f",
        "mean_landings",
        "risk",
        "landings_q0.05",
        "landings_q0.5",
        "landings_q0.95",
        "ssb_q0.05",
        "ssb_q0.5",
        "ssb_q0.95",
    ];
    output.table("simulation", Table::of(columns, rows));
    let (f, limit) = (stock.f_label(), own.limit_ssb.map_or("MSST".into(), |ssb| ssb.to_string()));
    let mut lines = vec![
        found
            .f_of_most_yield
            .map_or("In the long run, yield still rises at the highest F tried.".into(), |own| {
                format!("In the long run, mean yield is greatest at an {f} of {}.", significant(own, 3))
            }),
        match found.f_at_risk {
            Some(at) => {
                format!("The risk of an SSB under {limit} reaches {} at {}.", own.risk, significant(at, 3))
            }
            None => format!(
                "The risk of an SSB under {limit} is {} {} at every F tried.",
                if found.levels[0].risk > own.risk { "above" } else { "within" },
                own.risk
            ),
        },
    ];
    let is_independent = plan.mean_recruits_of().is_some()
        || stock.recruitment.shape == crate::models::catch_at_age::recruitment::Shape::Mean;
    lines.extend(is_independent.then(|| {
        "Recruits do not fall with SSB here, so high F looks safer and more productive than it may be.".into()
    }));
    output.summary["simulation"] =
        serde_json::json!({"f_of_most_yield": found.f_of_most_yield, "f_at_risk": found.f_at_risk});
    output.summary["simulation_caption"] = lines.join(" ").into();
    output.say(lines.join(" "));
}

/// The catch limits that `abc.csv` holds.
pub(crate) fn saved_limits(results: &Saved) -> Vec<CatchLimit> {
    let limit = |row: Row| {
        let known = |column: &str| Some(row.number(column)).filter(|value| value.is_finite());
        CatchLimit {
            probability: row.number("p_star"),
            year: row.number("year") as i32,
            catch: row.number("abc"),
            mc_se: known("abc_mc_se"),
            ofl: known("ofl"),
        }
    };
    results.table("abc").into_iter().flat_map(Table::iter).map(limit).collect()
}
