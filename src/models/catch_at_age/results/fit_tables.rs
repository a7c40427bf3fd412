//! The tables of a fit, as tidy CSV files.

use super::by_length::{sex_name, with_sexes};
use crate::engine::{Fit, Values};
use crate::models::catch_at_age::axes::Scope;
use crate::models::catch_at_age::gear::Fate;
use crate::models::catch_at_age::lengths::midpoints;
use crate::models::catch_at_age::stock::{Fleet, Observed};
use crate::models::catch_at_age::{
    Bins, CurveId, DataFit, Gear, Population, Span, Stock, THOUSAND_FISH, data_fits,
};
use crate::results::{Cell, Output, Table, row};

pub(crate) fn add_fit_tables(output: &mut Output, title: &str, stock: &Stock, fit: &Fit) {
    let values = Values::new(&stock.parameters, &fit.optimum.cells);
    let population = Population::new(stock, &values);
    let fits = data_fits(stock, &fit.optimum.cells);
    output.table("status", by_year(stock, fit));
    output.table("equilibrium", equilibrium(fit));
    output.table("population", with_sexes(stock, at_age(&population)));
    output.table("fleets", by_fleet(&population));
    output.table("biology", with_sexes(stock, biology(&population)));
    output.table("selectivity", with_sexes(stock, selectivity(&population)));
    output.table("recruitment", recruitment(&population));
    output.table("residuals", residuals(stock, &fits));
    output.table("compositions", compositions(stock, &fits));
    output.table("fit_statistics", statistics(stock, &fits));
    super::by_age::add_tables(output, &population, &values);
    super::by_length::add_tables(output, &population, &values, fit);
    // BAM's layout has no place for sexes, for a fleet that both lands and discards, or for an F that is no parameter.
    let is_plain = |own: &Fleet| own.gear.sorting.is_none() && !own.is_solved;
    if stock.sexes() == 1
        && stock.fleets.iter().all(is_plain)
        && !has_scopes(stock)
        && stock.series().all(|own| !own.errors.are_sds)
    {
        output.file(
            "model.rdat",
            super::rdat::Rdat { title, fit, population: &population, fits: &fits }.to_text(),
        );
    }
}

/// The data beside their predictions at `cells`, with the process errors and biology behind those.
pub(crate) fn add_data_tables(output: &mut Output, stock: &Stock, cells: &[f64]) {
    let (values, fits) = (Values::new(&stock.parameters, cells), data_fits(stock, cells));
    output.table("residuals", residuals(stock, &fits));
    output.table("compositions", compositions(stock, &fits));
    super::by_age::add_tables(output, &Population::new(stock, &values), &values);
}

/// Whether some data are by sex, length class or time of year, or are no lognormal catch or index.
fn has_scopes(stock: &Stock) -> bool {
    !stock.others.is_empty()
        || stock.series().any(|own| own.errors.are_additive)
        || stock.compositions.iter().any(|own| matches!(own.bins, Bins::Sampled(_)))
}

/// Series side by side, each with its standard error.
fn side_by_side(fit: &Fit, first: (&str, Vec<Cell>), prefix: &str, names: &[&str]) -> Table {
    let mut table = Table::of([first.0], first.1.into_iter().map(|cell| vec![cell]));
    for name in names {
        table.columns.extend([name.to_string(), format!("{name}_se")]);
        for (cells, estimate) in table.rows.iter_mut().zip(fit.series(&format!("{prefix}{name}"))) {
            cells.extend(row![estimate.value, estimate.se]);
        }
    }
    table
}

fn by_year(stock: &Stock, fit: &Fit) -> Table {
    let names = [
        "apical_f",
        "f_over_limit",
        "ssb",
        "ssb_over_msst",
        "biomass",
        "recruits",
        "static_spr",
        "exploitation_numbers",
        "exploitation_weight",
    ];
    let more = if stock.f_bar_ages.is_some() { &["f_bar", "landings"][..] } else { &[] };
    let optional = Vec::from_iter(
        ["depletion", "reported_f"].into_iter().filter(|name| fit.series(name).next().is_some()),
    );
    side_by_side(
        fit,
        ("year", stock.years.iter().map(Cell::from).collect()),
        "",
        &[&names, more, &optional].concat(),
    )
}

