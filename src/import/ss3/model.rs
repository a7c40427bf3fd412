//! Stock Synthesis's files, as the keys of a stock: the whole, and its biology.

use super::estimates::Estimates;
use super::files::Files;
use crate::import::Draft;
use crate::import::draft::{Yaml, list, map, stretch};
use crate::input::Problems;
use serde_json::json;

const HEADING: &str =
    "A Stock Synthesis assessment, imported. Numbers are in thousands, weights in kg and lengths in cm.
Its files do not say when the stock is overfished: set `benchmarks.msst` to your council's rule.";

pub(super) struct Writer<'a> {
    pub files: &'a Files,
    pub estimates: Option<&'a Estimates>,
    pub problems: &'a mut Problems,
    pub draft: Draft,
    pub curves: Yaml,
    /// The name of each line of the control file that has been written.
    pub names: Vec<Option<String>>,
    /// Each fleet's name as a key and as a word.
    pub fleets: Vec<[String; 2]>,
    /// The curves that several keys share, by the name that was asked for.
    pub shared: Vec<(String, String)>,
    /// What Stock Synthesis's objective has beyond ours.
    pub constant: f64,
    /// The estimates, by our names.
    pub starts: Vec<(String, f64)>,
}

pub(super) fn by_sex(female: Yaml, male: Yaml) -> Yaml {
    if female == male { female } else { map!["female" => female, "male" => male] }
}

pub(super) fn write(files: &Files, estimates: Option<&Estimates>, problems: &mut Problems) -> Option<Draft> {
    let (Files { data, control, .. }, mut draft) = (files, Draft::default());
    let fleets = data.fleets.iter().map(|own| draft.name(&own.name)).collect();
    let mut own = Writer {
        files,
        estimates,
        problems,
        draft,
        curves: map![],
        names: vec![None; control.lines.len()],
        fleets,
        shared: Vec::new(),
        constant: 0.0,
        starts: Vec::new(),
    };
    let (structure, m, (reproduction, ssb)) =
        (own.length_structure(), own.natural_mortality(), own.reproduction());
    let units = map!["numbers" => "1000 fish", "weight" => "kg", "length" => "cm", "biomass" => "t", "landings" => "t", "ssb" => ssb];
    let mut stock = map!["years" => list(data.years), "ages" => list([0, data.last_age]), "units" => units];
    (data.sexes() == 2).then(|| {
        stock.add("sexes", map!["female_share" => own.value(control.biology.female_share, "female_share")])
    });
    stock.explain(
        "length_structure",
        structure,
        "The lower edges of the population's length classes, and growth through them.",
    );
    stock.add("natural_mortality", m);
    stock.add("weight_at_age", map!["over_lengths" => map!["of" => "weight_at_length"]]);
    stock.explain(
        "reproduction",
        reproduction,
        "Of a female on 1 January, or of any fish in a stock of one sex.",
    );
    stock.add("spawning_time", 0);
    stock.add("recruitment", own.recruitment());
    stock.add("initial", map!["before_first_year" => true, "recruits" => if control.has_initial_steepness { "curve" } else { "unfished" }]);
    own.add_fleets(&mut stock);
    stock.explain("benchmarks", own.benchmarks(), "The reference points of forecast.ss. F is that of the most heavily fished age; `reported_f` is starter.ss's.");
    own.add_idle_terms();
    stock.explain(
        "curves",
        std::mem::replace(&mut own.curves, map![]),
        "The estimated values, and the curves that the keys above use by name.",
    );
    stock.add("epsilon", map!["series" => 0, "compositions" => 0]);
    stock.explain("constant", own.constant, "With this the objective is Stock Synthesis's: it holds the priors' constants, and those of fixed values.");
    let mut model = map!["format" => 1, "title" => "Stock Synthesis assessment", "catch_at_age" => stock];
    own.advice().into_iter().for_each(|abc| model.explain("abc", abc, "The forecast, as advice. For P* give other values of `p_star`; for a bootstrap, `uncertainty: mcb`."));
    if estimates.is_some() {
        let values = serde_json::Map::from_iter(
            own.starts.into_iter().map(|(name, value)| (name, json!({"value": value}))),
        );
        own.draft.files.push(("start.json".into(), format!("{:#}\n", json!({"parameters": values}))));
    }
    own.problems.errors.is_empty().then(|| own.draft.finish(HEADING, &model))
}

