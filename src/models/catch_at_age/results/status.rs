//! The benchmarks and the status of a fit, for reading.

use crate::engine::{Fit, Values};
use crate::models::catch_at_age::population::FEWEST_RECRUITS;
use crate::models::catch_at_age::recruitment::Shape;
use crate::models::catch_at_age::{Curve, Population, Stock};
use crate::results::{Table, row};
use crate::words;

/// The limit's F and SSB as a scientist writes them.
pub(crate) fn limit_labels(stock: &Stock) -> [String; 2] {
    match stock.benchmarks.proxy {
        None => ["FMSY".into(), "SSBMSY".into()],
        Some(proxy) => [proxy_label(stock, proxy), format!("SSB at {}", proxy_label(stock, proxy))],
    }
}

fn proxy_label(stock: &Stock, proxy: usize) -> String {
    let name = stock.proxy_name(proxy);
    name.strip_prefix("spr")
        .map(|percent| format!("F{percent}%"))
        .or(name.strip_prefix('b').map(|percent| format!("FB{percent}%")))
        .unwrap_or("Flimit".into())
}

fn is_unsolved(fit: &Fit, benchmark: &str) -> bool {
    fit.quantity(&format!("f_{benchmark}_at_range_end")).is_some_and(|flag| flag.value != 0.0)
}

pub(crate) fn benchmarks(stock: &Stock, fit: &Fit) -> Table {
    let (landings, biomass, ssb) =
        (stock.units.landings.name.as_str(), stock.units.biomass.name.as_str(), stock.units.ssb.as_str());
    let mark = |benchmark: &str| if is_unsolved(fit, benchmark) { " (end of range)" } else { "" };
    let mut lines = vec![
        (format!("FMSY{}", mark("msy")), "f_msy".to_string(), "per year"),
        ("MSY".into(), "msy".into(), landings),
        ("Dead discards at FMSY".into(), "discards_msy".into(), landings),
        ("SSBMSY".into(), "ssb_msy".into(), ssb),
        ("BMSY".into(), "b_msy".into(), biomass),
    ];
    for proxy in 0..stock.benchmarks.targets.len() {
        let (label, name) = (proxy_label(stock, proxy), stock.proxy_name(proxy));
        lines.push((format!("{label}{}", mark(&name)), format!("f_{name}"), "per year"));
        if stock.benchmarks.proxy == Some(proxy) || name.starts_with('b') {
            lines.push((format!("Yield at {label}"), format!("yield_{name}"), landings));
            lines.push((format!("SSB at {label}"), format!("ssb_{name}"), ssb));
        }
    }
    lines.extend(stock.reports_depletion().then(|| ("Unfished SSB".into(), "ssb0".into(), ssb)));
    lines.push(("MSST".into(), "msst".into(), ssb));
    lines.push(("R0".into(), "r0".into(), &stock.units.numbers));
    lines.push(("Recruitment bias correction".into(), "bias_correction".into(), ""));
    let rows = lines
        .into_iter()
        .filter_map(|(label, name, unit)| fit.quantity(&name).map(|q| row![label, q.value, q.se, unit]));
    Table::of(["Benchmark", "Estimate", "SE", "Unit"], rows)
}

pub(crate) fn status(stock: &Stock, fit: &Fit) -> Table {
    let ([f_limit, ssb_limit], last) = (limit_labels(stock), stock.years.last);
    let current = words::years(stock.current_years().map(|year| stock.years.at(year)));
    let reading = |name: &str, words: [&'static str; 2]| match fit.quantity(name) {
        _ if !fit.verdict.converged => "not converged",
        Some(ratio) if ratio.value.is_finite() && ratio.value >= 0.0 => words[usize::from(ratio.value > 1.0)],
        _ => "unknown",
    };
    let lines = [
        (
            format!(
                "Current {} ({current})",
                if stock.f_bar_ages.is_some() { stock.f_label() } else { "F".into() }
            ),
            "f_current",
            "",
        ),
        (
            format!("Current F / {f_limit}"),
            "f_status",
            reading("f_status", ["no overfishing", "overfishing"]),
        ),
        (format!("SSB in {last}"), "ssb_last", ""),
        (
            format!("SSB in {last} / MSST"),
            "ssb_status",
            reading("ssb_status", ["overfished", "not overfished"]),
        ),
        (format!("SSB in {last} / {ssb_limit}"), "ssb_over_reference", ""),
        (format!("SSB in {last} / unfished SSB"), "depletion_last", ""),
    ];
    let rows = lines
        .into_iter()
        .filter_map(|(label, name, reading)| fit.quantity(name).map(|q| row![label, q.value, q.se, reading]));
    Table::of(["Status", "Estimate", "SE", "Reading"], rows)
}

