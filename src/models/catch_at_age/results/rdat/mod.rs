//! A fit as BAM's `.rdat`, under the names that FishGraph and bamExtras look for.

mod estimates;
mod series;

use crate::ad::{Array, Matrix};
use crate::engine::{Distribution, Fit, Parameter, Values};
use crate::models::catch_at_age::curves::{Function, Growth, Operator};
use crate::models::catch_at_age::gear::Fate;
use crate::models::catch_at_age::recruitment::Shape;
use crate::models::catch_at_age::stock::{Fleet, Target};
use crate::models::catch_at_age::{
    Bins, Composition, Curve, CurveId, DataFit, Population, Source, Stock, THOUSAND_FISH,
};
use crate::results::r_objects::R;

type Columns = Vec<(String, Vec<f64>)>;

fn named<T>(entries: impl IntoIterator<Item = (&'static str, T)>) -> Vec<(String, T)> {
    entries.into_iter().map(|(name, value)| (name.into(), value)).collect()
}

fn list_of_numbers(entries: Vec<(String, f64)>) -> R {
    R::List(entries.into_iter().map(|(name, value)| (name, R::Numbers(vec![value]))).collect())
}

fn labels<T: ToString>(values: impl IntoIterator<Item = T>) -> Vec<String> {
    values.into_iter().map(|value| value.to_string()).collect()
}

/// "L" for landings or "D" for discards, and the fleet's code in F and selectivity names.
fn codes(fleet: &Fleet) -> (&'static str, String) {
    if fleet.is_discards { ("D", format!("{}.D", fleet.name)) } else { ("L", fleet.name.clone()) }
}

pub(super) struct Rdat<'a> {
    pub title: &'a str,
    pub fit: &'a Fit,
    pub population: &'a Population<'a, f64>,
    pub fits: &'a [DataFit],
}

