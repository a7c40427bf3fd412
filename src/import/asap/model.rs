//! An ASAP file's data, as the keys of a stock.

use super::file::{File, Selectivity, Series};
use crate::ad::Real;
use crate::import::Draft;
use crate::import::draft::{Yaml, at_age, blocks, estimated, list, map, rounded, runs};

const HEADING: &str = "An ASAP 3 data file, imported as WHAM takes it.

The file states no units. These are the usual ones: thousands of fish, kg and tonnes.
It holds no choice of random effects or likelihoods either. Here recruitment is random about a mean, and compositions
are multinomial. Choose your own reference points under `benchmarks`.";

struct Writer<'a> {
    file: &'a File,
    draft: Draft,
    curves: Yaml,
    /// The names under `curves`.
    known: Vec<String>,
}

pub(super) fn write(file: &File) -> Draft {
    let mut own = Writer { file, draft: Draft::default(), curves: map![], known: Vec::new() };
    let (first, last, ages) =
        (file.first_year, file.first_year + file.maturity.len() as i32 - 1, file.first_numbers.len());
    let (m, maturity) = (
        own.draft.curve("natural_mortality", [first, 1], &file.natural_mortality),
        own.draft.curve("maturity", [first, 1], &file.maturity),
    );
    own.curves.add("maturity", maturity);
    let reproduction = if file.is_fecundity {
        "maturity".into()
    } else {
        format!("maturity * {}", own.weight(file.stock_weights[0]))
    };
    let (weight, mut fleets, mut indices) = (own.weight(file.stock_weights[1]), map![], map![]);
    let uses = |block: i32| {
        file.fleets.iter().flat_map(|fleet| runs(first, &fleet.1)).filter(|run| *run.1 == block).count()
    };
    for (series, of_years) in &file.fleets {
        let [name, word] = own.draft.name(&series.name);
        let selectivity = runs(first, of_years).into_iter().map(|(years, &block)| {
            let (name, table) = (format!("selectivity_{block}"), &file.blocks[block as usize - 1]);
            (
                years,
                if uses(block) == 1 {
                    own.selectivity(table, &name)
                } else {
                    own.named(name.clone(), |own| own.selectivity(table, &name)).into()
                },
            )
        });
        let mut fleet = map!["selectivity" => blocks(selectivity.collect()), "weight_at_age" => own.weight(series.weight)];
        // A phase with F or recruitment held would lead the random effects astray.
        fleet.add("f", map!["deviations" => map!["phase" => 1]]);
        fleet.add("landings", own.totals(series, &word, "landings", 0.0, "t"));
        own.ages(series, &word, false).into_iter().for_each(|ages| fleet.add("ages", ages));
        fleets.add(name, fleet);
    }
    for index in &file.indices {
        let [name, word] = own.draft.name(&index.series.name);
        let mut keys = map!["timing" => (index.month - 1.0) / 12.0, "selectivity" => own.selectivity(&index.selectivity, &word), "log_q" => estimated(Real::ln(index.q.max(1e-12)))];
        if index.in_weight.contains(&true) {
            keys.add("weight_at_age", own.weight(index.series.weight));
        }
        keys.add(
            "index",
            own.totals(
                &index.series,
                &word,
                "index",
                f64::NAN,
                if index.in_weight[0] { "t" } else { "1000 fish" },
            ),
        );
        index
            .has_ages
            .then(|| own.ages(&index.series, &word, index.in_weight[1]))
            .flatten()
            .into_iter()
            .for_each(|ages| keys.add("ages", ages));
        indices.add(name, keys);
    }
    let log_numbers = Vec::from_iter(file.first_numbers.iter().map(|&fish| rounded(Real::ln(fish.max(1.0)))));
    let deviations = map!["years" => list([first + 1, last]), "sigma" => map!["start" => 1], "random" => true, "phase" => 1];
    let stock = map![
        "years" => list([first, last]),
        "ages" => list([1, ages]),
        "f_bar_ages" => list(file.f_bar_ages),
        "units" => map!["numbers" => "1000 fish", "weight" => "kg", "ssb" => if file.is_fecundity { "fecundity" } else { "t" }],
        "constants" => true; "The objective is then WHAM's.",
        "epsilon" => map!["series" => 0, "compositions" => 0],
        "curves" => own.curves; "Values that the keys below use by name.",
        "natural_mortality" => m,
        "weight_at_age" => weight,
        "reproduction" => reproduction,
        "spawning_time" => file.spawning_time,
        "initial" => map!["log_numbers" => map!["start" => list(&log_numbers)]],
        "recruitment" => map!["mean" => map![], "log_r0" => estimated(log_numbers[0]), "deviations" => deviations]; "For random numbers at every age, add `survival: {sigma: {start: 0.5}, phase: 1}` beside this key.",
        "fleets" => fleets,
        "indices" => indices,
        "benchmarks" => map!["limit" => map!["spr" => 0.4], "current_years" => 5.min(last - first)],
    ];
    own.draft.finish(HEADING, &map!["format" => 1, "catch_at_age" => stock, "residuals" => map![]])
}

