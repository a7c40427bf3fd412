//! The first screen: the status, how sure it is, the catch limit, and the reasons for doubt.

use super::Sources;
use super::stock::with_interval;
use crate::ad::Real;
use crate::analysis::opening::{self, QUESTIONS, ratio};
use crate::analysis::standing::{self, STATUSES, Spread, is_past_limit};
use crate::analysis::{fit, sources};
use crate::models::catch_at_age::results::advice;
use crate::results::{Colour, Figure, Layer, Page, Panel, Shape, Tone};
use crate::words::{self, all_of, percent};

impl Sources<'_> {
    pub(super) fn opening(&self, page: &mut Page) {
        let (results, fit) = (self.results, self.fit);
        page.section("Summary");
        if !fit.verdict.converged || fit.covariance.is_none() || results.value("jitter", "beaten") == true {
            page.text(Tone::Bad, fit::headline(fit) + " Read the warnings below before any number.");
        }
        let spreads = standing::spreads(results);
        for (status, question) in QUESTIONS.into_iter().enumerate() {
            page.answer(question, self.status_in_words(status, spreads.first()));
        }
        standing::disagreements(results).into_iter().for_each(|line| page.text(Tone::Bad, line));
        let (limits, unit) = (advice::saved_limits(results), &self.stock.units.landings.name);
        opening::add_limits(page, &limits, ["acceptable biological catch (ABC)", unit, "abc"]);
        let panels =
            self.status_panels(spreads.first()).into_iter().chain(opening::limits_panel(&limits, unit));
        page.figure(
            "summary",
            "The stock and the fishing against their limits, and any catch limits.",
            Figure::grid(panels, 3),
        );
        let findings = [
            self.overturned(),
            opening::retrospective_doubts(results, &results.value("retro", "mohn_rho")["ssb"], "SSB"),
            Vec::from_iter(sources::headline(results)),
        ];
        opening::add_doubts(page, results, findings.concat());
    }

    fn status_in_words(&self, status: usize, spread: Option<&Spread>) -> String {
        let stock = self.stock;
        if !self.fit.verdict.converged {
            return "That is not known, since the fit did not converge.".into();
        }
        let Some(own) =
            self.fit.quantity(STATUSES[status][0]).filter(|own| own.value.is_finite() && own.value >= 0.0)
        else {
            return "That is not known, since the fit has no such limit.".into();
        };
        let current = words::years(stock.current_years().map(|year| stock.years.at(year)));
        let finding = match status {
            0 => format!(
                "spawning stock (SSB) in {} is {} times its minimum (MSST)",
                stock.years.last,
                ratio(own.value)
            ),
            _ => format!(
                "fishing mortality (F) in {current} is {} times its limit ({})",
                ratio(own.value),
                self.limits[0]
            ),
        };
        let sureness = match (spread, own.se.filter(|&se| se > 0.0 && own.value > 0.0)) {
            (Some(Spread { noun, count, chances, quantiles }), _) => format!(
                "Of {count} {noun}, {} say yes, and nine in ten lie between {} and {}.",
                percent(chances[status]),
                ratio(quantiles[status][0]),
                ratio(quantiles[status][2])
            ),
            (None, Some(se)) => {
                // The ratio is taken as lognormal, as in the figures.
                let z = Real::ln(own.value) * own.value / se;
                let chance = percent((if status == 0 { -z } else { z }).normal_cdf());
                format!(
                    "By its standard error the chance of yes is {chance}, if all that the model fixes is right."
                )
            }
            (None, None) => "There are no trials and no standard error to say how sure that is.".into(),
        };
        format!(
            "The base fit says {}: {finding}. {sureness}",
            if is_past_limit(status, own.value) { "yes" } else { "no" }
        )
    }

    fn status_panels(&self, spread: Option<&Spread>) -> Vec<Panel> {
        let Some(yearly) = self.results.table("status") else { return Vec::new() };
        let panel = |status: usize, title: &str, column: &str, label: &str| {
            let (mut layers, mut latest) = (with_interval(yearly, "year", column, true), 0.0);
            layers[1].label = "Base fit".into();
            if let Some(spread) = spread {
                let (year, [low, median, high]) =
                    (f64::from(self.stock.years.last) + 1.0, spread.quantiles[status]);
                let label = format!("Now, in the {}: median, 5% to 95%", spread.noun);
                layers.push(Layer::new(Shape::Whiskers(vec![[year, low, high]]), Colour::BLACK));
                layers.push(Layer::dots([(year, median)], 3.5, Colour::BLACK).label(label));
                latest = high;
            }
            opening::status_panel(title, label, [1.0, latest], layers)
        };
        vec![
            panel(0, "Spawning stock", "ssb_over_msst", "SSB / MSST"),
            panel(1, "Fishing", "f_over_limit", &format!("F / {}", self.limits[0])),
        ]
    }

    /// The sensitivity runs that give another status than the base fit.
    fn overturned(&self) -> Vec<String> {
        let Some(runs) = self.results.table("sensitivity") else { return Vec::new() };
        let of_status = |(status, [name, _]): (usize, [&str; 2])| {
            let is_past = is_past_limit(status, self.value(name));
            let differs = runs.with("status", "converged").filter(|run| {
                run.number(name).is_finite() && is_past_limit(status, run.number(name)) != is_past
            });
            let names = Vec::from_iter(differs.map(|run| run.text("run")));
            let finding = [["overfished", "not overfished"], ["being overfished", "not being overfished"]]
                [status][usize::from(is_past)];
            let which = match names.len() {
                0 => return None,
                1 => format!("the sensitivity run {}", names[0]),
                2 | 3 => format!("the sensitivity runs {}", all_of(names)),
                many => format!("{many} of the {} sensitivity runs", runs.rows.len() - 1),
            };
            Some(format!("The stock is {finding} in {which}."))
        };
        STATUSES.into_iter().enumerate().filter_map(of_status).collect()
    }
}
