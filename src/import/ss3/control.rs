//! The control file.

use super::data::Data;
use super::words::{ANY, Found, Row, Words};
use crate::input::Place;
use std::ops::Range;

/// A parameter.
pub(super) struct Line {
    pub place: Place,
    pub bounds: [f64; 2],
    pub start: f64,
    /// The mean, the standard deviation and the type.
    pub prior: [f64; 3],
    pub phase: i32,
    /// For a long line: the environmental link, the deviation link, the block design and the block method.
    links: [f64; 4],
    /// The line of each block, with its years.
    pub blocks: Vec<(usize, [i32; 2])>,
}

/// Its lines are in the order of the `.par` file.
#[derive(Default)]
pub(super) struct Control {
    pub lines: Vec<Line>,
    last_phase: i32,
    designs: Vec<Vec<[i32; 2]>>,
    pub biology: Biology,
    /// ln R0, the steepness and sigma come first.
    pub recruitment: Range<usize>,
    pub has_initial_steepness: bool,
    pub deviations: Deviations,
    pub f_method: i32,
    pub max_f: f64,
    pub passes: i32,
    pub fleets: Vec<Fleet>,
    /// Where the lines of catchability start, and those of selectivity.
    pub catchability: usize,
    pub selectivity: usize,
    pub thetas: Range<usize>,
    adjustments: Vec<Row>,
    pub with_log_sd: bool,
    weights: Vec<Row>,
}

#[derive(Default)]
pub(super) struct Biology {
    pub m_option: i32,
    /// The reference age, or M at each age of each sex.
    pub m_values: Vec<f64>,
    /// A1, A2, the plus group's decay, an unused number, and what is added to each SD.
    pub growth: Vec<f64>,
    pub spread_option: i32,
    pub maturity_option: i32,
    pub maturity: Vec<f64>,
    pub first_mature_age: f64,
    pub fecundity_option: i32,
    pub offset_method: i32,
    /// For each sex, its line of L1. That of M, if there is one, comes just before.
    pub sexes: Vec<usize>,
    pub female_share: usize,
}

#[derive(Default)]
pub(super) struct Deviations {
    pub option: i32,
    pub main: [i32; 2],
    /// The first early year, which is that of the main ones if there are none.
    pub early: i32,
    /// Of the early, the main and the late ones.
    pub phases: [i32; 3],
    pub late_weight: f64,
    pub ramp: Vec<f64>,
    pub most: f64,
    pub bounds: [f64; 2],
    pub starts: Vec<(i32, f64)>,
}

#[derive(Default)]
pub(super) struct Fleet {
    /// The start and the phase of its F, if that is estimated.
    pub f: Option<(f64, i32)>,
    pub initial_f: Option<usize>,
    /// Its row of the list of catchability, and its line of ln q. That of an extra SD follows.
    pub catchability: Option<(Row, usize)>,
    /// At length, and at age.
    pub curves: Vec<Pattern>,
}

#[derive(Clone)]
pub(super) struct Pattern {
    pub place: Place,
    pub code: i32,
    pub retention: i32,
    pub sex_option: i32,
    pub special: i32,
    /// The first line of the pattern, of retention and of the sex option.
    pub lines: [usize; 3],
}

impl Line {
    pub(super) fn block_method(&self) -> i32 {
        self.links[3] as i32
    }
}

