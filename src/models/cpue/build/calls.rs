//! What the calls `poly`, `ns`, `s`, `te` and `cut` in a formula ask for.

use super::arguments::{Arguments, call, numbers};
use crate::input::formula::Formula;
use crate::input::quoted;
use crate::input::table::key;
use crate::models::cpue::basis::{Form, Margin, Smooth};
use crate::models::cpue::terms::extremes;

const MOST_DEGREE: usize = 20;
/// The knots of a cubic spline, and the intervals of `cut`.
const MOST_KNOTS: usize = 100;
/// The coefficients of one smooth.
const MOST_RANK: usize = 400;

/// What is made of a call's covariates.
pub(super) enum Making {
    Basis(Form),
    Intervals(Intervals),
}

pub(super) struct Intervals {
    /// The breaks, or one number that counts intervals of equal width.
    pub breaks: Vec<f64>,
    pub is_closed_right: bool,
    /// Whether the one open end of the range counts too.
    pub is_all_closed: bool,
}

/// The covariates of one of these calls and what it makes of them; `None` for any other formula.
pub(super) fn making(formula: &Formula) -> Result<Option<(Vec<&Formula>, Making)>, String> {
    let (name, operands) = call(formula);
    let given = Arguments::of(operands);
    type Make = fn(&Arguments) -> Result<Making, String>;
    let (arguments, make): (_, Make) = match name {
        "poly" if given.unnamed.get(1).is_some_and(|own| numbers(own).is_none()) => {
            return Err("`poly` takes one covariate and a degree; for two, write `poly(x, 2) * poly(y, 2)` or `te(x, y)`".into());
        }
        "poly" => (given.matched(1, &["degree", "raw"])?, polynomial),
        "ns" => (given.matched(1, &["df", "knots", "Boundary.knots"])?, natural),
        "cut" => (given.matched(1, &["breaks", "right", "include.lowest"])?, intervals),
        "s" | "te" => {
            let covariates = given.unnamed.len();
            if covariates > 2 || given.unnamed.iter().any(|own| numbers(own).is_some()) {
                return Err(
                    "a smooth takes one covariate or two, and its other arguments by name, as in `k = 5`"
                        .into(),
                );
            }
            let arguments = given.matched(covariates.max(1), &["k", "bs", "knots", "by", "fx"])?;
            (arguments, if name == "s" { |own| smooth(own, false) } else { |own| smooth(own, true) })
        }
        _ => return Ok(None),
    };
    make(&arguments).map(|making| Some((arguments.unnamed, making)))
}

/// Distinct numbers, sorted as R sorts knots and breaks.
fn rising(name: &str, formula: &Formula) -> Result<Vec<f64>, String> {
    let mut all = numbers(formula)
        .ok_or_else(|| format!("`{name}` must be numbers, as in `c(0, 50, 200)` or `seq(0, 200, 50)`"))?;
    all.sort_by(f64::total_cmp);
    let is_usable = all.is_sorted_by(|a, b| a < b) && (name == "breaks" || all.iter().all(|x| x.is_finite()));
    if !is_usable || all.len() > MOST_KNOTS {
        return Err(format!("`{name}` must be distinct numbers, and the limit is {MOST_KNOTS} of them"));
    }
    Ok(all)
}

fn polynomial(arguments: &Arguments) -> Result<Making, String> {
    let degree = arguments.count("degree", 1..=MOST_DEGREE)?.unwrap_or(1);
    Ok(Making::Basis(Form::Polynomial { degree, is_raw: arguments.truth("raw", false)? }))
}

fn natural(arguments: &Arguments) -> Result<Making, String> {
    let given = |name| arguments.get(name).map(|own| rising(name, own)).transpose();
    let (df, inner) = (arguments.count("df", 1..=MOST_KNOTS)?, given("knots")?);
    let columns = inner.as_ref().map_or(df.unwrap_or(1), |inner| inner.len() + 1);
    if df.is_some_and(|df| df != columns) {
        return Err("give `df` or `knots`, but not both".into());
    }
    let boundary = given("Boundary.knots")?.map(<[f64; 2]>::try_from).transpose();
    let boundary = boundary.map_err(|_| "`Boundary.knots` must be two numbers")?;
    Ok(Making::Basis(Form::Natural { columns, inner, boundary }))
}

fn intervals(arguments: &Arguments) -> Result<Making, String> {
    let breaks = rising("breaks", arguments.get("breaks").ok_or("`breaks` is missing")?)?;
    if breaks.len() == 1 {
        arguments.count("breaks", 2..=MOST_KNOTS)?;
    }
    let (is_closed_right, is_all_closed) =
        (arguments.truth("right", true)?, arguments.truth("include.lowest", false)?);
    Ok(Making::Intervals(Intervals { breaks, is_closed_right, is_all_closed }))
}

