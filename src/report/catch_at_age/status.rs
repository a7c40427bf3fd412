//! The benchmarks and the status of a fit, for reading.

use crate::catch_at_age::Stock;
use crate::engine::Fit;
use crate::report::{Table, row};

/// The limit's F and SSB as a scientist writes them.
pub(crate) fn limit_labels(stock: &Stock) -> [String; 2] {
    match stock.benchmarks.proxy {
        None => ["FMSY".into(), "SSBMSY".into()],
        Some(proxy) => [proxy_label(stock, proxy), format!("SSB at {}", proxy_label(stock, proxy))],
    }
}

fn proxy_label(stock: &Stock, proxy: usize) -> String {
    format!("F{}%", stock.proxy_name(proxy).trim_start_matches("spr"))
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
    for proxy in 0..stock.benchmarks.spr_targets.len() {
        let (label, name) = (proxy_label(stock, proxy), stock.proxy_name(proxy));
        lines.push((format!("{label}{}", mark(&name)), format!("f_{name}"), "per year"));
        if stock.benchmarks.proxy == Some(proxy) {
            lines.push((format!("Yield at {label}"), format!("yield_{name}"), landings));
            lines.push((format!("SSB at {label}"), format!("ssb_{name}"), ssb));
        }
    }
    lines.push(("MSST".into(), "msst".into(), ssb));
    lines.push(("R0".into(), "r0".into(), "fish"));
    lines.push(("Recruitment bias correction".into(), "bias_correction".into(), ""));
    let rows = lines
        .into_iter()
        .filter_map(|(label, name, unit)| fit.quantity(&name).map(|q| row![label, q.value, q.se, unit]));
    Table::of(["Benchmark", "Estimate", "SE", "Unit"], rows)
}

pub(crate) fn status(stock: &Stock, fit: &Fit) -> Table {
    let ([f_limit, ssb_limit], last) = (limit_labels(stock), stock.years.last);
    let first = last + 1 - stock.benchmarks.current_years as i32;
    let reading = |name: &str, words: [&'static str; 2]| match fit.quantity(name) {
        _ if !fit.verdict.converged => "not converged",
        Some(ratio) if ratio.value.is_finite() && ratio.value > 0.0 => words[usize::from(ratio.value > 1.0)],
        _ => "unknown",
    };
    let lines = [
        (format!("Current F ({first}-{last})"), "f_current", ""),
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
    ];
    let rows = lines
        .into_iter()
        .filter_map(|(label, name, reading)| fit.quantity(name).map(|q| row![label, q.value, q.se, reading]));
    Table::of(["Status", "Estimate", "SE", "Reading"], rows)
}

/// What the benchmarks cannot be trusted for.
pub(crate) fn warnings(stock: &Stock, fit: &Fit) -> Vec<String> {
    let (mut warnings, max_f) = (Vec::new(), stock.benchmarks.max_f);
    let value = |name: &str| fit.quantity(name).map_or(f64::NAN, |quantity| quantity.value);
    let status = |is_limit: bool| if is_limit { " The status and the advice rest on it." } else { "" };
    if is_unsolved(fit, "msy") {
        let (f, status) = (value("f_msy"), status(stock.benchmarks.proxy.is_none()));
        warnings.push(format!("There is no FMSY: yield has no interior maximum for F from 0 to {max_f}. The FMSY given, {f}, is only the end of that range.{status}"));
    }
    for proxy in
        (0..stock.benchmarks.spr_targets.len()).filter(|&proxy| is_unsolved(fit, &stock.proxy_name(proxy)))
    {
        let (label, status) = (proxy_label(stock, proxy), status(stock.benchmarks.proxy == Some(proxy)));
        warnings.push(format!("There is no {label}: SPR is still above its target at F = {max_f}, which is given in its place.{status}"));
    }
    if value("msst").is_nan() || value("msst") <= 0.0 {
        warnings.push(
            "The stock cannot replace itself at its F limit, so MSST and the SSB status mean nothing.".into(),
        );
    }
    warnings
}
