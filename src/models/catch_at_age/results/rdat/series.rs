//! The yearly columns of an `.rdat`: its `t.series`.

use super::*;

impl Rdat<'_> {
    /// Values in the years that they are listed under, and NA in the others.
    fn in_years(&self, values: impl IntoIterator<Item = (i32, f64)>) -> Vec<f64> {
        let years = self.stock().years;
        let mut column = vec![f64::NAN; years.len()];
        values
            .into_iter()
            .filter(|(year, _)| years.contains(*year))
            .for_each(|(year, value)| column[years.position(year)] = value);
        column
    }

    pub(super) fn time_series(&self) -> Columns {
        let (population, stock) = (self.population, self.stock());
        let (f, ssb, biomass) = (self.series("apical_f"), self.series("ssb"), self.series("biomass"));
        let fleet_f: Vec<Array<f64>> = (0..stock.fleets.len())
            .map(|k| (0..stock.years.len()).map(|year| population.fully_selected_f(k, year)).collect())
            .collect();
        // The stock on 1 January after the last year follows from the last year.
        let ends_with = |series: Array<f64>, last: f64| Array([&series[..], &[last]].concat());
        let (after, weight) = (&population.final_numbers, self.curve(stock.biology.weight_at_age));
        let biomass = ends_with(biomass, (after * weight).iter().sum::<f64>() * stock.units.biomass.factor);
        let numbers = population.numbers.rows().chain([&after[..]]).map(|row| row.iter().sum());
        let values = Values::new(&stock.parameters, &self.fit.optimum.cells);
        let mut multipliers = stock.recruitment.multipliers(
            stock.recruitment.log_multipliers(&population.curves, &values).as_ref(),
            stock.years.len() + 1,
        );
        for own in stock.recruitment.deviations.iter().filter(|own| own.are_states) {
            own.years
                .clone()
                .zip(population.deviations.exp().0)
                .for_each(|(year, multiplier)| multipliers[year] = Some(multiplier));
        }
        let mut columns = named([
            ("year", (stock.years.first..=stock.years.last + 1).map(f64::from).collect()),
            ("F.full", f.0.clone()),
            ("F.Fmsy", (population.f() / self.value("f_msy")).0),
            ("Fsum", fleet_f.iter().fold(Array(vec![0.0]), |total, f| total + f).0),
            ("N", numbers.collect()),
            ("B", biomass.0.clone()),
            ("B.B0", (biomass / self.value("b0")).0),
            ("SSB", ssb.0.clone()),
            ("SSB.SSBmsy", (&ssb / self.value("ssb_msy")).0),
            ("SSB.msst", (&ssb / self.msst_of(self.value("ssb_msy"))).0),
            ("recruits", ends_with(self.series("recruits"), after[0]).0),
            ("logR.dev", multipliers.into_iter().map(|own| own.map_or(0.0, crate::ad::Real::ln)).collect()),
            ("SPR.static", self.series("static_spr").0),
        ]);
        columns.extend(
            stock.fleets.iter().zip(fleet_f).map(|(fleet, f)| (format!("F.{}", codes(fleet).1), f.0)),
        );
        if let Some(proxy) = stock.benchmarks.proxy {
            for name in [stock.proxy_name(proxy).replace("spr", "F"), "Fproxy".into()] {
                columns.push((format!("SSB.SSB{name}"), (&ssb / self.value("ssb_reference")).0));
                columns.push((format!("SSB.msst{name}"), self.series("ssb_over_msst").0));
            }
        }
        // Each q is whole, with its trend and density dependence, and is per fish or per klb.
        let years: Vec<usize> = (0..stock.years.len()).collect();
        for index in stock.indices.iter().filter(|index| !index.series.samples.is_empty()) {
            let unit = &index.series.unit;
            let per_unit =
                Array::filled(unit.factor / if unit.is_weight { self.klb() } else { 1.0 }, years.len());
            columns.push((
                format!("q.{}", index.name),
                (population.catchability(index, &values, &years) * per_unit).0,
            ));
        }
        columns.push(("q.DD.mult".into(), vec![1.0; years.len()]));
        let catches = self.catch_series();
        for (kind, unit) in [("L", "klb"), ("L", "knum"), ("D", "klb"), ("D", "knum")] {
            let own = catches.iter().filter(|(name, _)| name.starts_with(kind) && name.ends_with(unit));
            let total = own.map(|(_, values)| Array(values.clone())).reduce(|total, catch| total + catch);
            columns.extend(total.map(|total| (format!("total.{kind}.{unit}"), total.0)));
        }
        let codes = self.codes();
        let column = |fit: &DataFit, values: Vec<f64>| {
            self.in_years(fit.residuals.iter().map(|residual| residual.year).zip(values))
        };
        for ((series, fit), code) in stock.series().zip(self.fits).zip(&codes) {
            columns.push((format!("{code}.ob"), column(fit, series.observed.clone())));
            columns.push((
                format!("{code}.pr"),
                column(fit, fit.residuals.iter().map(|residual| residual.predicted).collect()),
            ));
            columns.push((
                format!("cv.{code}"),
                column(
                    fit,
                    series
                        .with_sd_as_cv(&population.curves, &[])
                        .cv
                        .iter()
                        .map(|cv| cv / series.weight)
                        .collect(),
                ),
            ));
        }
        for (composition, fit) in stock.compositions.iter().zip(self.composition_fits()) {
            let (code, data) = (self.composition_code(composition), &composition.data);
            columns.push((format!("{code}.n"), column(fit, data.sample_sizes.clone())));
            columns.push((format!("{code}.nfish"), column(fit, data.fish.clone().unwrap_or_default())));
            columns.push((
                format!("{code}.neff"),
                column(fit, fit.residuals.iter().filter_map(|residual| Some(residual.sizes?[0])).collect()),
            ));
        }
        columns
    }
}