pub(super) fn read(words: &mut Words, data: &Data, last_phase: i32) -> Found<Control> {
    let mut own = Control {
        last_phase,
        fleets: data.fleets.iter().map(|_| Fleet::default()).collect(),
        ..Control::default()
    };
    words.only(&[0], "the switch for a file of weights at age")?;
    words.only(&[1], "the number of growth patterns")?;
    let platoons = words.only(&[1], "the number of platoons")?;
    words.skip(if platoons > 1 { platoons as usize + 1 } else { 0 }, "the platoons' shares")?;
    let distribution = words.only(&[2, 3, 4], "the method of distributing recruits")?;
    words.skip(1, "an unused number")?;
    let settlements = words.only(&[1], "the number of settlements")?;
    words.skip(1, "an unused number")?;
    for _ in 0..settlements {
        let row = words.row(4, "a settlement's pattern, month, area and age")?;
        words.require(
            settlements > 1 || row.cells == [1.0, 1.0, 1.0, 0.0],
            &row.place,
            "recruits that settle later than in month 1 at age 0",
        );
    }
    let designs = words.count(1000, "the number of block designs")?;
    for count in
        (0..designs).map(|_| words.count(1000, "a design's number of blocks")).collect::<Found<Vec<_>>>()?
    {
        let end = |year: f64| if year == -1.0 || year == -2.0 { data.years[1] } else { year as i32 };
        own.designs.push(
            words
                .row(2 * count, "the years of a design's blocks")?
                .cells
                .chunks(2)
                .map(|years| [years[0] as i32, end(years[1])])
                .collect(),
        );
    }
    words.skip(1, "the method of bounding parameters that vary")?;
    let switches = words.row(5, "the five switches for reading block lines")?;
    own.read_biology(words, data, distribution, settlements)?;
    own.read_recruitment(words, data)?;
    let ballpark = words.row(2, "the ballpark F and its year")?;
    own.read_fishing(words, data)?;
    own.catchability = own.lines.len();
    let mut listed = words.list(6, "the catchability list")?;
    listed.sort_by(|a, b| a.cells[0].total_cmp(&b.cells[0]));
    for row in listed {
        words.check(&row.place, row.cells[1], &[1], "the catchability link");
        let further = match row.cells[1] as i32 {
            3..=5 => 1,
            6 => 2,
            _ => 0,
        };
        let first =
            own.long_lines(words, 1 + further + usize::from(row.cells[3] > 0.0), "a line of catchability")?;
        own.lines[first + 1..]
            .iter()
            .for_each(|line| words.require(line.links[2] == 0.0, &line.place, "blocks on an extra SD"));
        own.fleets[row.fleet(0, data.fleets.len())?].catchability = Some((row.clone(), first));
    }
    own.block_lines(words, own.catchability, Some((&switches, 2)))?;
    own.read_selectivity(words, data)?;
    own.block_lines(words, own.selectivity, Some((&switches, 4)))?;
    if words.only(&[0], "the switch for two-dimensional deviations in selectivity")? != 0 {
        return Ok(own);
    }
    words.only(&[0], "the switch for tag parameters")?;
    own.adjustments = words.list(3, "the variance adjustments")?;
    let greatest = words.whole(ANY, "the greatest phase of the weights")?;
    own.with_log_sd = words.only(&[0, 1], "the factor on ln SD")? == 1;
    let phase = f64::from(greatest.min(own.last_start()));
    own.weights = words.list(5, "the weights")?.into_iter().filter(|row| row.cells[2] <= phase).collect();
    words.require(
        ballpark.cells[1] < f64::from(data.years[0]) || own.weight(17, None) == 0.0,
        &ballpark.place,
        "a ballpark F that still counts in the last phase",
    );
    Ok(own)
}

impl Control {
    /// Its first phase, if a parameter of this phase is estimated.
    pub(super) fn estimated(&self, phase: i32) -> Option<i32> {
        (0..=self.last_phase).contains(&phase).then_some(phase.clamp(1, 99))
    }

    pub(super) fn phase(&self, line: usize) -> Option<i32> {
        self.estimated(self.lines[line].phase)
            .filter(|_| self.lines[line].bounds[0] < self.lines[line].bounds[1])
    }

    /// The last phase in which anything starts. Late deviations of phase 0 come after all else.
    pub(super) fn last_start(&self) -> i32 {
        let others =
            self.deviations.phases.into_iter().chain(self.fleets.iter().filter_map(|own| Some(own.f?.1)));
        let last = self
            .lines
            .iter()
            .map(|line| line.phase)
            .chain(others)
            .filter_map(|phase| self.estimated(phase))
            .max()
            .unwrap_or(1);
        last + i32::from(
            self.deviations.option > 0 && self.deviations.phases[2] == 0 && last < self.last_phase,
        )
    }