impl Writer<'_> {
    /// The name of a curve, which is written when it is first used.
    fn named(&mut self, name: String, curve: impl FnOnce(&mut Self) -> Yaml) -> String {
        if !self.known.contains(&name) {
            let curve = curve(self);
            self.curves.add(&name, curve);
            self.known.push(name.clone());
        }
        name
    }

    fn weight(&mut self, table: usize) -> String {
        let name = format!("weight_{}", table + 1);
        self.named(name.clone(), |own| {
            own.draft.curve(&name, [own.file.first_year, 1], &own.file.weights[table])
        })
    }

    fn selectivity(&mut self, own: &Selectivity, word: &str) -> Yaml {
        let ages = self.file.first_numbers.len();
        // A negative phase fixes a value. One that is estimated starts inside its bounds.
        let value = |row: usize, most: f64| match own.table[row][..2] {
            [start, ..0.0] => Yaml::from(start),
            _ => {
                map!["start" => rounded(own.table[row][0].clamp(0.01 * most, 0.95 * most)), "bounds" => list([1e-6, most])]
            }
        };
        let mut part =
            |name: &str, row: usize| self.named(format!("{word}_{name}"), |_| value(ages + row, ages as f64));
        match own.form {
            1 => at_age((0..ages).zip(1..).map(|(row, age)| (age..=age, value(row, 1.0))).collect()),
            2 => {
                map!["logistic" => map!["a50" => value(ages, ages as f64), "slope" => format!("1 / {}", part("width", 1))], "rescale" => true]
            }
            _ => format!(
                "plogis((age - {}) / {}) * plogis(({} - age) / {})",
                part("a50", 2),
                part("width", 3),
                part("a50_2", 4),
                part("width_2", 5)
            )
            .into(),
        }
    }

    /// A total that is not above 0 becomes `none`, and such a CV 100.
    fn totals(&mut self, series: &Series, word: &str, column: &str, none: f64, unit: &str) -> Yaml {
        let row = |row: &Vec<f64>| {
            if row[0] > 0.0 {
                vec![row[0], if row[1] > 0.0 { row[1] } else { 100.0 }]
            } else {
                vec![none, f64::NAN]
            }
        };
        let file = self.draft.table(
            &format!("{word}_{column}"),
            [column, "cv"],
            self.file.first_year,
            &Vec::from_iter(series.rows.iter().map(row)),
        );
        map!["file" => file, "column" => column, "unit" => unit]
    }

    /// A year is left out unless it has a sample size, and fish at two ages.
    fn ages(&mut self, series: &Series, word: &str, by_weight: bool) -> Option<Yaml> {
        let is_used = |row: &&Vec<f64>| row[2] > 0.0 && row[3..].iter().filter(|&&own| own > 0.0).count() > 1;
        series.rows.iter().find(is_used)?;
        let shares = |row: &Vec<f64>| {
            let total: f64 = row[3..].iter().map(|own| own.max(0.0)).sum();
            Vec::from_iter(
                [row[2]]
                    .into_iter()
                    .chain(row[3..].iter().map(|own| own.max(0.0) / total))
                    .map(|own| if is_used(&row) { own } else { f64::NAN }),
            )
        };
        let columns = ["n".to_string()]
            .into_iter()
            .chain((1..=self.file.first_numbers.len()).map(|age| age.to_string()));
        let file = self.draft.table(
            &format!("{word}_ages"),
            columns,
            self.file.first_year,
            &Vec::from_iter(series.rows.iter().map(shares)),
        );
        let mut own = map!["file" => file, "likelihood" => "multinomial"];
        by_weight.then(|| own.add("by_weight", true));
        Some(own)
    }
}
