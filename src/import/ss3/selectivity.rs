//! Stock Synthesis's patterns of selectivity and retention, as curves.

use super::control::Pattern;
use super::model::{Writer, by_sex};
use super::words::refuse;
use crate::import::draft::{Yaml, map, stretch};

fn plus(value: &str, offset: &str) -> String {
    if offset == "0" { value.into() } else { format!("{value} + {offset}") }
}

impl Writer<'_> {
    /// Adds a fleet's curves at length and at age.
    pub(super) fn add_selectivity(&mut self, fleet: usize, keys: &mut Yaml) {
        let all = &self.files.control.fleets;
        for (over, key) in ["length_selectivity", "selectivity"].into_iter().enumerate() {
            let is_one =
                |over: usize| all[fleet].curves[over].code == 0 && all[fleet].curves[over].sex_option == 0;
            if all
                .iter()
                .map(|own| &own.curves[over])
                .any(|own| matches!(own.code, 5 | 15) && own.special == fleet as i32 + 1)
                && !is_one(over)
            {
                keys.add(key, self.mirrored(fleet, over));
            } else if !is_one(over) || (over == 1 && is_one(0)) {
                keys.add(key, self.selectivity(fleet, over));
            }
        }
    }

    fn word(&self, fleet: usize, over: usize) -> String {
        format!("{}{}", self.fleets[fleet][1], ["", "_age"][over])
    }

    fn mirrored(&mut self, fleet: usize, over: usize) -> String {
        self.shared(format!("{}_selectivity", self.word(fleet, over)), |own| own.selectivity(fleet, over))
    }

    /// `over` is 0 for length and 1 for age.
    fn selectivity(&mut self, fleet: usize, over: usize) -> Yaml {
        let (data, pattern, word) =
            (&self.files.data, &self.files.control.fleets[fleet].curves[over], self.word(fleet, over));
        // The offset sex's value, beside the other's.
        let sexed = |own: &str, offset: String| {
            if pattern.sex_option == 3 {
                by_sex(own.into(), offset.into())
            } else {
                by_sex(offset.into(), own.into())
            }
        };
        let (first, is_offset) = (pattern.lines[0], pattern.sex_option > 2);
        let curve = match pattern.code {
            0 => 1.into(),
            10 => "age > 0".into(),
            11 => {
                let [from, to] = self.values(first, &word, ["first", "last"]);
                format!("age >= {} & age <= {to}", from.split('.').next().unwrap_or_default()).into()
            }
            15 => self.mirrored(pattern.special as usize - 1, over).into(),
            5 => {
                let [from, to] =
                    [0, 1].map(|k| (self.files.control.lines[first + k].start as usize).checked_sub(1));
                let tests = [
                    from.and_then(|bin| data.classes.get(bin)).map(|edge| format!("length > {edge}")),
                    to.and_then(|bin| data.classes.get(bin.saturating_add(1)))
                        .map(|edge| format!("length < {edge}")),
                ];
                let (test, other) = (
                    Vec::from_iter(tests.into_iter().flatten()).join(" & "),
                    self.mirrored(pattern.special as usize - 1, over),
                );
                if test.is_empty() {
                    other.into()
                } else {
                    format!("{other} * ifelse({test}, 1, 1e-10)").into()
                }
            }
            1 | 12 => {
                let [middle, width] = self.values(first, &word, ["middle", "width"]);
                let [a, b, height] = if is_offset {
                    self.values(pattern.lines[2], &word, ["middle_offset", "width_offset", "height"])
                } else {
                    ["0", "0", "1"].map(String::from)
                };
                let own = map!["logistic" => map![["l50", "a50"][over] => sexed(&middle, plus(&middle, &a)), "width" => sexed(&width, plus(&width, &b))]];
                if height == "1" {
                    own
                } else {
                    let own = self.named(&format!("{word}_logistic"), own);
                    sexed(&own, format!("{height} * {own}"))
                }
            }
            17 => self.random_walk(pattern, &word),
            19 => {
                let [rise, slope, fall, steepness, from, share] = self.values(
                    first,
                    &word,
                    ["rise", "rise_slope", "fall", "fall_slope", "first", "fall_share"],
                );
                let dome = format!(
                    "(age >= {from}) * plogis({slope} * (age - {rise})) * (1 - plogis({steepness} * (age - {rise} * {share} - {fall})))"
                );
                let dome = map!["formula" => dome, "rescale" => true];
                if from == "0" {
                    dome
                } else {
                    format!("ifelse(age < {from}, 1e-6, {})", self.named(&format!("{word}_dome"), dome))
                        .into()
                }
            }
            _ => self.double_normal(pattern, over, &word, &sexed),
        };
        if !matches!(pattern.sex_option, 1 | 2) {
            return curve;
        }
        let own = self.named(&format!("{word}_unscaled"), curve);
        let [knee, low, middle, high] = self.values(
            pattern.lines[2],
            &word,
            ["knee", "log_ratio_first", "log_ratio_knee", "log_ratio_last"],
        );
        let (edges, last) = (&data.classes, data.classes.len() - 1);
        let (x, knee, [start, end]) = match over {
            0 => ("length", knee, [0.5 * (edges[0] + edges[1]), 1.5 * edges[last] - 0.5 * edges[last - 1]]),
            _ => ("age", format!("({knee} - 0.00001)"), [0.0, data.last_age.into()]),
        };
        let ratio = format!(
            "ifelse({x} <= {knee}, {low} + ({middle} - {low}) * ({x} - {start}) / ({knee} - {start}), {middle} + ({high} - {middle}) * ({x} - {knee}) / ({end} - {knee}))"
        );
        let offset = format!("{own} * exp({})", self.named(&format!("{word}_log_ratio"), ratio.into()));
        let [female, male] = if pattern.sex_option == 1 { [own, offset] } else { [offset, own] };
        map!["female" => female, "male" => male, "rescale" => true]
    }

    fn double_normal(
        &mut self,
        pattern: &Pattern,
        over: usize,
        word: &str,
        sexed: &dyn Fn(&str, String) -> Yaml,
    ) -> Yaml {
        let (lines, first) = (&self.files.control.lines, pattern.lines[0]);
        let [peak, plateau, rise, fall] = self.values(first, word, ["peak", "plateau", "rise", "fall"]);
        let offsets = ["peak_offset", "rise_offset", "fall_offset"];
        let offsets = if pattern.sex_option > 2 {
            self.values(pattern.lines[2], word, offsets)
        } else {
            offsets.map(|_| "0".into())
        };
        let [peak, rise, fall] =
            [(peak, 0), (rise, 1), (fall, 2)].map(|(own, k)| sexed(&own, plus(&own, &offsets[k])));
        let mut keys = map!["over" => ["length", "age"][over], "peak" => peak, "logit_plateau" => plateau, "log_rise" => rise, "log_fall" => fall];
        let height = if pattern.sex_option > 2 {
            self.value(pattern.lines[2] + 4, &format!("{word}_height"))
        } else {
            "1".into()
        };
        for (line, end) in [(first + 4, "first"), (first + 5, "last")] {
            let starts = Vec::from_iter(
                lines[line]
                    .blocks
                    .iter()
                    .filter(|_| lines[line].block_method() == 2)
                    .map(|own| lines[own.0].start)
                    .chain([lines[line].start]),
            );
            let is_free = starts.iter().all(|&start| start <= -999.0);
            if starts.iter().any(|&start| start < -1000.0 || (start <= -999.0) != is_free) {
                refuse(
                    self.problems,
                    &lines[line].place,
                    "an end of a double normal that is under -1000, or is -999 in only some blocks",
                );
            }
            if !is_free {
                let own = self.value(line, &format!("{word}_{end}"));
                let offset = if end == "last" && pattern.sex_option > 2 {
                    self.value(pattern.lines[2] + 3, &format!("{word}_last_offset"))
                } else {
                    "0".into()
                };
                let scale = if end == "last" && over == 0 && height != "1" {
                    format!("{height} * ")
                } else {
                    String::new()
                };
                keys.add(
                    end,
                    sexed(&format!("plogis({own})"), format!("{scale}plogis({})", plus(&own, &offset))),
                );
            }
        }
        (height != "1").then(|| keys.add("height", sexed("1", height.clone())));
        self.files.data.compositions[0]
            .edges
            .first()
            .filter(|&&edge| over == 0 && edge != self.files.data.classes[0])
            .inspect(|edge| keys.add("from", edge));
        map!["double_normal" => keys]
    }

    fn random_walk(&mut self, pattern: &Pattern, word: &str) -> Yaml {
        let (lines, last_age) =
            (&self.files.control.lines[pattern.lines[0]..pattern.lines[1]], self.files.data.last_age);
        let (mut steps, mut step, last) = (map![0 => 0], "0".to_string(), lines.len() as i32 - 1);
        for (age, line) in lines.iter().enumerate().skip(1) {
            if line.start > -999.0 {
                step = self.value(pattern.lines[0] + age, &format!("{word}_step_{age}"));
            }
            steps.add(age, &step);
        }
        (last < last_age).then(|| steps.add(stretch(last + 1..=last_age), 0));
        let log = self.named(&format!("{word}_log"), map!["at_age" => steps, "cumulative" => true]);
        let (leading, mut zeros) =
            (lines.iter().take_while(|line| line.start == -1000.0).count() as i32, map![]);
        (leading > 0).then(|| zeros.add(stretch(0..=leading - 1), 0));
        (pattern.special < 0 && last < last_age).then(|| zeros.add(stretch(last + 1..=last_age), 0));
        let walk = map!["log" => log, "rescale" => true];
        if zeros == map![] { walk } else { map!["formula" => walk, "at_age" => zeros] }
    }

    /// Adds a fleet's retention and discard mortality. With `is_needed` it has a retention in any case.
    pub(super) fn add_retention(&mut self, fleet: usize, is_needed: bool, keys: &mut Yaml) {
        let (pattern, word) = (&self.files.control.fleets[fleet].curves[0], self.fleets[fleet][1].clone());
        let curve = |own: &mut Self, first: usize, word: String, formula: fn(&str, String) -> String| {
            let [middle, width, level] = own.values(first, &word, ["middle", "width", "level"]);
            let offset = if own.files.data.sexes() == 2 {
                own.value(first + 3, &format!("{word}_male_offset"))
            } else {
                "0".into()
            };
            let [female, male] = ["0", &offset].map(|offset| {
                formula(
                    &level,
                    format!(
                        "plogis((length - {middle}{}) / {width})",
                        if offset == "0" { String::new() } else { format!(" - {offset}") }
                    ),
                )
                .into()
            });
            by_sex(female, male)
        };
        match pattern.retention {
            0 if !is_needed => {}
            0 => keys.add("retention", 1),
            3 => keys.add("retention", 0),
            _ => keys.add(
                "retention",
                curve(self, pattern.lines[1], format!("{word}_retention"), |level, rise| {
                    if level == "999" { rise } else { format!("plogis({level}) * {rise}") }
                }),
            ),
        }
        if pattern.retention == 2 {
            keys.add(
                "discard_mortality",
                curve(self, pattern.lines[1] + 4, format!("{word}_discard"), |level, rise| {
                    format!("1 - (1 - {level}) * {rise}")
                }),
            );
        }
    }
}
