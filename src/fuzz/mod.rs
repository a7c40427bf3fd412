//! The targets of the fuzzer in `tests/fuzz`, which is no part of an ordinary build, and a seeded
//! test that mutates the same examples.

mod parsers;

use crate::analysis::bootstrap::Bootstrap;
use crate::analysis::{Trial, Trials, ensemble};
use crate::engine::{self, FitOptions};
use crate::input::Change;
use crate::models::catch_at_age::Assessment;
use crate::models::catch_at_age::projection::{Outlook, advise};
use crate::store::Stamp;
use crate::store::trial_files::{Header, Shard, framed, read_header, read_records};
use parsers::{TEMPLATES, template};
use std::sync::LazyLock;

/// A parser, which says whether it accepted the bytes, and some that it does accept.
pub type Target = (fn(&[u8]) -> bool, fn() -> Vec<Vec<u8>>);

pub const TARGETS: [(&str, Target); 9] = [
    ("table", (parsers::table, tables)),
    ("changes", (parsers::changes, changes)),
    ("model", (parsers::model, models)),
    (
        "formula",
        (parsers::formula, || {
            texts(&[
                "0.2 * exp(-age / 10)^2 + max(0.1, length / 1e4)",
                "year + area * log(depth) + (1 | fisher)",
            ])
        }),
    ),
    (
        "starts",
        (parsers::starts, || {
            texts(&[
                "# a:\n1.5\n# b:\n -1e-3 2\n",
                r#"{"parameters": {"a": {"value": 1}, "b[1990]": {"value": 2}}}"#,
            ])
        }),
    ),
    ("sam", (parsers::sam, || parsers::imported("sam"))),
    ("ss3", (parsers::ss3, || parsers::imported("ss3"))),
    (
        "asap",
        (parsers::asap, || {
            vec![std::fs::read(parsers::examples_of("asap.dat")).expect("it is in the source")]
        }),
    ),
    ("trials", (trials, || vec![SAVED.2.clone()])),
];

fn texts(examples: &[&str]) -> Vec<Vec<u8>> {
    examples.iter().map(|&text| text.into()).collect()
}

fn tables() -> Vec<Vec<u8>> {
    texts(&[
        "fleet,year,landings,cv\nline,1990,\"1,234.5\",0.1\nline,1991,NA,-99\n",
        "Title\r\n# note\r\nYear;X1;25+;;\r\n;t;t\r\n1990;1.234,5;0,5;;\r\n",
        "\"year\" \"n\"\n\"1\" 1990.0  2e3\n",
    ])
}

fn changes() -> Vec<Vec<u8>> {
    texts(&[
        "0ages.2=12\nspawning_time=0.5\nrecruitment.log_r0={start: 14, bounds: [8, 20], phase: 2}\nretro.peels=2",
        "1r.lognormal.cv=0.3\nsample={chains: 2, thin: 2}\nsensitivity.grid={r: [0.1, 0.2]}",
        "2title=null\nseed=3",
        "3model=delta_gamma\nkeep={year: {from: 2005}}",
    ])
}

fn models() -> Vec<Vec<u8>> {
    let model = |(name, first): (&str, u8)| {
        let text = std::fs::read_to_string(template(name)).expect("the templates are in the source");
        let lines = text.lines().map(|line| line.split('#').next().unwrap_or_default().trim_end());
        [first].into_iter().chain(lines.collect::<Vec<_>>().join("\n").bytes()).collect()
    };
    TEMPLATES.into_iter().zip(b'0'..).map(model).collect()
}

/// A stock, the outlook of its fit, and a file of one trial without that trial's frame.
static SAVED: LazyLock<(Assessment, Outlook, Vec<u8>)> = LazyLock::new(|| {
    let few = Change::parse("abc.replicates=8").expect("it is a change");
    let assessment =
        crate::measure::assessment(&template(TEMPLATES[0]), &[few]).expect("a template is valid");
    let fit = engine::fit(&assessment.stock, FitOptions::default()).expect("a template fits");
    let bootstrap = Bootstrap::new(&assessment, &assessment.mcb, &fit, 1);
    let header = Header {
        stamp: Stamp::new("mcb", 1, String::new(), Default::default()),
        trials: 1,
        shard: Shard::ALL,
        design: bootstrap.design().clone(),
        command: String::new(),
    };
    let mut file = (serde_json::to_string(&header).expect("a header is plain data") + "\n").into_bytes();
    file.extend(crate::store::format_1::write_trial(&bootstrap.run(1)));
    let outlook = Outlook::at(&assessment.stock, &fit.optimum.cells);
    (assessment, outlook, file)
});

/// As `merge` and `abc` do. The record gets a true checksum, or nothing would get past that.
fn trials(mut bytes: &[u8]) -> bool {
    let Ok(Some(header)) = read_header(&mut bytes) else { return false };
    let trials: Vec<Trial> = read_records(&framed(bytes)[..], &header).collect();
    let Some(trial) = trials.first() else { return false };
    let (assessment, base, _) = &*SAVED;
    drop(ensemble::output(&header.design, &trials));
    let kept = trial.best.outlook::<Outlook>().filter(|outlook| outlook.is_like(base));
    kept.zip(assessment.plan.as_ref()).map(|(outlook, plan)| advise(base, &[outlook], plan, 1)).is_some()
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    #[test]
    fn no_change_of_a_few_bytes_makes_a_parser_panic() {
        const PIECES: [&str; 16] = [
            "",
            "0",
            "-",
            "99999999999",
            "1e308",
            ".",
            ",",
            "\n",
            "\"",
            "[",
            "{",
            "(",
            ": ",
            "null",
            "\u{e9}",
            "\0",
        ];
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        for (name, (parser, examples)) in super::TARGETS {
            for example in examples() {
                assert!(parser(&example), "{name} refuses {}", String::from_utf8_lossy(&example));
                for _ in 0..300 {
                    let mut bytes = example.clone();
                    for _ in 0..random.random_range(1..4) {
                        let at = random.random_range(0..bytes.len());
                        let end = bytes.len().min(at + random.random_range(0..3));
                        bytes.splice(at..end, PIECES[random.random_range(0..PIECES.len())].bytes());
                    }
                    parser(&bytes);
                }
            }
        }
    }
}