impl Writer<'_> {
    /// The name of a curve that is written once, when it is first asked for.
    pub(super) fn shared(&mut self, name: String, curve: impl FnOnce(&mut Self) -> Yaml) -> String {
        if let Some(known) = self.shared.iter().find(|own| own.0 == name) {
            return known.1.clone();
        }
        let curve = curve(self);
        let own = self.named(&name, curve);
        self.shared.push((name, own.clone()));
        own
    }

    /// The females' and the males' value of the line so far after L1, or of M just before it.
    fn offset(&mut self, line: isize, name: &str, is_offset: bool) -> [String; 2] {
        let (control, biology) = (&self.files.control, &self.files.control.biology);
        let lines = Vec::from_iter(biology.sexes.iter().map(|first| first.saturating_add_signed(line)));
        let female =
            self.value(lines[0], &if lines.len() > 1 { format!("{name}_female") } else { name.into() });
        let male = match lines.get(1) {
            None => female.clone(),
            Some(&male) if !is_offset => self.value(male, &format!("{name}_male")),
            Some(&male) if control.lines[male].start == 0.0 && control.phase(male).is_none() => {
                female.clone()
            }
            Some(&male) if biology.offset_method == 1 => self.value(male, &format!("{name}_male")),
            Some(&male) => format!("{female} * exp({})", self.value(male, &format!("{name}_male_offset"))),
        };
        [female, male]
    }

    fn length_structure(&mut self) -> Yaml {
        let (data, biology) = (&self.files.data, &self.files.control.biology);
        let both = |[female, male]: [String; 2]| by_sex(female.into(), male.into());
        let [young, old, k, first] = [(0, "young_length"), (1, "old_length"), (2, "k"), (3, "young_spread")]
            .map(|(line, name)| self.offset(line, name, true));
        let mut second = self.offset(4, "old_spread", biology.offset_method != 3);
        if biology.offset_method == 3 {
            second = [0, 1].map(|sex| format!("{} * exp({})", first[sex], second[sex]));
        }
        let mut growth = map!["young_age" => biology.growth[0], "young_length" => both(young)];
        (biology.growth[1] != 999.0).then(|| growth.add("old_age", biology.growth[1]));
        growth.add("old_length", both(old));
        growth.add("k", both(k));
        match biology.growth[2] {
            -999.0 => growth.add("plus_group", map!["decay" => 0.2, "linear" => true]),
            decay if decay > 0.0001 => growth.add("plus_group", map!["decay" => decay]),
            _ => {}
        }
        growth.add(if biology.spread_option < 2 { "cv" } else { "sd" }, map!["young" => both(first), "old" => both(second), "linear_in" => if biology.spread_option % 2 == 0 { "length" } else { "age" }]);
        (biology.growth[4] != 0.0).then(|| growth.add("added_sd", biology.growth[4]));
        let [a, b] = [(5, "weight_a"), (6, "weight_b")].map(|(line, name)| self.offset(line, name, false));
        let (edges, width) = (&data.classes, data.classes[1] - data.classes[0]);
        let classes = match edges.windows(2).all(|pair| pair[1] - pair[0] == width) {
            true => map!["first" => edges[0], "last" => edges[edges.len() - 1], "width" => width],
            false => list(edges).into(),
        };
        let weight = both([0, 1].map(|sex| format!("{} * length^{}", a[sex], b[sex])));
        map!["classes" => classes, "growth" => growth, "weight" => weight, "keys_per_year" => data.subseasons, "normal_integral" => "polynomial"]
    }

    fn natural_mortality(&mut self) -> Yaml {
        let (ages, biology) = (self.files.data.ages(), &self.files.control.biology);
        if biology.m_option == 3 {
            return by_sex(
                list(&biology.m_values[..ages]).into(),
                list(&biology.m_values[biology.m_values.len() - ages..]).into(),
            );
        }
        let [female, male] = self.offset(-1, "m", true);
        let m = by_sex(female.into(), male.into());
        let Some(age) = biology.m_values.first() else { return m };
        let [female, male] =
            self.offset(2, "k", true).map(|k| format!("log(1 + linf * (exp({k}) - 1) / mean_length)").into());
        map!["lorenzen" => map!["size" => by_sex(female, male), "exponent" => 1, "mean" => m, "ages" => list([age, age])]]
    }

    /// With the unit of SSB.
    fn reproduction(&mut self) -> (Yaml, &'static str) {
        let (data, biology) = (&self.files.data, &self.files.control.biology);
        let share = if data.sex_code < 0 {
            format!("{} * ", self.value(biology.female_share, "female_share"))
        } else {
            String::new()
        };
        if biology.maturity_option == 4 {
            return (
                format!("{share}{}", self.named("fecundity", list(&biology.maturity).into())).into(),
                "spawning output",
            );
        }
        let maturity = match biology.maturity_option {
            3 => list(&biology.maturity).into(),
            6 => map!["at_length" => list(&biology.maturity)],
            option => {
                let [middle, slope] = self.values(biology.sexes[0] + 7, "maturity", ["middle", "slope"]);
                map!["logistic" => map![if option == 1 { "l50" } else { "a50" } => middle, "slope" => slope.strip_prefix('-').map_or(format!("-{slope}"), String::from)]]
            }
        };
        let ([a, b], maturity) =
            (self.values(biology.sexes[0] + 9, "eggs", ["a", "b"]), self.named("maturity", maturity));
        let is_weight =
            matches!((biology.fecundity_option, &*a, &*b), (1, "1", "0") | (3, "1", "1") | (5, "0", "1"));
        let eggs = match biology.fecundity_option {
            _ if is_weight => "weight_at_length".into(),
            1 => format!("max(0, weight_at_length * ({a} + {b} * weight_at_length))"),
            2 => format!("{a} * length^{b}"),
            3 => format!("{a} * weight_at_length^{b}"),
            4 => format!("max(0, {a} + {b} * length)"),
            _ => format!("max(0, {a} + {b} * weight_at_length)"),
        };
        let mut own = match biology.maturity_option {
            1 | 6 => map!["over_lengths" => map!["of" => format!("{share}{maturity} * {eggs}")]],
            _ => {
                map!["formula" => format!("{share}{maturity} * {}", self.named("eggs", map!["over_lengths" => map!["of" => eggs]]))]
            }
        };
        let immature = (biology.first_mature_age.ceil() as i32).min(data.last_age + 1);
        (immature > 0).then(|| own.add("at_age", map![stretch(0..=immature - 1) => 0]));
        (own, if is_weight { "t" } else { "spawning output" })
    }
}