    fn listed(rows: &[Row], code: i32, fleet: Option<usize>) -> Option<&Row> {
        rows.iter().rfind(|row| {
            row.cells[0] == f64::from(code) && fleet.is_none_or(|fleet| row.cells[1] == (fleet + 1) as f64)
        })
    }

    pub(super) fn weight(&self, term: i32, fleet: Option<usize>) -> f64 {
        Self::listed(&self.weights, term, fleet).map_or(1.0, |row| row.cells[3])
    }

    /// Kinds up to 3 add, and the others multiply.
    pub(super) fn adjustment(&self, kind: i32, fleet: usize) -> f64 {
        Self::listed(&self.adjustments, kind, Some(fleet)).map_or(f64::from(kind > 3), |row| row.cells[2])
    }

    fn line(&mut self, words: &mut Words, width: usize, what: &str) -> Found<usize> {
        let row = words.row(width, what)?;
        let (phase, Row { place, cells }) = (row.whole(6, ANY, "the phase")?, row);
        words.require(
            cells[5] <= 6.0 && cells[5].fract() == 0.0,
            &place,
            format_args!("the prior type {}", cells[5]),
        );
        let links = if width > 7 { [7, 8, 12, 13].map(|k| cells[k]) } else { [0.0; 4] };
        self.lines.push(Line {
            place,
            bounds: [cells[0], cells[1]],
            start: cells[2],
            prior: [cells[3], cells[4], cells[5]],
            phase,
            links,
            blocks: Vec::new(),
        });
        Ok(self.lines.len() - 1)
    }

    /// Gives the first of them.
    fn long_lines(&mut self, words: &mut Words, count: usize, what: &str) -> Found<usize> {
        (0..count).try_for_each(|_| self.line(words, 14, what).map(drop)).map(|()| self.lines.len() - count)
    }

    /// The short lines of a section that starts at a line. Only a section with a `switch` may have blocks.
    fn block_lines(&mut self, words: &mut Words, first: usize, switch: Option<(&Row, usize)>) -> Found<()> {
        for line in first..self.lines.len() {
            let (place, [environment, deviations, design, method]) =
                (self.lines[line].place.clone(), self.lines[line].links);
            words.require(environment == 0.0, &place, "an environmental link");
            words.require(deviations == 0.0, &place, "yearly deviations in a parameter");
            words.require(design >= 0.0, &place, "a trend or a cycle in a parameter");
            if design > 0.0 {
                words.require(switch.is_some(), &place, "blocks on a parameter of biology or recruitment");
                words.check(&place, method, &[0, 1, 2, 3], "the block method");
                if switch.is_some_and(|(row, k)| row.cells[k] == 0.0) {
                    words.require(
                        false,
                        &place,
                        "block lines that are to be generated; take them from control.ss_new",
                    );
                    continue;
                }
                let blocks = self
                    .designs
                    .get((design as usize).wrapping_sub(1))
                    .ok_or_else(|| place.problem(format!("there is no block design {design}")))?;
                for years in blocks.clone() {
                    let own = self.line(words, 7, "a block's line")?;
                    self.lines[line].blocks.push((own, years));
                }
            }
            words.skip(
                7 * (usize::from(environment != 0.0)
                    + 2 * usize::from(deviations != 0.0)
                    + 3 * usize::from(design < 0.0)),
                "the lines of a parameter that varies",
            )?;
        }
        Ok(())
    }

