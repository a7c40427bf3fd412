//! SAM's `model.cfg`.

use crate::import::Text;
use crate::import::text::{Line, whole};
use crate::input::{Place, Problems, quoted};
use std::collections::BTreeMap;

/// The number of a parameter, which equal keys share; none for -1 or NA.
pub(super) type Key = Option<i32>;

const CARRIED: [&str; 24] = [
    "minAge",
    "maxAge",
    "fbarRange",
    "maxAgePlusGroup",
    "keyLogFsta",
    "keyVarF",
    "corFlag",
    "keyVarLogN",
    "keyLogFpar",
    "keyQpow",
    "keyVarObs",
    "predVarObsLink",
    "obsCorStruct",
    "keyCorObs",
    "stockRecruitmentModelCode",
    "constRecBreaks",
    "noScaledYears",
    "keyScaledYears",
    "keyParScaledYA",
    "keyBiomassTreat",
    "fixVarToWeight",
    "keyXtraSd",
    "obsLikelihoodFlag",
    "keyVarLogP",
];

/// The keys that must be 0, with what they would turn on.
const OFF: [(&str, &str); 9] = [
    ("fracMixF", "heavy tails"),
    ("fracMixN", "heavy tails"),
    ("fracMixObs", "heavy tails"),
    ("logNMeanAssumption", "a mean or a mode in place of the median"),
    ("initState", "a density for the first year"),
    ("stockWeightModel", "a model of stock weights"),
    ("catchWeightModel", "a model of catch weights"),
    ("matureModel", "a model of maturity"),
    ("mortalityModel", "a model of M"),
];

/// The keys of those four models, which are unused while they are off.
const UNUSED: [&str; 4] = ["keyStockWeight", "keyCatchWeight", "keyMature", "keyMortality"];

struct Entry {
    place: Place,
    rows: Vec<(Place, Vec<String>)>,
}

pub(super) struct Settings {
    place: Place,
    entries: BTreeMap<String, Entry>,
}

impl Settings {
    /// Notes every option that is not supported, and still gives the rest.
    pub(super) fn read(text: &Text, problems: &mut Problems) -> Option<Settings> {
        let (mut own, mut name) =
            (Settings { place: text.place.clone(), entries: BTreeMap::new() }, String::new());
        for line in text.lines() {
            let mut words = line.words().map(|word| word.trim_matches(['"', '\'']).to_string()).peekable();
            if let Some(key) = words.next_if(|word| word.starts_with('$')) {
                name = key[1..].into();
                let earlier =
                    own.entries.insert(name.clone(), Entry { place: line.place.clone(), rows: Vec::new() });
                problems.require(
                    earlier.is_none(),
                    &line.place,
                    format_args!("the key {} is repeated", quoted(&name)),
                );
            }
            match own.entries.get_mut(&name) {
                _ if words.peek().is_none() => {}
                Some(entry) => entry.rows.push((line.place.clone(), words.collect())),
                None => return problems.error(&line.place, "a value stands before the first `$name`"),
            }
        }
        for (name, entry) in &own.entries {
            let holds_only = |allowed: &[&str]| {
                own.words(name)
                    .iter()
                    .all(|word| allowed.contains(word) || (allowed.contains(&"0") && word.parse() == Ok(0.0)))
            };
            let feature = match (name.as_str(), OFF.iter().find(|own| own.0 == name)) {
                (_, Some((_, feature))) if !holds_only(&["0"]) => {
                    format!("{feature}, which is not supported; it must be 0")
                }
                ("obsLikelihoodFlag", _) if !holds_only(&["LN"]) => {
                    "a likelihood other than \"LN\", which is not supported".into()
                }
                ("keyVarLogP", _) if !holds_only(&["NA", "-1"]) => {
                    "a process for a second catch fleet, which is not supported".into()
                }
                (_, None)
                    if !CARRIED.contains(&name.as_str())
                        && !UNUSED.iter().any(|start| name.starts_with(start)) =>
                {
                    if holds_only(&["0", "-1", "NA"]) {
                        problems.warn(
                            &entry.place,
                            format!(
                                "{} is not known here; it seems to be off, and is not carried over",
                                quoted(name)
                            ),
                        );
                        continue;
                    }
                    "an option that is not known here".into()
                }
                _ => continue,
            };
            problems.error::<()>(&entry.place, format!("{} asks for {feature}", quoted(name)));
        }
        Some(own)
    }

    pub(super) fn place(&self, name: &str) -> &Place {
        self.entries.get(name).map_or(&self.place, |entry| &entry.place)
    }

    pub(super) fn words(&self, name: &str) -> Vec<&str> {
        self.entries
            .get(name)
            .iter()
            .flat_map(|entry| &entry.rows)
            .flat_map(|row| &row.1)
            .map(String::as_str)
            .collect()
    }

    /// Its rows, if it has any. What is no whole number is noted.
    pub(super) fn matrix(&self, name: &str, problems: &mut Problems) -> Vec<Vec<Key>> {
        let rows = self.entries.get(name).into_iter().flat_map(|entry| &entry.rows);
        let mut key = |place: &Place, word: &String| {
            let value = problems
                .keep(Line { place: place.clone(), text: word }.number(word, &format!("a value of `{name}`")))
                .filter(|value| !value.is_nan())?;
            problems
                .keep(whole(value, -1..=1_000_000, place, &format!("a value of `{name}`")))
                .filter(|&key| key >= 0)
        };
        rows.map(|(place, words)| words.iter().map(|word| key(place, word)).collect()).collect()
    }

    pub(super) fn list(&self, name: &str, problems: &mut Problems) -> Vec<Key> {
        self.matrix(name, problems).concat()
    }

    /// Those that need not be whole.
    pub(super) fn numbers(&self, name: &str, problems: &mut Problems) -> Vec<f64> {
        let line = Line { place: self.place(name).clone(), text: "" };
        self.words(name)
            .into_iter()
            .filter_map(|word| problems.keep(line.number(word, &format!("a value of `{name}`"))))
            .collect()
    }

    /// The values of a key that must have so many.
    pub(super) fn required<const K: usize>(&self, name: &str, problems: &mut Problems) -> Option<[i32; K]> {
        let values = self
            .list(name, problems)
            .into_iter()
            .collect::<Option<Vec<_>>>()
            .and_then(|own| own.try_into().ok());
        values.or_else(|| {
            problems.error(
                self.place(name),
                format!("`${name}` is needed, with {}, 0 or more", crate::words::count(K, "number")),
            )
        })
    }

    /// A matrix with a row for each fleet, and at least so many columns. One that is not there has no keys.
    pub(super) fn by_fleet(
        &self,
        name: &str,
        [fleets, columns]: [usize; 2],
        problems: &mut Problems,
    ) -> Vec<Vec<Key>> {
        let rows = self.matrix(name, problems);
        let cause = format!(
            "`{name}` has {} rows for the {fleets} fleets of cn.dat and survey.dat; tags and a second catch fleet are not supported",
            rows.len()
        );
        let fits = !rows.is_empty()
            && problems.require(rows.len() == fleets, self.place(name), cause).is_some()
            && problems
                .require(
                    rows.iter().all(|row| row.len() >= columns),
                    self.place(name),
                    format_args!("each row of `{name}` needs {columns} columns"),
                )
                .is_some();
        if fits {
            rows.into_iter().map(|row| row[..columns].into()).collect()
        } else {
            vec![vec![None; columns]; fleets]
        }
    }
}
