//! `forecast.ss`: the benchmarks, and as much of the forecast as the advice can carry.

use super::data::Data;
use super::words::{ANY, Found, Row, Words};

#[derive(Default)]
pub(super) struct Forecast {
    /// 1 for the SPR target, 2 for MSY and 3 for the biomass target.
    pub limit: i32,
    /// Of SPR, and of biomass.
    pub targets: [f64; 2],
    pub selectivity_years: [i32; 2],
    pub f_years: [i32; 2],
    /// In place of those years: each fleet's share of F.
    pub f_shares: Option<Vec<f64>>,
    /// -1 for none, and 0 for a single year.
    pub option: i32,
    pub years: i32,
    /// The forecast's own shares, where the benchmarks take others.
    pub shares: Option<Vec<f64>>,
    pub rule: Option<Rule>,
    /// Year, season, fleet, value and basis.
    pub catches: Vec<Row>,
}

pub(super) struct Rule {
    pub method: i32,
    pub threshold: f64,
    pub cutoff: f64,
    pub is_of_msy: bool,
    /// Each from its year on.
    pub buffers: Vec<[f64; 2]>,
}

/// `last_main` is the last year of the main recruitment deviations.
pub(super) fn read(words: &mut Words, data: &Data, last_main: i32) -> Found<Forecast> {
    let benchmarks = words.only(&[0, 1, 3], "the option for benchmarks")?;
    let msy = words.only(&[1, 2, 3], "the option for MSY")?;
    if msy == 5 {
        words.skip(1, "the unit of MSY")?;
        words.list(4, "the fleets' costs and prices")?;
    }
    let targets = [words.number("the SPR target")?, words.number("the biomass target")?];
    words.require(
        targets.iter().all(|&own| own > 0.0 && own < 1.0),
        &words.place(),
        "a target that is not between 0 and 1",
    );
    words.skip(usize::from(benchmarks == 3), "the biomass limit")?;
    words.drop_if(benchmarks == 3, "the F at the biomass limit");
    let years = words.row(10, "the years of the benchmarks")?.cells;
    let pair = |years: &[f64]| [data.year(years[0]).min(data.year(years[1])), data.year(years[1])];
    let (by_own_years, option) =
        (words.whole(ANY, "the basis of relative F")? == 1, words.whole(-1..=5, "the forecast option")?);
    let limit = match option {
        2 => msy,
        3 => 3,
        _ => 1,
    };
    words.drop_if(option > 3, "a limit F that is a recent mean or a multiplier; the limit is the SPR target");
    let mut own = Forecast {
        limit,
        targets,
        selectivity_years: pair(&years[2..]),
        f_years: pair(&years[4..]),
        option,
        years: option.min(0) + 1,
        ..Forecast::default()
    };
    let (mut f_years, mut selectivity_years) = ([data.years[1]; 2], own.selectivity_years);
    if option <= 0 {
        own.f_years = if by_own_years || option < 0 { own.f_years } else { f_years };
        return Ok(own);
    }
    own.years = words.whole(0..=10_000, "the number of forecast years")?.max(1);
    words.skip(1, "the multiplier of F")?;
    let first = words.number("the years of the forecast's means")?;
    if first == -12345.0 {
        for Row { cells, .. } in words.list(4, "the years of the forecast's means")? {
            match cells[0] as i32 {
                10 => selectivity_years = pair(&cells[2..]),
                11 => f_years = pair(&cells[2..]),
                _ => {}
            }
        }
    } else {
        let rest = words.row(6, "the years of the forecast's means")?.cells;
        (selectivity_years, f_years) = (pair(&[first, rest[0]]), pair(&rest[1..]));
    }
    words.drop_if(
        selectivity_years != own.selectivity_years,
        "the forecast's own years of selectivity; it takes those of the benchmarks",
    );
    own.rule = rule(words)?;
    words.skip(2, "the settings of the forecast's loops")?;
    let (recruits, multiplier) =
        (words.whole(ANY, "the forecast's recruitment")?, words.number("its multiplier")?);
    let is_plain = recruits <= 0 || (recruits == 1 && multiplier == 1.0);
    words.require(
        is_plain || last_main == data.years[1],
        &words.place(),
        "a forecast's recruitment other than the curve's, where it also sets that of the late years",
    );
    words.drop_if(!is_plain, "the forecast's recruitment; it takes the curve's");
    let basis = words.number("the basis of the control rule")?;
    own.rule.iter_mut().for_each(|rule| rule.is_of_msy |= basis == 3.0);
    words.skip(1, "the first year of caps")?;
    let error = words.row(1, "the implementation error")?;
    words.check(&error.place, error.cells[0], &[0], "the implementation error");
    let rebuilds = words.row(3, "the settings of the rebuilder")?.cells[0] > 0.0;
    words.drop_if(rebuilds, "the rebuilder's output; see `abc.rebuild`");
    let is_listed = words.whole(1..=2, "the basis of the forecast's relative F")? == 2;
    words.drop_if(
        by_own_years && !is_listed && f_years != own.f_years,
        "the forecast's own years of relative F; it takes those of the benchmarks",
    );
    words.skip(1, "the basis of caps")?;
    if is_listed {
        let mut shares = vec![0.0; data.fleets.len()];
        for row in words.list(3, "the forecast's relative F")? {
            shares[row.fleet(1, data.fleets.len())?] = row.cells[2];
        }
        *if by_own_years { &mut own.shares } else { &mut own.f_shares } = Some(shares);
    }
    own.f_years = if by_own_years { own.f_years } else { f_years };
    match fixed_catches(words) {
        Ok(catches) => own.catches = catches,
        Err(problem) => words.problems.warn(
            &problem.place,
            format!("the advice does not carry over caps or fixed catches: {}", problem.cause),
        ),
    }
    Ok(own)
}