    fn read_biology(
        &mut self,
        words: &mut Words,
        data: &Data,
        distribution: i32,
        settlements: i32,
    ) -> Found<()> {
        let m_option = words.only(&[0, 2, 3], "the option for M")?;
        let breaks = if m_option == 1 { words.count(1000, "the number of M's breakpoints")? } else { 1 };
        let count = match m_option {
            0 => 0,
            1 => breaks,
            3 | 4 => data.sexes() * data.ages(),
            6 => 2,
            _ => 1,
        };
        let m_values = words.row(count, "the ages or the values of M")?.cells;
        let curve = words.only(&[1], "the growth model")?;
        let mut own = Biology {
            m_option,
            m_values,
            growth: words.row(5, "the settings of growth")?.cells,
            ..Biology::default()
        };
        own.spread_option = words.only(&[0, 1, 2, 3], "the option for the spread of length")?;
        own.maturity_option = words.only(&[1, 2, 3, 4, 6], "the maturity option")?;
        own.maturity = words
            .row(
                if own.maturity_option == 6 {
                    data.classes.len()
                } else {
                    usize::from(matches!(own.maturity_option, 3 | 4)) * data.ages()
                },
                "the maturities",
            )?
            .cells;
        own.first_mature_age = words.number("the first mature age")?;
        own.fecundity_option = words.only(&[1, 2, 3, 4, 5], "the fecundity option")?;
        let changes_sex = words.only(&[0], "the option for hermaphroditism")? != 0;
        words.skip(2 * usize::from(changes_sex), "the settings of hermaphroditism")?;
        own.offset_method = words.only(&[1, 2, 3], "the method of offsets")?;
        for sex in 0..data.sexes() {
            self.long_lines(words, if matches!(m_option, 3 | 4) { 0 } else { breaks }, "a line of M")?;
            own.sexes.push(self.long_lines(
                words,
                if sex == 0 { 11 } else { 7 } + usize::from(matches!(curve, 2 | 8)),
                "a line of biology",
            )?);
        }
        let idle = match distribution {
            2 => 2 + settlements,
            3 => settlements,
            _ => 0,
        };
        self.long_lines(
            words,
            idle.max(0) as usize + 1 + 3 * usize::from(changes_sex),
            "a line of recruits' distribution or of cohort growth",
        )?;
        own.female_share = self.long_lines(words, 1, "the line of the females' share")?;
        self.biology = own;
        self.block_lines(words, 0, None)?;
        let seasonal = words.row(10, "the ten switches for seasonal biology")?;
        words.require(seasonal.cells == [0.0; 10], &seasonal.place, "seasonal biology");
        Ok(())
    }

    fn read_recruitment(&mut self, words: &mut Words, data: &Data) -> Found<()> {
        let further = usize::from(matches!(words.only(&[3], "the stock-recruit curve")?, 5 | 7..=9));
        self.has_initial_steepness = words.flag("the switch for steepness in the initial equilibrium")?;
        words.skip(1, "an unused number")?;
        let first = self.long_lines(words, 5 + further, "a line of recruitment")?;
        self.recruitment = first..self.lines.len();
        for (line, what) in [
            (first + further + 3, "a recruitment regime"),
            (first + further + 4, "autocorrelation in recruitment"),
        ] {
            words.require(
                self.lines[line].start == 0.0 && self.phase(line).is_none(),
                &self.lines[line].place,
                what,
            );
        }
        self.block_lines(words, first, None)?;
        let (option, [y0, y1]) =
            (words.only(&[0, 1, 2], "the option for recruitment deviations")?, data.years);
        let main = [
            words.whole(ANY, "the first main year")?.max(y0 - data.last_age),
            words.whole(ANY, "the last main year")?.min(y1),
        ];
        words.require(
            option == 0 || main[1] >= main[0].max(y0),
            &words.place(),
            "main deviations with none of the model's years",
        );
        let phase = words.whole(ANY, "the phase of the main deviations")?;
        let more = match words.flag("the switch for further settings of the deviations")? {
            true => words.row(13, "the further settings of the deviations")?,
            false => Row {
                place: words.place(),
                cells: [0, -4, 0, 1, y0 - 1000, y0 - data.last_age, main[1], y1 + 1, 1, 0, -5, 5, 0]
                    .map(f64::from)
                    .into(),
            },
        };
        words.check(&more.place, more.cells[9], &[0], "the period of a cycle in recruitment");
        words.require(
            more.cells[8] >= 0.0 || [-1.0, -2.0, -3.0].contains(&more.cells[8]),
            &more.place,
            format_args!("a greatest bias adjustment of {}", more.cells[8]),
        );
        words.skip(14 * more.whole(9, 0..=100, "the period of a cycle")? as usize, "the lines of a cycle")?;
        let starts = words.row(
            2 * more.whole(12, 0..=10_000, "the number of deviations to read")? as usize,
            "the deviations' starts",
        )?;
        let early = more.whole(0, ANY, "the first early year")?;
        self.deviations = Deviations {
            option,
            main,
            early: if early > 0 { early } else { main[0] + early }.max(y0 - data.last_age).min(main[0]),
            phases: if option > 0 {
                [more.whole(1, ANY, "the early phase")?, phase, more.whole(2, ANY, "the late phase")?]
            } else {
                [-1; 3]
            },
            late_weight: more.cells[3],
            ramp: more.cells[4..8].into(),
            most: more.cells[8],
            bounds: [more.cells[10], more.cells[11]],
            starts: starts.cells.chunks(2).map(|own| (own[0] as i32, own[1])).collect(),
        };
        Ok(())
    }

