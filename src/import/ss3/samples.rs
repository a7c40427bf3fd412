//! Stock Synthesis's compositions and sizes, as tables. Rows that are of one kind of fish make a set.

use super::data::Observation;
use super::model::Writer;
use super::words::{Found, Row};
use crate::import::draft::{Yaml, list, map};
use crate::results::{Cell, Table, row};

/// Rows by their kind, in the order of the first of each.
fn sets<'a, K: PartialEq>(
    rows: impl Iterator<Item = (K, &'a Observation)>,
) -> Vec<(K, Vec<&'a Observation>)> {
    let mut all: Vec<(K, Vec<_>)> = Vec::new();
    for (key, row) in rows {
        match all.iter_mut().find(|own| own.0 == key) {
            Some(set) => set.1.push(row),
            None => all.push((key, vec![row])),
        }
    }
    all
}

const SEXES: [&str; 2] = ["female", "male"];

impl Writer<'_> {
    /// Adds a table, and gives the keys that name it. Its timing goes to `timed`, if it has one.
    pub(super) fn table<C: ToString>(
        &mut self,
        fleet: usize,
        kind: &str,
        columns: impl IntoIterator<Item = C>,
        rows: Vec<(&Observation, Vec<Cell>)>,
        timed: Option<&mut Yaml>,
    ) -> Yaml {
        let timing = |own: &Observation| own.time.map_or(Cell::from("throughout"), Cell::from);
        let is_by_row = timed.is_some() && rows.iter().any(|own| own.0.time != rows[0].0.time);
        timed.into_iter().for_each(|keys| {
            keys.add(
                "timing",
                if is_by_row {
                    "by_row".into()
                } else {
                    rows[0].0.time.map_or("throughout".into(), |time| time.to_string())
                },
            )
        });
        let columns = Vec::from_iter(
            ["year"]
                .into_iter()
                .chain(is_by_row.then_some("timing"))
                .map(String::from)
                .chain(columns.into_iter().map(|own| own.to_string())),
        );
        let table = Table::of(
            &columns,
            rows.into_iter().map(|(own, cells)| {
                [own.year.into()].into_iter().chain(is_by_row.then(|| timing(own))).chain(cells).collect()
            }),
        );
        let scope = columns
            .iter()
            .take_while(|own| {
                ["year", "timing", "sex", "length_from", "length_to", "age"].contains(&own.as_str())
            })
            .count();
        let distinct = std::collections::HashSet::<_>::from_iter(
            table.rows.iter().map(|own| format!("{:?}", &own[..scope])),
        );
        let file = self
            .draft
            .unique(format!("{}_{kind}_", self.fleets[fleet][1]))
            .replace("__", "_")
            .trim_end_matches('_')
            .to_string()
            + ".csv";
        let mut keys = map!["file" => &file];
        (distinct.len() < table.rows.len()).then(|| keys.add("several_per_year", true));
        self.draft.files.push((file, table.to_csv()));
        keys
    }

    /// Adds a fleet's compositions and sizes, and says whether it has any.
    pub(super) fn add_samples(&mut self, fleet: usize, fishes: bool, keys: &mut Yaml) -> bool {
        let (before, retains) =
            (keys.clone(), fishes && self.files.control.fleets[fleet].curves[0].retention != 0);
        let all = [
            ("lengths", self.compositions(fleet, false, retains)),
            ("ages", self.compositions(fleet, true, retains)),
            ("sizes", self.sizes(fleet, retains)),
        ];
        for (key, found) in all {
            let mut sets = self.problems.keep(found).unwrap_or_default();
            (!sets.is_empty())
                .then(|| keys.add(key, if sets.len() == 1 { sets.remove(0) } else { Yaml::List(sets) }));
        }
        *keys != before
    }

    fn ageing_error(&mut self, row: &Row, number: f64) -> Found<Yaml> {
        let key = self
            .files
            .data
            .ageing_keys
            .get((number as usize).wrapping_sub(1))
            .ok_or_else(|| row.place.problem(format!("there is no ageing key {number}")))?;
        let means = Vec::from_iter(
            key[0]
                .cells
                .iter()
                .zip(0..)
                .map(|(&mean, age)| if mean <= -1.0 { f64::from(age) + 0.5 } else { mean }),
        );
        let mut keys =
            map!["sd" => self.shared(format!("ageing_sd_{number}"), |_| list(&key[1].cells).into())];
        means
            .iter()
            .zip(0..)
            .any(|(&mean, age)| mean != f64::from(age) + 0.5)
            .then(|| keys.add("mean", self.shared(format!("ageing_mean_{number}"), |_| list(&means).into())));
        Ok(keys)
    }

    /// The first and last length class of a row of ages.
    fn classes(&self, row: &Row) -> Found<[usize; 2]> {
        let data = &self.files.data;
        let edges = if data.range_method == 2 { &data.compositions[0].edges } else { &data.classes };
        let class = |code: f64, is_high: bool| {
            let edge = match data.range_method {
                _ if code <= 0.0 => if is_high { edges.last() } else { edges.first() }.copied(),
                3 => edges.last().map(|last| if is_high { code.min(*last) } else { code }),
                _ => {
                    edges.get((code as usize).saturating_sub(1)).or(edges.last().filter(|_| is_high)).copied()
                }
            };
            let found =
                data.classes.iter().position(|own| edge.is_some_and(|edge| (own - edge).abs() < 1e-6));
            found.ok_or_else(|| {
                row.place.problem(format!("the length range's {code} is none of the population's bins"))
            })
        };
        Ok([class(row.cells[3], false)?, class(row.cells[4], true)?])
    }

    fn compositions(&mut self, fleet: usize, of_ages: bool, retains: bool) -> Found<Vec<Yaml>> {
        let (data, control) = (&self.files.data, &self.files.control);
        let (own, size, term) =
            (&data.compositions[usize::from(of_ages)], if of_ages { 5 } else { 2 }, 4 + i32::from(of_ages));
        let (mut kinds, mut all, bins) = (Vec::new(), Vec::new(), own.edges.len());
        for observation in own.rows.iter().filter(|own| own.fleet == fleet && own.is_fitted) {
            let row = &observation.row;
            let sex = if data.sexes() == 2 { row.whole(0, 0..=3, "the sex code")? } else { 0 };
            let (part, is_conditional) = (
                row.whole(1, 0..=2, "the partition")? * i32::from(retains),
                of_ages && self.classes(row)? != [0, data.classes.len() - 1],
            );
            if row.cells[size..].iter().any(|&own| own < 0.0)
                || shown(row, size, sex, bins).iter().all(|&own| own == 0.0)
            {
                return Err(row.place.problem("this composition has a negative number, or no fish"));
            }
            kinds.push((
                (
                    if sex == 2 { 1 } else { sex },
                    part,
                    if of_ages { row.cells[2] } else { 0.0 },
                    is_conditional,
                ),
                observation,
            ));
        }
        for ((sex, part, key, is_conditional), rows) in sets(kinds.into_iter()) {
            let (settings, mut keys) = (&own.settings[fleet].cells, map![]);
            let (adjustment, is_multinomial) = (control.adjustment(term, fleet), settings[4] == 0.0);
            let least = if is_multinomial || of_ages { settings[6].max(0.001) } else { 0.0 };
            // The multinomial keeps its adjustment as a weight, where it can be changed.
            let weight = if is_multinomial && adjustment > 0.0 { adjustment } else { 1.0 };
            let mut table = Vec::new();
            for observation in rows.iter().copied() {
                let (row, code) =
                    (&observation.row, if sex == 1 { observation.row.cells[0] as i32 } else { sex });
                let mut cells = if sex == 1 { row![SEXES[code as usize - 1]] } else { Vec::new() };
                if is_conditional {
                    cells.extend(self.classes(row)?.map(|class| Cell::from(data.classes[class])));
                }
                cells.push((row.cells[size] * (adjustment / weight)).max(least / weight).into());
                table.push((
                    observation,
                    cells
                        .into_iter()
                        .chain(shown(row, size, code, bins).iter().map(|&own| own.into()))
                        .collect(),
                ));
            }
            let labels = [
                (sex == 1, "sex"),
                (is_conditional, "length_from"),
                (is_conditional, "length_to"),
                (true, "n"),
            ]
            .into_iter()
            .filter(|own| own.0)
            .map(|own| own.1.to_string());
            let prefixes: &[&str] = if sex == 3 { &["f", "m"] } else { &[""] };
            let columns = labels.chain(
                prefixes
                    .iter()
                    .flat_map(|prefix| own.edges.iter().map(move |edge| format!("{prefix}{edge}"))),
            );
            let mut set =
                self.table(fleet, if of_ages { "ages" } else { "lengths" }, columns, table, Some(&mut keys));
            set.add("values", "counts");
            set.extend(keys);
            (sex > 0).then(|| set.add("sex", if sex == 3 { "both" } else { "by_row" }));
            add_part(part, &mut set);
            is_conditional.then(|| set.add("conditional", true));
            if of_ages {
                set.add("ageing_error", self.ageing_error(&rows[0].row, key)?);
            }
            set.add("likelihood", if is_multinomial { "multinomial" } else { "dirichlet_multinomial" });
            if !is_multinomial {
                set.add(
                    "log_theta",
                    self.value(
                        control.thetas.start + settings[5] as usize - 1,
                        &format!("log_theta_{}", settings[5]),
                    ),
                );
                set.extend(map!["scales_with_n" => settings[4] == 1.0, "constants" => true]);
            }
            (weight * control.weight(term, Some(fleet)) != 1.0)
                .then(|| set.add("weight", weight * control.weight(term, Some(fleet))));
            let tails = [
                ("threshold", settings[0], settings[0] >= 0.0),
                ("pooled_bins", settings[3], settings[3] > 0.0),
                ("combined_bins", settings[2], settings[2] > 0.0 && sex == 3),
                ("added", settings[1], true),
            ];
            set.add(
                "tails",
                Yaml::Map(
                    tails
                        .into_iter()
                        .filter(|own| own.2)
                        .map(|(key, value, _)| (key.into(), value.into(), ""))
                        .collect(),
                ),
            );
            all.push(set);
        }
        Ok(all)
    }

    fn sizes(&mut self, fleet: usize, retains: bool) -> Found<Vec<Yaml>> {
        let (data, control, mut all) = (&self.files.data, &self.files.control, Vec::new());
        let own = |rows: &'_ [Observation]| {
            Vec::from_iter((0..rows.len()).filter(|&k| rows[k].fleet == fleet && rows[k].is_fitted))
        };
        let kinds = |rows, [part, kind]: [usize; 2]| -> Vec<((i32, f64), Vec<&Observation>)> {
            sets(
                own(rows)
                    .into_iter()
                    .map(|k| &rows[k])
                    .map(|own| ((own.row.cells[part] as i32 * i32::from(retains), own.row.cells[kind]), own)),
            )
        };
        for ((part, kind), rows) in kinds(&data.mean_sizes, [0, 1]) {
            let of = ["length", "weight"]
                [rows[0].row.whole(1, 1..=2, "the kind of mean size").map(|_| kind as usize - 1)?];
            let rows = rows
                .into_iter()
                .map(|own| {
                    (
                        own,
                        row![
                            own.row.cells[2],
                            own.row.cells[2] * (own.row.cells[3] + control.adjustment(3, fleet))
                        ],
                    )
                })
                .collect();
            let mut keys = map!["of" => of];
            let mut means = self.table(fleet, &format!("mean_{of}"), [of, "se"], rows, Some(&mut keys));
            means.extend(map!["column" => of, "se" => "se", "errors" => "normal", "df" => data.mean_size_df]);
            self.add_weight(3, fleet, &mut means);
            add_part(part, &mut keys);
            keys.add("means", means);
            all.push(keys);
        }
        for ((part, key), rows) in kinds(&data.sizes_at_age, [1, 2]) {
            let (of, edges, mut table) =
                (if key < 0.0 { "weight" } else { "length" }, &data.compositions[1].edges, Vec::new());
            for own in rows.iter().copied() {
                let (means, counts) = own.row.cells[4..].split_at(data.sexes() * edges.len());
                for (cell, (&mean, count)) in means
                    .iter()
                    .zip(counts.iter().map(|own| own * control.adjustment(6, fleet)))
                    .enumerate()
                    .filter(|(_, own)| *own.0 > 0.0 && own.1 > 0.0)
                {
                    table.push((
                        own,
                        row![SEXES[cell / edges.len()], edges[cell % edges.len()], count, mean]
                            .split_off(2 - data.sexes()),
                    ));
                }
            }
            if table.is_empty() {
                continue;
            }
            let mut keys = map!["of" => of, "age_bins" => list(edges), "ageing_error" => self.ageing_error(&rows[0].row, key.abs())?];
            let mut means = self.table(
                fleet,
                &format!("{of}_at_age"),
                &["sex", "age", "n", of][2 - data.sexes()..],
                table,
                Some(&mut keys),
            );
            means.add("column", of);
            self.add_weight(7, fleet, &mut means);
            add_part(part, &mut keys);
            keys.add("means", means);
            all.push(keys);
        }
        Ok(all)
    }
}

/// The values that a row's sex code takes. They follow its sample size.
fn shown(row: &Row, size: usize, sex: i32, bins: usize) -> &[f64] {
    &row.cells[size + 1..][if sex == 2 { bins } else { 0 }..if sex >= 2 { 2 * bins } else { bins }]
}

fn add_part(partition: i32, keys: &mut Yaml) {
    (partition > 0).then(|| keys.add("part", if partition == 1 { "discarded" } else { "retained" }));
}
