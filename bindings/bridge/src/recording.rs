//! Records what a function of R or Python does with its parameters.
//!
//! The language holds each number as a complex one, and so indexes, reshapes and joins them by itself. A plain number
//! has no imaginary part. One of a recording has its slot there, and a signalling NaN as its real part. Any
//! arithmetic that goes around the recording makes that NaN quiet, so a derivative cannot be lost unseen.

use crate::handles::locked;
use crate::operation::{Operation, Term};
use crate::program::{Line, Outputs, Program, Source};
use crate::value::{Outcome, Value, fault, refuse};
use otolith::Parameter;
use std::collections::BTreeMap;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

const MARK: u64 = 0x7ff4_0000_0000_0ad1;

/// The most numbers that one model may compute. The imaginary part is its serial number times this, plus the slot.
const MOST_SLOTS: u64 = 1 << 26;

/// R's NA, which no arithmetic on a recorded number gives. Python's package codes its NaN so.
const MISSING: u64 = 0x7ff0_0000_0000_07a2;

const LOST: &str = "a number here is NaN, or has passed through a function that cannot be recorded";

static OPEN: Mutex<BTreeMap<u64, Recording>> = Mutex::new(BTreeMap::new());

#[derive(Default)]
pub struct Recording {
    serial: u64,
    declared: Vec<Parameter>,
    lines: Vec<Line>,
    /// Each slot at the starting values.
    values: Vec<f64>,
}

/// Reads numbers, and notes in `serial` which recording they are of.
fn terms(value: &Value, serial: &mut Option<u64>) -> Outcome<Vec<Term>> {
    let term = |[real, imaginary]: [f64; 2]| {
        // Bits are compared, since a test of a signalling NaN raises a flag that numpy reports.
        let bits = real.to_bits();
        let is_nan = bits << 1 > f64::INFINITY.to_bits() << 1;
        if (imaginary == 0.0 && !is_nan) || (is_nan && bits as u32 == MISSING as u32) {
            return Ok(Term::Constant(real));
        }
        if bits != MARK || imaginary < MOST_SLOTS as f64 {
            return refuse(LOST);
        }
        match *serial.get_or_insert(imaginary as u64 / MOST_SLOTS) == imaginary as u64 / MOST_SLOTS {
            true => Ok(Term::Slot((imaginary as u64 % MOST_SLOTS) as u32)),
            false => refuse("a number here is left over from another model's recording"),
        }
    };
    let plain = |item: &Value| {
        item.as_number().map(|x| [x, 0.0]).ok_or_else(|| fault("a model computes with numbers alone"))
    };
    match value {
        Value::Coded(all) => all.iter().copied().map(term).collect(),
        _ => value.items().iter().map(plain).collect::<Outcome<Vec<_>>>()?.into_iter().map(term).collect(),
    }
}

fn operation(value: &Value, serial: &mut Option<u64>) -> Outcome<Operation> {
    let listed = |key: &str| if let Value::List(items) = &value[key] { &items[..] } else { &[] };
    let sizes = value.counts("sizes")?;
    if sizes.iter().any(|&size| size as u64 >= MOST_SLOTS) {
        return refuse(format!("a size must be under {MOST_SLOTS}"));
    }
    Ok(Operation {
        name: value.text("name")?.into(),
        arguments: listed("arguments").iter().map(|own| terms(own, serial)).collect::<Outcome<_>>()?,
        sizes,
        parts: listed("parts").iter().map(|own| operation(own, serial)).collect::<Outcome<_>>()?,
    })
}

fn is_missing(term: Term) -> bool {
    matches!(term, Term::Constant(x) if x.is_nan())
}

fn with_recording<T>(serial: u64, work: impl FnOnce(&mut Recording) -> Outcome<T>) -> Outcome<T> {
    work(
        locked(&OPEN)
            .get_mut(&serial)
            .ok_or_else(|| fault("a number here is left over from a recording that has ended"))?,
    )
}

impl Recording {
    fn add(&mut self, source: Source, values: &[f64]) -> Outcome<Vec<[f64; 2]>> {
        let slots = self.values.len()..self.values.len() + values.len();
        if slots.end as u64 >= MOST_SLOTS {
            return refuse(format!("the model computes more than the limit of {MOST_SLOTS} numbers"));
        }
        self.values.extend(values);
        self.lines.push((source, slots.clone()));
        Ok(slots
            .map(|slot| [f64::from_bits(MARK), (self.serial * MOST_SLOTS + slot as u64) as f64])
            .collect())
    }

    /// A comparison that nothing recorded has read was read by the language, which may have branched on it.
    fn require_use_of_comparisons(&self, outputs: impl Iterator<Item = Term>) -> Outcome<()> {
        let operations = || {
            self.lines.iter().filter_map(|(source, slots)| {
                if let Source::Operation(own) = source { Some((own, slots)) } else { None }
            })
        };
        let mut is_read = vec![false; self.values.len()];
        for term in operations().flat_map(|(own, _)| own.terms()).chain(outputs) {
            if let Term::Slot(slot) = term {
                is_read[slot as usize] = true;
            }
        }
        let is_test =
            |own: &Operation| ["<", ">", "<=", ">=", "==", "!=", "&", "|", "!"].contains(&&*own.name);
        let unread = operations().find(|(own, slots)| {
            is_test(own) && !slots.is_empty() && !is_read[(*slots).clone()].contains(&true)
        });
        unread.map_or(Ok(()), |(own, _)| {
            refuse(format!("a model cannot branch on a parameter's value, and one of its tests by `{}` is used in no other way", own.name))
        })
    }