    fn read_fishing(&mut self, words: &mut Words, data: &Data) -> Found<()> {
        (self.f_method, self.max_f, self.passes) =
            (words.whole(1..=4, "the F method")?, words.number("the highest F")?, 4);
        let mut estimated = Vec::new();
        if self.f_method == 2 {
            let (start, phase) = (words.number("the start of F")?, words.whole(ANY, "the phase of F")?);
            estimated.extend((0..data.fleets.len()).map(|fleet| (fleet, start, phase, words.place())));
            match words.only(&[0], "the number of detailed starts of F")? {
                count @ 0.. => words.skip(6 * count as usize, "the detailed starts of F")?,
                _ => drop(words.list(6, "the detailed starts of F")?),
            }
        }
        for row in if self.f_method == 4 {
            words.list(3, "the list of fleets with F as parameters")?
        } else {
            Vec::new()
        } {
            estimated.push((
                row.fleet(0, data.fleets.len())?,
                row.cells[1],
                row.whole(2, ANY, "the phase")?,
                row.place,
            ));
        }
        if self.f_method > 2 {
            self.passes = words.whole(1..=20, "the number of the hybrid method's passes")?;
        }
        for (fleet, start, phase, place) in estimated {
            words.require(phase >= 0, &place, "an F that is held at its start");
            self.fleets[fleet].f =
                self.estimated(phase).filter(|&phase| phase < 99).map(|phase| (start, phase));
        }
        for (k, fleet) in data.fleets.iter().enumerate() {
            words.require(
                fleet.kind != 2 || !fleet.fishes() || self.fleets[k].f.is_some(),
                &fleet.place,
                "a bycatch fleet whose F is not estimated",
            );
            if fleet.initial[0] != 0.0 && self.f_method > 1 {
                self.fleets[k].initial_f = Some(self.line(words, 7, "a line of initial F")?);
                words.require(fleet.fishes(), &fleet.place, "a fleet with an initial F and no later catch");
            }
        }
        Ok(())
    }