fn equilibrium(fit: &Fit) -> Table {
    let names = [
        "spr",
        "yield_per_recruit",
        "recruits",
        "ssb",
        "biomass",
        "yield",
        "yield_numbers",
        "discards",
        "discards_numbers",
    ];
    side_by_side(
        fit,
        ("f", fit.series("equilibrium.f").map(|f| f.value.into()).collect()),
        "equilibrium.",
        &names,
    )
}

/// Runs to 1 January after the last year, which has no F or Z.
fn at_age(population: &Population<f64>) -> Table {
    let (stock, f) = (population.stock, population.f_at_age());

    let mut table = Table::new(["year", "age", "numbers", "biomass", "f", "z"]);
    for (year, numbers) in population.numbers.rows().chain([&population.final_numbers[..]]).enumerate() {
        let weight =
            population.curves.in_year(stock.biology.weight_at_age, year).scale(stock.units.biomass.factor);
        for (age, &n) in numbers.iter().enumerate() {
            let cell = year * numbers.len() + age;
            let (f, z) = (f.cells.get(cell).copied(), population.z.cells.get(cell).copied());
            table.push(row![
                stock.years.at(year),
                stock.ages.at(age % stock.ages.len()),
                n,
                n * weight[age],
                f,
                z
            ]);
        }
    }
    table
}

/// Each fleet's F, and its catch in the unit of the advice and in thousands of fish.
fn by_fleet(population: &Population<f64>) -> Table {
    let (stock, mut table) =
        (population.stock, Table::new(["fleet", "kind", "year", "f", "catch_weight", "catch_numbers"]));
    let years: Vec<usize> = (0..stock.years.len()).collect();
    for (k, fleet) in stock.fleets.iter().enumerate() {
        let [weight, fish] =
            [true, false].map(|by_weight| population.catch(k, Fate::Dead, by_weight, 0, &years));
        let kind = if fleet.is_discards { "discards" } else { "landings" };
        for &year in &years {
            let f = population.fully_selected_f(k, year);
            table.push(row![
                &fleet.name,
                kind,
                stock.years.at(year),
                f,
                weight[year] * stock.units.landings.factor,
                fish[year] * (THOUSAND_FISH * stock.units.fish)
            ]);
        }
    }
    table
}

/// The stock's own curves, and every named one.
fn biology(population: &Population<f64>) -> Table {
    let stock = population.stock;
    let own = [
        ("natural_mortality", stock.current.natural_mortality),
        ("weight_at_age", stock.current.weight_at_age),
        ("reproduction", stock.current.reproduction),
    ];
    let kind = |id: &CurveId| if stock.lengths.contains(id) { "growth" } else { "curve" };
    let named = stock.named_curves.iter().map(|(name, id)| (name.as_str(), kind(id), *id));
    let mut table = Table::new(["curve", "kind", "age", "value"]);
    for (name, kind, id) in own.into_iter().map(|(name, id)| (name, "stock", id)).chain(named) {
        stock
            .ages
            .iter()
            .cycle()
            .zip(population.curves.at_age(id).0)
            .for_each(|(age, value)| table.push(row![name, kind, age, value]));
    }
    table
}

