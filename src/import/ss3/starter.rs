//! `starter.ss`.

use super::words::{ANY, Found, Words};

pub(super) struct Starter {
    pub data_file: String,
    pub control_file: String,
    pub starts_from_par: bool,
    pub has_fixed_priors: bool,
    pub has_soft_bounds: bool,
    pub last_phase: i32,
    pub summary_age: i32,
    /// The kind of F that is reported, and its ages.
    pub f_report: (i32, [i32; 2]),
}

pub(super) fn read(words: &mut Words) -> Found<Starter> {
    let mut name = |what| {
        let name = words.word(what)?;
        (!name.contains(['/', '\\']))
            .then(|| name.to_string())
            .ok_or_else(|| words.place().problem(format!("{what} must be of a file in this folder")))
    };
    let (data_file, control_file) = (name("the data file's name")?, name("the control file's name")?);
    let starts_from_par = words.flag("the source of the starting values")?;
    words.skip(1, "the display detail")?;
    if words.whole(ANY, "the report detail")? == 3 {
        while words.number("the list of reports")? != -999.0 {}
    }
    words.skip(3, "the settings of the traces")?;
    let (has_fixed_priors, has_soft_bounds) =
        (words.flag("the switch for priors on fixed parameters")?, words.flag("the switch for soft bounds")?);
    words.skip(1, "the number of bootstrap files")?;
    let last_phase = words.whole(ANY, "the last phase")?;
    if last_phase < 1 {
        words
            .problems
            .warn(&words.place(), format!("the last phase is {last_phase}, so next to nothing is estimated"));
    }
    words.skip(5, "the settings of MCMC, jitter and the years of errors")?;
    let years = words.count(10_000, "the number of further years with errors")?;
    words.skip(years + 1, "those years and the tolerance")?;
    words.only(&[0], "the retrospective year")?;
    let summary_age = words.whole(ANY, "the youngest age of summary biomass")?;
    words.skip(3, "the bases of depletion and SPR")?;
    let kind = words.only(&[0, 1, 2, 3, 4, 5], "the F report")?;
    let ages = if kind >= 4 {
        [words.whole(ANY, "the first age of F")?, words.whole(ANY, "the last age of F")?]
    } else {
        [0; 2]
    };
    Ok(Starter {
        data_file,
        control_file,
        starts_from_par,
        has_fixed_priors,
        has_soft_bounds,
        last_phase,
        summary_age,
        f_report: (kind, ages),
    })
}
