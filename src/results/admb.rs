//! ADMB's `.par`, `.std`, `.cor` and `admodel.cov`, in the layouts that R packages read.

use super::Output;
use crate::engine::{Fit, Parameters};
use crate::input::estimates::admb_name;

/// As C's `%.*e`: the exponent has a sign and at least two digits.
fn scientific(x: f64, decimals: usize) -> String {
    let text = format!("{x:.decimals$e}");
    match text.split_once('e').and_then(|(digits, exponent)| Some((digits, exponent.parse::<i32>().ok()?))) {
        Some((digits, exponent)) => format!("{digits}e{exponent:+03}"),
        None => text,
    }
}

/// A correlation as C's ` %7.4f`, without the general formatter: there are n^2 / 2 of them.
fn push_correlation(text: &mut Vec<u8>, correlation: f64) {
    let units = (correlation.abs().min(1.0) * 1e4 + 0.5) as u32;
    let digit = |place: u32| b'0' + (units / place % 10) as u8;
    let sign = if correlation < 0.0 && units > 0 { b'-' } else { b' ' };
    text.extend([b' ', sign, digit(10_000), b'.', digit(1000), digit(100), digit(10), digit(1)]);
}

pub(crate) fn add_files(output: &mut Output, parameters: &Parameters, fit: &Fit) {
    let optimum = &fit.optimum;
    let (count, gradient) = (parameters.counts().0, scientific(optimum.max_gradient, 14));
    let mut par = format!(
        "# Number of parameters = {count} Objective function value = {}  Maximum gradient component = {gradient}\n",
        optimum.objective
    );
    for (parameter, cells) in parameters.iter() {
        let values: Vec<String> = optimum.cells[cells].iter().map(|value| format!("{value:?}")).collect();
        par += &format!(
            "# {}:\n{}{}\n",
            admb_name(&parameter.name),
            if parameter.labels.is_empty() { "" } else { " " },
            values.join(" ")
        );
    }
    output.file("model.par", par);

    let Some(covariance) = &fit.covariance else { return };
    let matrix = &covariance.matrix;
    let sds: Vec<f64> = matrix.diagonal().iter().map(|variance| variance.max(0.0).sqrt()).collect();
    let estimates =
        covariance.cells.iter().map(|&cell| (admb_name(&parameters.owner(cell).0.name), optimum.cells[cell]));
    let derived = fit.quantities.iter().filter(|quantity| quantity.label.is_none());
    let derived =
        derived.filter_map(|quantity| Some(((admb_name(&quantity.name), quantity.value), quantity.se?)));
    let rows: Vec<_> = estimates.zip(sds.iter().copied()).chain(derived).collect();
    let width = rows.iter().map(|((name, _), _)| name.chars().count()).max().unwrap_or(0).max(4) + 1;
    let line = |(k, ((name, value), sd)): (usize, &((String, f64), f64))| {
        format!("  {:4}   {name:width$}{:>11} {:>10}", k + 1, scientific(*value, 4), scientific(*sd, 4))
    };
    let lines: Vec<String> = rows.iter().enumerate().map(line).collect();
    let header = format!(" index   {:width$} value      std.dev", "name");
    output.file("model.std", format!("{header}\n{}\n", lines.join("\n")));

    let numbers: String = (1..=rows.len()).map(|k| format!("{k:8}")).collect();
    let determinant = covariance.log_determinant_of_hessian;
    let mut cor =
        format!(" The logarithm of the determinant of the hessian = {determinant}\n{header}{numbers}\n")
            .into_bytes();
    let columns = matrix.as_slice().chunks(sds.len().max(1));
    for (i, covariances) in columns.chain(covariance.derived.iter().map(Vec::as_slice)).enumerate() {
        cor.extend(lines[i].as_bytes());
        cor.push(b' ');
        for (covariance, (_, sd)) in covariances.iter().zip(&rows[..i]) {
            let product = sd * rows[i].1;
            push_correlation(&mut cor, if product > 0.0 { covariance / product } else { 0.0 });
        }
        push_correlation(&mut cor, 1.0);
        cor.push(b'\n');
    }
    output.file("model.cor", cor);

    // The covariance is on the parameters' own scale, so the transform flag is 0 and every scale 1.
    let mut cov = Vec::with_capacity(8 * (matrix.len() + sds.len() + 1));
    cov.extend((sds.len() as i32).to_le_bytes());
    matrix.iter().for_each(|entry| cov.extend(entry.to_le_bytes()));
    cov.extend(0i32.to_le_bytes());
    sds.iter().for_each(|_| cov.extend(1f64.to_le_bytes()));
    output.file("admodel.cov", cov);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_written_as_c_writes_them() {
        assert_eq!(
            [0.75, -0.12, 3.6e105].map(|x| scientific(x, 4)),
            ["7.5000e-01", "-1.2000e-01", "3.6000e+105"]
        );
        for correlation in [1.0, -0.0225, 0.99996, 0.31234, 0.0] {
            let mut text = Vec::new();
            push_correlation(&mut text, correlation);
            assert_eq!(String::from_utf8(text).unwrap(), format!(" {correlation:7.4}"));
        }
    }
}