fn rule(words: &mut Words) -> Found<Option<Rule>> {
    let (method, threshold, cutoff) = (
        words.whole(0..=4, "the control rule's method")?,
        words.number("its inflection")?,
        words.number("its cutoff")?,
    );
    words.skip(usize::from(cutoff < 0.0), "the level of protection")?;
    words.drop_if(method > 0 && cutoff < 0.0, "the control rule's level of protection");
    words.drop_if(
        method > 0 && threshold < 0.0,
        "the basis of the cutoff: with an inflection at SSBMSY, it is taken as a share of that",
    );
    let mut buffers = vec![[f64::MIN, words.number("the buffer")?]];
    if buffers[0][1] < 0.0 {
        buffers[0][1] = 1.0;
        while let [year, buffer] = words.row(2, "the buffers")?.cells[..]
            && year >= 0.0
        {
            buffers.push([year, buffer]);
        }
    }
    Ok((method > 0).then(|| Rule {
        method,
        threshold: threshold.abs(),
        cutoff: cutoff.abs(),
        is_of_msy: threshold < 0.0,
        buffers,
    }))
}

fn fixed_catches(words: &mut Words) -> Found<Vec<Row>> {
    for what in ["the caps by fleet", "the caps by area"] {
        let caps = words.list(2, what)?;
        words.drop_if(caps.iter().any(|row| row.cells[1] > 0.0), what);
    }
    let groups =
        words.list(2, "the allocation groups")?.iter().map(|row| row.cells[1] as usize).max().unwrap_or(0);
    if groups > 0 {
        words.list(1 + groups.min(1000), "the groups' shares")?;
        words.drop_if(true, "the allocation groups; see `abc.shares`");
    }
    let basis = words.number("the basis of the fixed catches")?;
    let mut rows = words.list(4 + usize::from(basis == -1.0), "the fixed catches")?;
    rows.iter_mut().for_each(|row| row.cells.resize(5, basis));
    Ok(rows)
}