impl Rdat<'_> {
    pub(super) fn to_text(&self) -> String {
        let (population, stock) = (self.population, self.stock());
        let all_years = 0..stock.years.len();
        let numbers = [&population.numbers.cells[..], &population.final_numbers].concat();
        let weight = population
            .curves
            .by_year(stock.biology.weight_at_age, stock.years.len() + 1)
            .scale(stock.units.biomass.factor);
        let biomass = numbers.iter().zip(weight.iter()).map(|(n, w)| n * w).collect();
        let proxies = self.spr_benchmarks();
        let mut elements = named([
            ("info", self.info()),
            ("parms", list_of_numbers([self.parms(), proxies.clone()].concat())),
            ("spr.brps", list_of_numbers(proxies.clone())),
            ("like", R::Named(self.likelihood())),
            (
                "sdnr",
                R::Named(
                    self.codes()
                        .into_iter()
                        .zip(self.fits)
                        .skip(stock.fleets_with_totals().count())
                        .map(|(code, fit)| {
                            (
                                format!("sdnr.{}", code.replacen("agec", "ac", 1).replacen("lenc", "lc", 1)),
                                fit.sdnr(),
                            )
                        })
                        .collect(),
                ),
            ),
            ("t.series", R::Frame(self.time_series(), labels(stock.years.first..=stock.years.last + 1))),
            ("a.series", R::Frame(self.age_series(), labels(stock.ages.iter()))),
            ("N.age", self.by_year_and_age(numbers)),
            ("B.age", self.by_year_and_age(biomass)),
            ("N.age.mdyr", self.by_year_and_age(population.numbers_at(0.5, all_years.clone()).cells.0)),
            (
                "N.age.spawn",
                self.by_year_and_age(match stock.biology.before_spawning {
                    None => population.numbers_at(stock.spawning_time, all_years).cells.0,
                    Some(_) => (&population.numbers.cells * &population.survival_to_spawning.cells).0,
                }),
            ),
            ("F.age", self.by_year_and_age(population.f_at_age().cells.0)),
            ("Z.age", self.by_year_and_age(population.z.cells.0.clone())),
            ("sel.age", self.selectivity()),
            ("comp.mats", self.compositions()),
            ("age.error", R::List(named([("error.mat", self.ageing_error())]))),
        ]);
        elements.extend(self.catches().into_iter().chain(self.parameters()).chain(self.curves_of_f()));
        let mut text = String::new();
        R::List(elements).write(&mut text);
        text + "\n"
    }

    fn stock(&self) -> &Stock {
        self.population.stock
    }

    fn value(&self, name: &str) -> f64 {
        self.fit.quantity(name).map_or(f64::NAN, |quantity| quantity.value)
    }

    fn series(&self, name: &str) -> Array<f64> {
        self.fit.series(name).map(|estimate| estimate.value).collect()
    }

    fn curve(&self, id: CurveId) -> Array<f64> {
        self.population.curves.at_age(id)
    }

    /// From the unit of weight at age to thousands of pounds.
    fn klb(&self) -> f64 {
        self.stock().units.klb
    }

    /// From the unit of the advice to thousands of pounds.
    fn landed_klb(&self) -> f64 {
        self.klb() / self.stock().units.landings.factor
    }

    fn by_year_and_age(&self, cells: Vec<f64>) -> R {
        let stock = self.stock();
        let years = labels((stock.years.first..).take(cells.len() / stock.ages.len()));
        R::Matrix(cells, [years, labels(stock.ages.iter())])
    }

    fn yearly(&self, curves: &[CurveId]) -> Array<f64> {
        Matrix::from_rows(
            self.stock().ages.len(),
            (0..self.stock().years.len()).map(|year| self.population.curves.in_year(curves[year], year)),
        )
        .cells
    }

    /// A composition's fleet or index. One that shares its name with a fleet is marked.
    fn sampler_code(&self, composition: &Composition) -> String {
        match composition.source {
            Source::Fleet(fleet) => codes(&self.stock().fleets[fleet]).1,
            Source::Index(index, _) => self.index_code(index),
        }
    }

    fn index_code(&self, index: usize) -> String {
        let name = &self.stock().indices[index].name;
        if self.stock().fleets.iter().any(|fleet| fleet.name == *name) {
            format!("{name}.U")
        } else {
            name.clone()
        }
    }

    /// BAM's code for each of the fits, such as `L.handline`, `U.survey` or `agec.handline`.
    fn codes(&self) -> Vec<String> {
        let stock = self.stock();
        let catches =
            stock.fleets_with_totals().map(|(_, fleet)| format!("{}.{}", codes(fleet).0, fleet.name));
        let indices = stock
            .indices
            .iter()
            .filter(|index| !index.series.samples.is_empty())
            .map(|index| format!("U.{}", index.name));
        let kind = |composition: &Composition| {
            if matches!(composition.bins, Bins::Ages { .. }) { "agec" } else { "lenc" }
        };
        catches
            .chain(indices)
            .chain(stock.compositions.iter().map(|own| format!("{}.{}", kind(own), self.sampler_code(own))))
            .collect()
    }

    /// The model file's label. Without one, a mean length of 400 or more can only be in mm.
    fn length_unit(&self) -> Option<&str> {
        let is_long = |&id: &CurveId| self.curve(id).largest() >= 400.0;
        match self.stock().units.length.as_str() {
            "" => self.stock().lengths.iter().any(is_long).then_some("mm"),
            label => Some(label),
        }
    }

    /// Rows are ages as read, and columns true ages.
    fn ageing_error(&self) -> R {
        let (stock, ages) = (self.stock(), self.stock().ages.len());
        let chance = |cell: usize| match &stock.ageing_error {
            Some(as_read) => as_read[cell % ages][cell / ages],
            None => f64::from(cell % ages == cell / ages),
        };
        R::Matrix((0..ages * ages).map(chance).collect(), [0; 2].map(|_| labels(stock.ages.iter())))
    }

    fn info(&self) -> R {
        let units = &self.stock().units;
        let model = format!("Otolith {}", env!("CARGO_PKG_VERSION"));
        let numbers = format!("number {}", units.numbers);
        let entries = [
            ("date", ""),
            ("title", self.title),
            ("species", self.title),
            ("model", &model),
            ("rec.model", self.recruitment_names().0),
            ("base.run", "model.yaml"),
            ("units.length", self.length_unit().unwrap_or("as in the model file")),
            ("units.weight", &units.weight),
            ("units.biomass", &units.biomass.name),
            ("units.ssb", &units.ssb),
            ("units.ypr", "lb"),
            ("units.landings", "1000 lb"),
            ("units.discards", "1000 dead fish"),
            ("units.numbers", &numbers),
            ("units.naa", &numbers),
            ("units.rec", &numbers),
        ];
        R::List(named(entries.map(|(name, text)| (name, R::Text(text.into())))))
    }

    fn composition_fits(&self) -> &[DataFit] {
        &self.fits[self.fits.len() - self.stock().compositions.len()..]
    }

    fn composition_code(&self, composition: &Composition) -> String {
        format!(
            "{}comp.{}",
            if matches!(composition.bins, Bins::Ages { .. }) { "a" } else { "l" },
            self.sampler_code(composition)
        )
    }

    fn compositions(&self) -> R {
        let pairs =
            self.stock().compositions.iter().zip(self.composition_fits()).flat_map(|(composition, fit)| {
                let names = [
                    labels(composition.data.samples.iter().map(|sample| sample.label)),
                    labels(self.stock().bin_values(&composition.bins)),
                ];
                let both = [("ob", composition.data.observed.clone()), ("pr", fit.predicted.clone())];
                both.map(|(side, cells)| {
                    (
                        format!("{}.{side}", self.composition_code(composition)),
                        R::Matrix(cells, names.clone()),
                    )
                })
            });
        R::List(pairs.collect())
    }

    fn age_series(&self) -> Columns {
        let (stock, fishery) = (self.stock(), self.population.benchmarks().fishery);
        let weight = self.curve(stock.current.weight_at_age);
        let mut columns = named([
            ("age", stock.ages.iter().map(f64::from).collect()),
            ("weight", weight.0.clone()),
            ("wgt.klb", weight.scale(self.klb()).0),
            ("wgt.mt", weight.scale(self.klb() / 2.20462).0),
            ("M", self.curve(stock.current.natural_mortality).0),
            ("reprod", self.curve(stock.current.reproduction).0),
            ("wgt.wgted.L.klb", fishery.landed.weight.scale(self.landed_klb()).0),
        ]);
        columns.extend(
            stock
                .has_discards()
                .then(|| ("wgt.wgted.D.klb".into(), fishery.discarded.weight.scale(self.landed_klb()).0)),
        );
        if let Some(mean) = stock.growth.first().map(|growth| growth.mean).or(stock.lengths.first().copied())
        {
            // A model that gives length no spread has every fish at the mean.
            let sd = stock.growth.first().map_or(self.curve(mean).scale(0.0), |growth| self.curve(growth.sd));
            let cv = &sd / self.curve(mean);
            columns.extend(named([("length", self.curve(mean).0), ("length.sd", sd.0), ("length.cv", cv.0)]));
        }
        columns
    }

    fn selectivity(&self) -> R {
        let (stock, fishery) = (self.stock(), self.population.benchmarks().fishery);
        let by_age = |curve: &Array<f64>| {
            R::Named(labels(stock.ages.iter()).into_iter().zip(curve.iter().copied()).collect())
        };
        let (landed, discarded) = (&fishery.landed.selectivity, &fishery.discarded.selectivity);
        let mut curves =
            named([("sel.v.wgted.L", by_age(landed)), ("sel.v.wgted.tot", by_age(&(landed + discarded)))]);
        curves.extend(stock.has_discards().then(|| ("sel.v.wgted.D".into(), by_age(discarded))));
        let fleets = stock.fleets.iter().map(|fleet| (codes(fleet).1, &fleet.gear));
        let gears = fleets
            .chain(stock.indices.iter().enumerate().map(|(k, index)| (self.index_code(k), &index.gear)));
        curves.extend(gears.map(|(code, gear)| {
            (format!("sel.m.{code}"), self.by_year_and_age(self.yearly(&gear.selectivity).0))
        }));
        R::List(curves)
    }

    /// Each fleet's yearly catch, in thousands of pounds and of fish.
    fn catch_series(&self) -> Columns {
        let years: Vec<usize> = (0..self.stock().years.len()).collect();
        let each = self.stock().fleets.iter().enumerate().flat_map(|(k, fleet)| {
            [("klb", true, self.klb()), ("knum", false, THOUSAND_FISH * self.stock().units.fish)].map(
                |(unit, by_weight, factor)| {
                    (
                        format!("{}.{}.{unit}", codes(fleet).0, fleet.name),
                        self.population.catch(k, Fate::Dead, by_weight, 0, &years).scale(factor).0,
                    )
                },
            )
        });
        each.collect()
    }

    /// Catch at age: in fish, and in thousands of pounds.
    fn catches(&self) -> Vec<(String, R)> {
        let (stock, mut matrices, mut landed) = (self.stock(), Vec::new(), Vec::new());
        for group in ["Ln", "Lw", "Dn", "Dw"] {
            let mut total = None::<Array<f64>>;
            for (k, fleet) in
                stock.fleets.iter().enumerate().filter(|(_, fleet)| group.starts_with(codes(fleet).0))
            {
                let fish = self.population.catch_at_age(k).cells;
                let catch = if group.ends_with('w') {
                    (fish * self.yearly(&fleet.gear.weight_at_age)).scale(self.klb())
                } else {
                    fish
                };
                total = Some(total.map_or(catch.clone(), |total| total + &catch));
                matrices.push((format!("{group}.{}", fleet.name), self.by_year_and_age(catch.0)));
            }
            landed.extend(
                total
                    .iter()
                    .filter(|_| group == "Ln")
                    .flat_map(|total| total.scale(THOUSAND_FISH * stock.units.fish).0),
            );
            matrices.extend(total.map(|total| (format!("{group}.total"), self.by_year_and_age(total.0))));
        }
        let weights = stock.fleets.iter().map(|fleet| {
            (
                format!("wgt.{}.lb", codes(fleet).1),
                self.by_year_and_age(self.yearly(&fleet.gear.weight_at_age).scale(1e3 * self.klb()).0),
            )
        });
        let lengths = stock.fleets.iter().enumerate().filter_map(|(k, fleet)| {
            let own = stock.compositions.iter().find_map(|own| match (own.source, &own.bins) {
                (Source::Fleet(source), Bins::Lengths(growth, _)) if source == k => Some(growth.mean),
                _ => None,
            });
            let mean = own.or(stock.lengths.first().copied())?;
            let unit = self.length_unit().map_or(String::new(), |unit| format!(".{unit}"));
            let by_year = self.yearly(&vec![mean; stock.years.len()]);
            Some((format!("len.{}{unit}", codes(fleet).1), self.by_year_and_age(by_year.0)))
        });
        let series =
            [named([("year", stock.years.iter().map(f64::from).collect())]), self.catch_series()].concat();
        named([
            ("L.age.pred.knum", self.by_year_and_age(landed)),
            ("CLD.est.mats", R::List(matrices)),
            ("size.age.fishery", R::List(weights.chain(lengths).collect())),
            ("LD.pr.tseries", R::Frame(series, labels(stock.years.iter()))),
        ])
    }

    fn curves_of_f(&self) -> Vec<(String, R)> {
        let of = |name: &str, factor: f64| self.series(&format!("equilibrium.{name}")).scale(factor).0;
        let (phi0, rows) = (self.population.stock_recruit.phi0, labels(1..=of("f", 1.0).len()));
        let equilibrium = named([
            ("F.eq", of("f", 1.0)),
            ("spr.eq", of("spr", phi0)),
            ("R.eq", of("recruits", 1.0)),
            ("SSB.eq", of("ssb", 1.0)),
            ("B.eq", of("biomass", 1.0)),
            ("L.eq.klb", of("yield", self.landed_klb())),
            ("L.eq.knum", of("yield_numbers", 1.0)),
            ("D.eq.knum", of("discards_numbers", 1.0)),
        ]);
        let per_recruit = named([
            ("F.spr", of("f", 1.0)),
            ("spr", of("spr", phi0)),
            ("SPR", of("spr", 1.0)),
            ("ypr.lb", of("yield_per_recruit", 1e3 * self.landed_klb())),
        ]);
        named([
            ("eq.series", R::Frame(equilibrium, rows.clone())),
            ("pr.series", R::Frame(per_recruit, rows)),
        ])
    }
}