/// The knots that are given for each covariate of a smooth: as numbers, or in a `list` by name.
fn given_knots(arguments: &Arguments) -> Result<Vec<Vec<f64>>, String> {
    let mut knots = vec![Vec::new(); arguments.unnamed.len()];
    match arguments.get("knots").map(|given| (given, call(given))) {
        None => {}
        Some((_, ("list", operands))) if Arguments::of(operands).unnamed.is_empty() => {
            for (name, given) in Arguments::of(operands).named {
                let is_named = |own: &&Formula| matches!(own, Formula::Name(own) if key(own) == key(name));
                let axis = arguments.unnamed.iter().position(is_named);
                let axis =
                    axis.ok_or_else(|| format!("{} is not a covariate of this smooth", quoted(name)))?;
                knots[axis] = rising("knots", given)?;
            }
        }
        Some((given, _)) if knots.len() == 1 => knots[0] = rising("knots", given)?,
        Some(_) => {
            return Err("name the covariate of the knots, as in `knots = list(month = c(0.5, 12.5))`".into());
        }
    }
    Ok(knots)
}

fn smooth(arguments: &Arguments, is_tensor: bool) -> Result<Making, String> {
    let (covariates, kinds, knots) =
        (arguments.unnamed.len(), arguments.words("bs")?, given_knots(arguments)?);
    let is_surface = covariates == 2 && !is_tensor;
    let smooth = if !is_tensor && (kinds == ["tp"] || is_surface) {
        if !matches!(kinds[..], [] | ["tp"]) || arguments.get("knots").is_some() {
            return Err("`s` of two covariates is a thin plate spline, `tp`, which takes no `knots`; for cubic splines of each, use `te`".into());
        }
        let rank = arguments.count("k", covariates + 2..=MOST_RANK)?;
        Smooth::ThinPlate(rank.unwrap_or(if is_surface { 30 } else { 10 }))
    } else {
        let sizes = arguments.counts("k", 3..=MOST_KNOTS)?;
        if sizes.len().max(kinds.len()) > covariates {
            return Err("`k` and `bs` take one value, or one for each covariate".into());
        }
        let margin = |(axis, knots): (usize, Vec<f64>)| {
            let is_cyclic = match kinds.get(axis).or(kinds.first()) {
                None | Some(&"cr") => false,
                Some(&"cc") => true,
                Some(other) => {
                    let known = if is_tensor { "`cr` and `cc`" } else { "`cr`, `cc`, `tp` and `re`" };
                    return Err(format!("the basis {} is not known; there are {known}", quoted(other)));
                }
            };
            let usual = if knots.len() > 2 {
                knots.len()
            } else if is_tensor {
                5
            } else {
                10
            };
            let size = sizes.get(axis).or(sizes.first()).copied().unwrap_or(usual);
            if is_cyclic && size < 4 {
                return Err("a cyclic spline needs at least 4 knots".into());
            } else if ![0, size, 2 * usize::from(is_cyclic)].contains(&knots.len()) {
                return Err(format!("`knots` must be all {size} knots, or the two ends of a cycle"));
            }
            Ok(Margin { size, is_cyclic, knots })
        };
        Smooth::Cubic(knots.into_iter().enumerate().map(margin).collect::<Result<_, String>>()?)
    };
    match (Form::Smooth { smooth, is_penalised: !arguments.truth("fx", false)? }) {
        form if form.most_columns() > MOST_RANK => {
            Err(format!("a smooth is limited to {MOST_RANK} coefficients"))
        }
        form => Ok(Making::Basis(form)),
    }
}

impl Intervals {
    /// Replaces a count of intervals by their breaks, over the range of these values widened by a thousandth.
    pub(super) fn placed(mut self, values: &[f64]) -> Intervals {
        if let [count] = self.breaks[..] {
            let [low, high] = extremes(values.iter().copied());
            self.breaks = (0..=count as u32).map(|k| low + (high - low) * f64::from(k) / count).collect();
            self.breaks[0] -= 1e-3 * (high - low).max(1e-9 * low.abs()).max(1e-300);
            self.breaks[count as usize] += 1e-3 * (high - low).max(1e-9 * high.abs()).max(1e-300);
        }
        self
    }

    /// The number of the interval that holds x.
    pub(super) fn find(&self, x: f64) -> Option<usize> {
        let last = self.breaks.len() - 1;
        let below = self.breaks.partition_point(|&end| if self.is_closed_right { end < x } else { end <= x });
        let is_within = (1..=last).contains(&below)
            || (self.is_all_closed && [0, last].iter().any(|&k| self.breaks[k] == x));
        is_within.then(|| below.clamp(1, last) - 1)
    }

    /// An interval as R names it, such as `(0,100]`, but with more digits.
    pub(super) fn label(&self, k: usize) -> String {
        let [low, high] = [k, k + 1].map(|k| {
            let rounded: f64 = format!("{:.9e}", self.breaks[k]).parse().unwrap_or(self.breaks[k]);
            rounded.to_string().replace("inf", "Inf")
        });
        let opening = if !self.is_closed_right || (self.is_all_closed && k == 0) { '[' } else { '(' };
        let is_last = k + 2 == self.breaks.len();
        let closing = if self.is_closed_right || (self.is_all_closed && is_last) { ']' } else { ')' };
        format!("{opening}{low},{high}{closing}")
    }
}
