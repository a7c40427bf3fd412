//! The pieces of an assessment that the benchmarks time and the tests count, one at a time.

use crate::analysis::Trials;
use crate::analysis::bootstrap::Bootstrap;
use crate::engine::api::Adapter;
use crate::engine::{self, FitOptions, Objective};
use crate::input::{Change, Files, Problems};
use crate::models::catch_at_age::Assessment;
use std::path::Path;

/// The `fit.json` that [`crate::cli::run`] would write for a model of one's own, as text.
pub fn fit_own(model: impl crate::engine::api::Model) -> Result<String, String> {
    let model = Adapter::new(&model)?;
    let fit = engine::fit(&model, FitOptions::default()).map_err(|error| error.to_string())?;
    Ok(crate::analysis::fit::summary("", crate::engine::Estimable::unknowns(&model), &fit).to_string())
}

/// A catch-at-age model, fitted. It stays in memory until the program ends.
pub struct Workload {
    assessment: &'static Assessment,
    bootstrap: Box<dyn Trials>,
    estimates: Vec<f64>,
}

/// The objective on its tape, at the estimates.
pub struct Taped<'a> {
    objective: Objective<'a>,
    point: Vec<f64>,
    gradient: Vec<f64>,
}

impl Workload {
    pub fn open(model: &Path) -> Result<Workload, String> {
        let assessment =
            &*Box::leak(Box::new(assessment(model, &[]).map_err(|problems| problems.to_string())?));
        let fit = engine::fit(&assessment.stock, FitOptions::default()).map_err(|error| error.to_string())?;
        let bootstrap =
            Box::new(Bootstrap::new(assessment, &assessment.mcb, &fit, assessment.document.seed()));
        Ok(Workload { assessment, bootstrap, estimates: fit.optimum.cells })
    }

    pub fn parameters(&self) -> usize {
        self.assessment.stock.parameters.counts().0
    }

    pub fn record(&self) -> Taped<'_> {
        let (objective, point) = Objective::at(&self.assessment.stock, &self.estimates);
        Taped { objective, gradient: point.clone(), point }
    }

    /// A cold fit with standard errors. Gives its count of gradients, if it converged.
    pub fn fit(&self) -> Option<usize> {
        let fit = engine::fit(&self.assessment.stock, FitOptions::default()).ok()?;
        fit.verdict.converged.then_some(fit.optimum.gradients)
    }

    /// A bootstrap trial, from its draws to its benchmarks. Gives its count of gradients.
    pub fn trial(&self, number: u64) -> u64 {
        self.bootstrap.run(number).gradients
    }
}

impl Taped<'_> {
    pub fn value(&mut self) -> f64 {
        self.objective.value(&self.point)
    }

    /// Computes the gradient, and gives the value.
    pub fn gradient(&mut self) -> f64 {
        self.objective.gradient(&self.point, &mut self.gradient)
    }

    /// Computes the Hessian, and gives its trace.
    pub fn hessian(&mut self) -> f64 {
        self.objective.hessian(&self.point).trace()
    }

    /// The count of nodes, and of numbers in the arena.
    pub fn size(&self) -> (usize, usize) {
        self.objective.size()
    }
}

pub(crate) fn assessment(model: &Path, changes: &[Change]) -> Result<Assessment, Problems> {
    let mut problems = Problems::default();
    let document = crate::models::document(Files::Folder(model.with_file_name("")), model, changes)?;
    Assessment::new(document, &mut problems).ok_or(problems)
}