/// A curve for each block of years in which a gear is in use, and the current selectivity.
fn selectivity(population: &Population<f64>) -> Table {
    let (stock, mut table) =
        (population.stock, Table::new(["name", "kind", "first_year", "last_year", "age", "selectivity"]));
    let mut add = |name: &str, kind: &str, years: Span, curve: &[f64]| {
        stock
            .ages
            .iter()
            .cycle()
            .zip(curve)
            .for_each(|(age, &value)| table.push(row![name, kind, years.first, years.last, age, value]));
    };
    let mut add_gear = |name: &str, kind: &str, gear: &Gear, years: Vec<usize>| {
        let in_use: Vec<usize> = years
            .iter()
            .min()
            .zip(years.iter().max())
            .map_or(Vec::new(), |(&first, &last)| (first..=last).collect());
        for block in in_use.chunk_by(|&a, &b| {
            gear.selectivity[a] == gear.selectivity[b]
                && !population.curves.changes_in(gear.selectivity[b], b)
        }) {
            let years =
                Span { first: stock.years.at(block[0]), last: stock.years.at(block[block.len() - 1]) };
            let curve = population.curves.in_year(gear.selectivity[block[0]], block[0]);
            let is_walk =
                stock.fleets.iter().any(|fleet| fleet.walk.is_some() && std::ptr::eq(&fleet.gear, gear));
            add(name, kind, years, &if is_walk { &curve / curve.largest() } else { curve });
        }
    };
    for fleet in &stock.fleets {
        let years = (0..stock.years.len()).filter(|&year| fleet.fishes_in(year)).collect();
        add_gear(&fleet.name, if fleet.is_discards { "discards" } else { "landings" }, &fleet.gear, years);
    }
    for index in &stock.indices {
        let own = stock
            .compositions
            .iter()
            .filter(|composition| std::ptr::eq(stock.sampler(composition.source).1, &index.gear));
        let samples =
            index.series.samples.iter().chain(own.flat_map(|composition| &composition.data.samples));
        add_gear(
            &index.name,
            "index",
            &index.gear,
            samples.flat_map(|sample| [sample.first_year(), sample.last_year()]).collect(),
        );
    }
    let fishery = population.benchmarks().fishery;
    let years = stock.mix_years();
    let current = Span { first: stock.years.at(years[0]), last: stock.years.at(years[years.len() - 1]) };
    add("landings", "current", current, &fishery.landed.selectivity);
    if stock.has_discards() {
        add("discards", "current", current, &fishery.discarded.selectivity);
    }
    table
}

/// Each year's recruits, the SSB that spawned them, and the curve's median and mean there.
fn recruitment(population: &Population<f64>) -> Table {
    let (stock, curve) = (population.stock, population.stock_recruit.curve());
    let rows = (0..stock.years.len()).map(|year| {
        let spawners = year.checked_sub(stock.ages.first as usize).map(|year| population.ssb[year]);
        let deviations =
            stock.recruitment.deviations.as_ref().filter(|deviations| deviations.years.contains(&year));
        let deviation = deviations.map(|deviations| population.deviations[year - deviations.years.start]);
        let median = spawners.map(&curve);
        row![
            stock.years.at(year),
            population.recruits[year],
            deviation,
            spawners,
            median,
            median.map(|r| r * population.stock_recruit.bias_correction)
        ]
    });
    Table::of(["year", "recruits", "deviation", "spawners", "median_recruits", "mean_recruits"], rows)
}

/// The kind, the fleet or index, the unit and the part of the catch of each of [`data_fits`].
fn descriptions(stock: &Stock) -> Vec<[&str; 4]> {
    let part = |fate| match fate {
        Fate::Retained => "retained",
        Fate::Discarded => "discarded",
        _ => "",
    };
    let catches = stock.fleets_with_totals().map(|(_, fleet)| {
        [if fleet.is_discards { "discards" } else { "landings" }, &fleet.name, &fleet.catch.unit.name, ""]
    });
    let indices = stock.indices_with_series().map(|index| ["index", &index.name, "", ""]);
    let others = stock.others.iter().map(|own| {
        let (kind, fate) = match own.observes {
            Observed::Discards { .. } => ("discards", Fate::Caught),
            Observed::InitialCatch => ("initial_catch", Fate::Caught),
            Observed::Size { at_age: Some(_), fate, .. } => ("size_at_age", fate),
            Observed::Size { of_length, fate, .. } => {
                (if of_length { "mean_length" } else { "mean_weight" }, fate)
            }
        };
        [kind, stock.sampler(own.source).0, &own.series.unit.name, part(fate)]
    });
    let compositions = stock.compositions.iter().map(|own| {
        [
            own.bins.noun(),
            stock.sampler(own.source).0,
            "",
            if let Bins::Sampled(bins) = &own.bins { part(bins.fate) } else { "" },
        ]
    });
    catches.chain(indices).chain(others).chain(compositions).collect()
}