    fn read_selectivity(&mut self, words: &mut Words, data: &Data) -> Found<()> {
        self.selectivity = self.lines.len();
        let rows: Vec<Row> = (0..2 * data.fleets.len())
            .map(|_| words.row(4, "a fleet's pattern, retention, sex option and special number"))
            .collect::<Found<_>>()?;
        for (k, row) in rows.into_iter().enumerate() {
            let (fleet, is_age, place) = (k % data.fleets.len(), k >= data.fleets.len(), &row.place);
            let [code, retention, sex_option, special] = [
                row.whole(0, ANY, "the pattern")?,
                row.whole(1, ANY, "the retention option")?,
                row.whole(2, 0..=4, "the sex option")?,
                row.whole(3, ANY, "the special number")?,
            ];
            let (known, retains): (&[i32], &[i32]) = if is_age {
                (&[0, 10, 11, 12, 15, 17, 19, 20], &[0])
            } else {
                (&[0, 1, 5, 15, 24], &[0, 1, 2, 3])
            };
            let over = if is_age { "age" } else { "length" };
            words.check(place, code.into(), known, format_args!("the pattern of selectivity at {over}"));
            words.check(place, retention.into(), retains, format_args!("the option for retention at {over}"));
            words.require(
                sex_option < 3 || matches!(code, 1 | 20 | 24) || !known.contains(&code),
                place,
                format_args!("the sex option {sex_option} with the pattern {code}"),
            );
            words.require(sex_option == 0 || data.sexes() == 2, place, "a sex option in a model of one sex");
            words.require(
                !matches!(code, 5 | 15) || (1..=fleet as i32).contains(&special),
                place,
                "a mirror of any but an earlier fleet",
            );
            let steps = if special == 0 { data.ages() } else { special.unsigned_abs() as usize + 1 };
            words.require(code != 17 || steps <= data.ages(), place, "a random walk beyond the last age");
            let knots = special.max(0) as usize;
            let own = match code {
                0 | 10 | 15 => 0,
                1 | 5 | 11 | 12 | 16 => 2,
                25 | 26 => 3,
                22 => 4,
                2 | 9 | 19 | 20 | 23 | 24 => 6,
                8 | 13 | 18 => 8,
                6 => 2 + knots,
                14 => data.ages(),
                17 => steps,
                21 => 2 * knots,
                27 => 3 + 2 * knots,
                41 => 2 + steps,
                42 => 5 + 2 * knots,
                43 => 4 + knots,
                _ => return Err(place.problem(format!("the lines of the pattern {code} are not known"))),
            };
            let of_sex = if sex_option < 3 {
                4 * sex_option.min(1)
            } else if matches!(code, 20 | 24) {
                5
            } else {
                3
            };
            let counts =
                [own, [0, 4, 8, 0, 11].get(retention as usize).copied().unwrap_or(0), of_sex as usize];
            let lines = [
                self.long_lines(words, counts[0], "a line of selectivity")?,
                self.long_lines(words, counts[1], "a line of retention")?,
                self.long_lines(words, counts[2], "a line of a sex's offset")?,
            ];
            for line in self.lines[lines[0]..lines[1]].iter_mut().filter(|_| matches!(code, 5 | 11)) {
                (line.phase, line.prior[2]) = (-1, 0.0);
            }
            if matches!(retention, 1 | 2) {
                self.lines[lines[1] + 2].restate_asymptote();
            }
            self.fleets[fleet].curves.push(Pattern {
                place: row.place,
                code,
                retention,
                sex_option,
                special,
                lines,
            });
        }
        let settings =
            data.compositions.iter().flat_map(|own| &own.settings).filter(|row| row.cells[4] > 0.0);
        let count = settings
            .map(|row| row.whole(5, 1..=1000, "the number of a theta"))
            .try_fold(0, |most, own| own.map(|own| own.max(most)))?;
        self.thetas = self.long_lines(words, count as usize, "a line of ln theta")?..self.lines.len();
        self.lines[self.thetas.clone()]
            .iter()
            .for_each(|line| words.require(line.links[2] == 0.0, &line.place, "blocks on a theta"));
        Ok(())
    }
}

impl Line {
    /// A retention's asymptote with no negative bound is in the old form, as a share. It becomes a logit.
    fn restate_asymptote(&mut self) {
        let [lower, upper] = self.bounds;
        let logit = |x: f64| match x {
            _ if x <= lower => -10.0,
            _ if x >= upper => 10.0,
            1.0.. => 999.0,
            _ => crate::ad::Real::logit(x),
        };
        if lower >= 0.0 {
            (self.start, self.prior[0], self.bounds) =
                (logit(self.start), logit(self.prior[0]), [-10.0, 10.0]);
        }
    }
}