    /// The model with this `objective`, and these `reported` quantities.
    pub fn with_outputs(self, arguments: &Value) -> Outcome<Program> {
        let named =
            |(name, value): &(String, Value)| Ok((name.clone(), terms(value, &mut Some(self.serial))?));
        let objective = named(&(String::new(), arguments["objective"].clone()))?;
        match objective.1[..] {
            [Term::Slot(slot)] if self.values[slot as usize].is_finite() => {}
            [Term::Slot(slot)] => {
                return refuse(format!(
                    "the objective is {} at the starting values",
                    self.values[slot as usize]
                ));
            }
            [term] if is_missing(term) => return refuse("the objective is missing; leave out missing data"),
            [_] => return refuse("the objective does not depend on any parameter"),
            _ => return refuse(format!("the function must give one number, and gave {}", objective.1.len())),
        }
        let reported: Vec<_> = arguments["reported"].entries()?.iter().map(named).collect::<Outcome<_>>()?;
        self.require_use_of_comparisons(
            reported.iter().chain([&objective]).flat_map(|own| own.1.iter().copied()),
        )?;
        let [objective, reported] =
            [vec![objective], reported].map(|own| Outputs::new(own, &self.lines).into());
        Ok(Program { declared: self.declared, lines: self.lines.into(), objective, reported })
    }
}

pub fn begin() -> Outcome {
    static COUNT: AtomicU64 = AtomicU64::new(0);
    let serial = 1 + COUNT.fetch_add(1, Relaxed) % MOST_SLOTS;
    locked(&OPEN).insert(serial, Recording { serial, ..Recording::default() });
    Ok(Value::Whole(serial as i64))
}

pub fn finish(arguments: &Value) -> Outcome<Recording> {
    Ok(locked(&OPEN).remove(&(arguments.count("serial")? as u64)).unwrap_or_default())
}

fn parameter(name: &str, start: &[f64], arguments: &Value) -> Outcome<Parameter> {
    let mut own = match start {
        _ if arguments.is("observed") => return Ok(Parameter::observations(name, start)),
        &[start] if arguments.is("scalar") => Parameter::scalar(name, start),
        _ => Parameter::vector(name, start.len(), 0.0).starts(start),
    };
    if arguments.given("bounds").is_some() {
        let [lower, upper] = arguments.numbers("bounds")?[..] else {
            return refuse(format!("`{name}` takes one lower bound and one upper bound"));
        };
        own = own.bounds(lower, upper);
    }
    if arguments.given("phase").is_some() {
        own = own.phase(arguments.count("phase")?.min(1000) as u32);
    }
    if arguments.given("map").is_some() {
        let groups = arguments.numbers("map")?;
        own = own
            .map(&Vec::from_iter(groups.iter().map(|own| own.is_finite().then_some(own.to_bits() as usize))));
    }
    Ok(if arguments.is("random") { own.random() } else { own })
}

/// Adds a parameter, or marked observations, and gives its numbers.
pub fn declare(arguments: &Value) -> Outcome {
    let (name, start) = (arguments.text("name")?, arguments.numbers("start")?);
    if start.is_empty() || start.iter().any(|own| !own.is_finite()) {
        return refuse(format!("`{name}` must be one or more finite numbers; leave out what is missing"));
    }
    let parameter = parameter(name, &start, arguments)?;
    with_recording(arguments.count("serial")? as u64, |own| {
        own.declared.push(parameter);
        own.add(Source::Input(name.into()), &start).map(Value::Coded)
    })
}

/// Records an operation. One of plain numbers alone gives plain numbers.
pub fn apply(arguments: &Value) -> Outcome {
    let mut serial = None;
    let operation = operation(arguments, &mut serial)?;
    let Some(serial) = serial else {
        return Ok(Value::Numbers(operation.run::<f64>(&[], &|_| true, &mut None)));
    };
    if !operation.is_by_element() && operation.terms().any(is_missing) {
        return refuse(format!("`{}` meets missing data; leave them out", operation.name));
    }
    with_recording(serial, |own| {
        let values = operation.run(&own.values, &|_| true, &mut None);
        let is_gap = |k: usize| operation.is_by_element() && operation.terms_of(k).any(is_missing);
        if operation.name == "ifelse"
            && values.iter().enumerate().any(|(k, own)| !own.is_finite() && !is_gap(k))
        {
            return refuse(
                "both sides of a choice by a parameter are computed, so both must be finite; keep their arguments in range",
            );
        }
        let gaps = Vec::from_iter((0..values.len()).filter(|&k| values[k].is_nan() && is_gap(k)));
        let mut codes = own.add(Source::Operation(operation), &values)?;
        gaps.into_iter().for_each(|k| codes[k] = [f64::from_bits(MISSING), 0.0]);
        Ok(Value::Coded(codes))
    })
}

/// What some numbers are at the starting values, for printing.
pub fn values(arguments: &Value) -> Outcome {
    let mut serial = None;
    let terms = terms(&arguments["numbers"], &mut serial)?;
    let of = |slots: &[f64]| Ok(Value::Numbers(terms.iter().map(|term| term.of(slots)).collect()));
    serial.map_or_else(|| of(&[]), |serial| with_recording(serial, |own| of(&own.values)))
}
