//! From SAM's numbered keys to estimated values. One that is used in one place is written there, and any other gets a name.

use super::settings::Key;
use crate::import::draft::{Yaml, at_age, blocks, estimated, map, runs};
use std::collections::HashMap;

pub(super) struct Sharing {
    pub first: [i32; 2],
    /// How often each parameter was used when the model was first written, and has been this time.
    counts: [HashMap<String, usize>; 2],
    /// The stock's `curves`.
    pub curves: Yaml,
}

impl Sharing {
    /// From the first year and the first age.
    pub(super) fn new(first: [i32; 2]) -> Sharing {
        Sharing { first, counts: Default::default(), curves: map![] }
    }

    /// For writing the model again, now that its uses are known.
    pub(super) fn again(self) -> Sharing {
        let [_, counts] = self.counts;
        Sharing { counts: [counts, HashMap::new()], ..Sharing::new(self.first) }
    }

    /// The parameter of a key in a family; 0 for none.
    pub(super) fn value(&mut self, family: &str, key: Key, start: f64) -> Yaml {
        let Some(name) = key.map(|key| format!("{family}_{}", key + 1)) else { return 0.into() };
        let uses = *self.counts[1].entry(name.clone()).and_modify(|uses| *uses += 1).or_insert(1);
        if self.counts[0].get(&name) == Some(&1) {
            return estimated(start);
        }
        if uses == 1 {
            self.curves.add(&name, estimated(start));
        }
        name.into()
    }

    /// From a key for each of the model's ages.
    pub(super) fn at_age(
        &mut self,
        keys: &[Key],
        mut value: impl FnMut(&mut Sharing, Key, i32) -> Yaml,
    ) -> Yaml {
        at_age(
            runs(self.first[1], keys)
                .into_iter()
                .map(|(ages, &key)| (ages.clone(), value(self, key, *ages.start())))
                .collect(),
        )
    }

    pub(super) fn by_age(&mut self, family: &str, keys: &[Key], start: f64) -> Yaml {
        self.at_age(keys, |own, key, _| own.value(family, key, start))
    }

    /// From such keys for each of the model's years.
    pub(super) fn by_year(&mut self, family: &str, keys: &[Vec<Key>]) -> Yaml {
        blocks(
            runs(self.first[0], keys)
                .into_iter()
                .map(|(years, keys)| (years, self.by_age(family, keys, 0.0)))
                .collect(),
        )
    }

    /// Gives a curve a name, for a formula to use.
    pub(super) fn named(&mut self, name: String, curve: Yaml) -> String {
        self.curves.add(&name, curve);
        name
    }
}
