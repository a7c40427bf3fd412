//! What series and compositions share: finding a fleet's rows in a table, and the years that each
//! observation stands for.

use super::builder::{Builder, Claim};
use crate::input::table::{Row, Table};
use crate::input::{At, FileSpec, Place, Problem, quoted};
use crate::models::catch_at_age::Sample;
use crate::models::catch_at_age::keys::pools::{PoolSpec, PoolTable, PoolYears};
use crate::words::suggestion;
use std::collections::BTreeMap;
use std::sync::Arc;

/// For each pooled observation, by the year that it is listed under: where it is defined, and its
/// years with their weights.
#[derive(Default)]
pub(crate) struct Pools(BTreeMap<i32, (Place, BTreeMap<usize, f64>)>);

/// Where the row of a year is, among rows that have one.
pub(crate) fn place_of(rows: &[(i32, Row)], year: i32) -> Place {
    rows[rows.partition_point(|&(own, _)| own < year)].1.place()
}

impl Builder<'_> {
    pub(super) fn table(&mut self, file: &FileSpec, landmark: &str) -> Option<Arc<Table>> {
        let table = self.problems.keep(self.document.tables.open(file, landmark))?;
        if !self.usage.tables.iter().any(|(known, _)| Arc::ptr_eq(known, &table)) {
            self.usage.tables.push((table.clone(), Vec::new()));
        }
        Some(table)
    }

    /// Cells under no fleet's name may be a total, or another fleet's, if the table serves several.
    pub(super) fn claim(&mut self, claim: Claim) -> Option<()> {
        let mut rivals =
            self.usage.claims.iter().filter(|other| other.table == claim.table && other.kind == claim.kind);
        let refusal = rivals.find_map(|other| {
            [(&claim, other), (other, &claim)].into_iter().find_map(|(own, rival)| {
                let doubt = own.doubt.as_ref()?;
                Some(doubt.place.problem(format!(
                    "`{}` shares a table with `{}`, but {}",
                    own.path, rival.path, doubt.cause
                )))
            })
        });
        self.usage.claims.push(claim);
        self.problems.keep(refusal.map_or(Ok(()), Err))
    }

    /// Claims every row of a table that has no `fleet` column, unless the key `fleet` says that they are meant.
    pub(super) fn claim_rows(
        &mut self,
        table: &Table,
        is_named: bool,
        kind: &'static str,
        path: &str,
    ) -> Option<()> {
        if is_named || table.owner_column().is_some() {
            return Some(());
        }
        let doubt = table.place.problem("no column `fleet` says whose each row is. If both are to read every row, give them the key `fleet`");
        self.claim(Claim { kind, table: table.place.clone(), path: path.into(), doubt: Some(doubt) })
    }

    /// The rows of one fleet, each with its year, in order of year. Without a fleet column, all rows.
    /// A row whose year cannot be read is noted and left out.
    pub(super) fn rows_of<'t>(
        &mut self,
        table: &'t Arc<Table>,
        owner: &str,
        place: &Place,
    ) -> Option<Vec<(i32, Row<'t>)>> {
        let (year, owners) = (self.problems.keep(table.column("year"))?, table.owner_column());
        let own: Vec<Row> =
            table.rows().filter(|row| owners.is_none_or(|column| row.text(column) == owner)).collect();
        if let Some(column) = owners.filter(|_| own.is_empty()) {
            let listed: std::collections::BTreeSet<_> = table.rows().map(|row| row.text(column)).collect();
            let cause = format!(
                "{} has no rows for {}{}",
                table.place.source,
                quoted(owner),
                suggestion(owner, listed)
            );
            return self.problems.error(place, cause + " (the key `fleet` says which rows to take)");
        }
        for (_, taken) in self.usage.tables.iter_mut().filter(|(known, _)| Arc::ptr_eq(known, table)) {
            taken.push(owner.into());
        }
        let mut rows: Vec<_> =
            own.into_iter().filter_map(|row| Some((self.problems.keep(row.whole(year))?, row))).collect();
        rows.sort_by_key(|&(year, _)| year);
        Some(rows)
    }

    /// [`Builder::rows_of`], where no year may be repeated.
    pub(super) fn yearly_rows<'t>(
        &mut self,
        table: &'t Arc<Table>,
        owner: &str,
        place: &Place,
    ) -> Option<Vec<(i32, Row<'t>)>> {
        let mut rows = self.rows_of(table, owner, place)?;
        let repeats = rows.windows(2).filter(|pair| pair[0].0 == pair[1].0).count();
        self.problems.require(
            repeats < 3 || table.owner_column().is_some(),
            &table.place,
            format_args!(
                "{repeats} rows repeat a year, and there is no column `fleet` to say whose each row is"
            ),
        )?;
        rows.dedup_by(|(year, row), (earlier_year, earlier)| {
            let cause = format_args!(
                "the year {year} of {} is repeated; it is already on line {}",
                quoted(owner),
                earlier.place().line
            );
            year == earlier_year && self.problems.error::<()>(&row.place(), cause).is_none()
        });
        Some(rows)
    }

    pub(super) fn year_position(&self, year: i32, row: Row, owner: &str) -> Result<usize, Problem> {
        match self.years.contains(year) {
            true => Ok(self.years.position(year)),
            false => Err(row.place().problem(format!(
                "the year {year} of {} is outside the model's years {}",
                quoted(owner),
                self.years
            ))),
        }
    }

    /// What the observation listed under this year stands for.
    pub(super) fn sample(
        &self,
        (label, row): (i32, Row),
        pools: &Pools,
        owner: &str,
    ) -> Result<Sample, Problem> {
        let Some((place, weights)) = pools.0.get(&label) else {
            return Ok(Sample {
                label,
                years: vec![(self.year_position(label, row, owner)?, 1.0)],
                scope: Default::default(),
            });
        };
        let total: f64 = weights.values().sum();
        let years = weights
            .iter()
            .filter(|(_, weight)| **weight > 0.0)
            .map(|(&year, weight)| (year, weight / total))
            .collect();
        match total > 0.0 && total.is_finite() {
            true => Ok(Sample { label, years, scope: Default::default() }),
            false => Err(place.problem(format!("the weights of the pool of {label} sum to {total}"))),
        }
    }

    /// The pools of the observations in `rows`.
    pub(super) fn pools(
        &mut self,
        spec: Option<&At<PoolSpec>>,
        owner: &str,
        rows: &[(i32, Row)],
    ) -> Option<Pools> {
        let mut parts: Vec<(i32, Place, usize, f64)> = Vec::new();
        match spec.map(|spec| (&spec.value, &spec.place)) {
            None => {}
            Some((PoolSpec::Table(PoolTable { file }), place)) => {
                let table = self.table(file, "pooled_year")?;
                let (pooled, weight) = self.problems.keep(
                    table.column("pooled_year").and_then(|pooled| Ok((pooled, table.column("weight")?))),
                )?;
                for (label, row) in self.rows_of(&table, owner, place)? {
                    let year = row.whole(pooled).and_then(|year| self.year_position(year, row, owner));
                    let (year, weight) =
                        self.problems.keep(year.and_then(|year| Ok((year, row.required(weight)?))))?;
                    self.problems.require(weight >= 0.0, &row.place(), "a weight cannot be negative")?;
                    row.used();
                    parts.push((label, row.place(), year, weight));
                }
            }
            Some((PoolSpec::Listed(blocks), _)) => {
                for (key, pool) in &blocks.0 {
                    let label = key.first.filter(|_| key.first == key.last);
                    let label = label.or_else(|| {
                        self.problems.error(
                            &pool.place,
                            "the key of a pool is the one year that its row is listed under",
                        )
                    })?;
                    let weighted = match &pool.value {
                        PoolYears::Plain(years) => {
                            vec![(self.year_axis().positions(*years, &pool.place, self.problems)?, 1.0)]
                        }
                        PoolYears::Map(weights) => {
                            let blocks = self.year_axis().blocks(weights, self.problems)?;
                            blocks.into_iter().map(|(years, weight)| (years, weight.0)).collect()
                        }
                    };
                    parts.extend(weighted.into_iter().flat_map(|(years, weight)| {
                        years.map(move |year| (label, pool.place.clone(), year, weight))
                    }));
                }
            }
        }
        let mut pools = Pools::default();
        for (label, place, year, weight) in parts {
            let is_listed = rows.binary_search_by_key(&label, |&(year, _)| year).is_ok();
            self.problems.require(
                is_listed,
                &place,
                format_args!("{} has no observation listed under {label} to pool", quoted(owner)),
            )?;
            let earlier =
                pools.0.entry(label).or_insert((place.clone(), BTreeMap::new())).1.insert(year, weight);
            self.problems.require(
                earlier.is_none(),
                &place,
                format_args!("the year {} is in this pool twice", self.years.at(year)),
            )?;
        }
        Some(pools)
    }
}