/// Why a benchmark has no solution or no equilibrium, if it has none.
fn unsolved(stock: &Stock, fit: &Fit, proxy: Option<usize>) -> Option<String> {
    let (label, name) = proxy
        .map_or(("FMSY".into(), "msy".into()), |proxy| (proxy_label(stock, proxy), stock.proxy_name(proxy)));
    let value =
        |quantity: &str| fit.quantity(&format!("{quantity}_{name}")).map_or(f64::NAN, |found| found.value);
    let (max_f, is_limit) = (stock.benchmarks.max_f, proxy == stock.benchmarks.proxy);
    let reason = match proxy {
        None if value("f").is_nan() => "There is no FMSY: no F gives a lasting yield, since the stock cannot replace itself or nothing is landed. It and MSY are NA. Look at the steepness and the bias correction.".into(),
        Some(_) if is_unsolved(fit, &name) && value("f").is_nan() => format!("There is no {label}: the fleets that have a `benchmark_f` take the stock past that target alone."),
_ if value("ssb").is_nan() => format!("The stock cannot replace itself at {label}, so its SSB and yield there are NA. Look at the steepness, or take a higher SPR."),
        _ if !is_unsolved(fit, &name) => return None,
        None => format!("There is no FMSY: yield has no interior maximum for F from 0 to {max_f}. The FMSY given, {}, is only the end of that range. Raise `benchmarks.max_f`, or set the limit by an SPR proxy.", value("f")),
        Some(_) => format!("There is no {label}: SPR is still above its target at F = {max_f}, which is given in its place. Raise `benchmarks.max_f`."),
    };
    Some(if is_limit { reason + " The status and the advice rest on it." } else { reason })
}

/// What stands in for the current years, if they will not do.
pub(crate) fn closure(stock: &Stock) -> Option<String> {
    let named = |years: &[usize]| words::years(years.iter().map(|&year| stock.years.at(year)));
    let (closed, mix_years) = (stock.current_closures(), stock.mix_years());
    let turns = stock.fleets_take_turns(&mix_years).then(|| {
        format!(
            "No fleet landed in each of {}, so benchmarks mix the fleets by their arithmetic mean F.",
            named(&mix_years)
        )
    });
    let closed = (!closed.is_empty()).then(|| {
        format!(
            "Nothing, or next to nothing, was landed in {}. Benchmarks and projections take the mix of fleets from {}, the latest \
             years with landings, and current F is an arithmetic mean. If the fishery is to reopen otherwise, give `abc.shares`.",
            named(&closed),
            named(&mix_years)
        )
    });
    closed.into_iter().chain(turns).reduce(|first, second| first + " " + &second)
}

/// What the status cannot be trusted for, or rests on.
pub(crate) fn caveats(stock: &Stock, fit: &Fit) -> Vec<String> {
    let population = Population::new(stock, &Values::<f64>::new(&stock.parameters, &fit.optimum.cells));
    let breaches = stock.breaches(&population.curves).into_iter().map(|breach| {
        format!("An estimate is out of range: {breach}. The results mean little until `bounds` on what it is made from keep it inside.")
    });
    let collapsed = population.starts_collapsed().then(|| {
        format!("The stock cannot replace itself under the initial F, so the first year is no equilibrium but a floor of {FEWEST_RECRUITS} recruits. Lower the initial F, or look at M and the steepness.")
    });
    breaches
        .chain(collapsed)
        .chain(closure(stock))
        .chain(unsolved(stock, fit, stock.benchmarks.proxy))
        .collect()
}

/// The [`caveats`], and those of the benchmarks that do not set the limit.
pub(crate) fn warnings(stock: &Stock, fit: &Fit) -> Vec<String> {
    // Where recruits do not depend on spawners, FMSY is only the F of most yield per recruit, which often has no maximum.
    let msy = (stock.recruitment.shape != Shape::Mean).then_some(None);
    let all = msy.into_iter().chain((0..stock.benchmarks.targets.len()).map(Some));
    let others =
        all.filter(|&proxy| proxy != stock.benchmarks.proxy).filter_map(|proxy| unsolved(stock, fit, proxy));
    caveats(stock, fit).into_iter().chain(others).collect()
}

/// Which biology the benchmarks and the projections take, unless it is the same in every year.
pub(crate) fn biology(stock: &Stock) -> Option<String> {
    let (own, current) = (stock.biology, stock.current);
    let pairs = [
        ("M", own.natural_mortality, current.natural_mortality),
        ("weight", own.weight_at_age, current.weight_at_age),
        ("reproduction", own.reproduction, current.reproduction),
    ];
    let is_mean = |&(_, own, current): &(&str, _, crate::models::catch_at_age::CurveId)| matches!(stock.curves[current.0], Curve::MeanOfYears(of, _) if of == own);
    let (means, stated): (Vec<_>, Vec<_>) =
        pairs.into_iter().filter(|pair| pair.1 != pair.2).partition(is_mean);
    let years = words::years(stock.biology_years.clone().map(|year| stock.years.at(year)));
    let parts = [(means, format!("the mean of {years}")), (stated, "the stated schedule".into())]
        .into_iter()
        .filter(|part| !part.0.is_empty());
    let parts = Vec::from_iter(
        parts.map(|(names, source)| format!("{source} for {}", words::all_of(names.iter().map(|own| own.0)))),
    );
    (!parts.is_empty()).then(|| format!("Benchmarks and projections take {}.", parts.join(", and ")))
}