/// The sex of an observation, and the middle of its length classes.
fn scope_cells(stock: &Stock, scope: Scope) -> Vec<Cell> {
    let middle = |[first, last]: [usize; 2]| {
        stock.structure.as_ref().map(|own| midpoints(&own.edges)).map(|own| 0.5 * (own[first] + own[last]))
    };
    row![scope.sex.map_or("", |sex| sex_name(stock, sex)), scope.classes.and_then(middle)]
}

fn residuals(stock: &Stock, fits: &[DataFit]) -> Table {
    let mut table = Table::new([
        "series",
        "kind",
        "name",
        "unit",
        "year",
        "observed",
        "predicted",
        "sd",
        "residual",
        "assumed_n",
        "effective_n",
    ]);
    let (mut series, mut more) = (stock.series(), Vec::new());
    for (fit, [kind, name, unit, part]) in fits.iter().zip(descriptions(stock)) {
        let errors =
            series.next().map_or("", |own| if own.errors.are_additive { "normal" } else { "lognormal" });
        let bins = stock.others.iter().find_map(|own| {
            if let Observed::Size { at_age: Some((_, bins)), .. } = &own.observes {
                Some(bins).filter(|_| own.series.path == fit.path)
            } else {
                None
            }
        });
        more.extend(fit.residuals.iter().filter(|_| has_scopes(stock)).map(|r| {
            [scope_cells(stock, r.scope), row![bins.map(|own| own[r.scope.age_bin]), part, errors]].concat()
        }));
        for r in &fit.residuals {
            let [assumed, effective] = r.sizes.unwrap_or([f64::NAN; 2]);
            table.push(row![
                &fit.path,
                kind,
                name,
                unit,
                r.year,
                r.observed,
                r.predicted,
                r.sd,
                r.standardised,
                assumed,
                effective
            ]);
        }
    }
    widened(table, &["sex", "length", "age", "part", "errors"], more)
}

/// A table with further columns, unless there are no cells for those.
fn widened(mut table: Table, columns: &[&str], cells: Vec<Vec<Cell>>) -> Table {
    table.columns.extend(columns.iter().filter(|_| !cells.is_empty()).map(|own| own.to_string()));
    table.rows.iter_mut().zip(cells).for_each(|(row, more)| row.extend(more));
    table
}

/// Every bin, with its Pearson residual at the assumed sample size.
fn compositions(stock: &Stock, fits: &[DataFit]) -> Table {
    let mut table = Table::new(["series", "year", "bin", "observed", "predicted", "residual"]);
    let mut more = Vec::new();
    for (composition, fit) in stock.compositions.iter().zip(&fits[fits.len() - stock.compositions.len()..]) {
        let bins = stock.bin_values(&composition.bins);
        for sample in fit.residuals.iter().filter(|_| has_scopes(stock)) {
            let sexes = if matches!(&composition.bins, Bins::Sampled(own) if own.is_by_sex) {
                vec![Some(0), Some(1)]
            } else {
                vec![sample.scope.sex]
            };
            sexes.iter().for_each(|&sex| {
                more.extend(vec![scope_cells(stock, Scope { sex, ..sample.scope }); bins.len() / sexes.len()])
            });
        }
        for (cell, (&o, &p)) in composition.data.observed.iter().zip(&fit.predicted).enumerate() {
            let sample = &fit.residuals[cell / bins.len()];
            let sd = (p * (1.0 - p) / sample.sizes.map_or(f64::NAN, |[assumed, _]| assumed)).sqrt();
            table.push(row![&fit.path, sample.year, bins[cell % bins.len()], o, p, (o - p) / sd]);
        }
    }
    widened(table, &["sex", "length"], more)
}

fn statistics(stock: &Stock, fits: &[DataFit]) -> Table {
    let weights = stock
        .series()
        .map(|series| series.weight)
        .chain(stock.compositions.iter().map(|composition| composition.data.weight));
    let rows = fits.iter().zip(weights).map(|(fit, weight)| {
        let (runs, chance) = fit.runs().unzip();
        row![&fit.path, fit.residuals.len(), weight, fit.sdnr(), fit.effective_size(), runs, chance]
    });
    Table::of(["series", "observations", "weight", "sdnr", "effective_n", "runs", "runs_p"], rows)
}
