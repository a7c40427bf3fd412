//! Fuzzes the parser that `PARSER` names. Its examples are first written to the folder `CORPUS`.
#![no_main]

use std::sync::LazyLock;

static PARSER: LazyLock<fn(&[u8]) -> bool> = LazyLock::new(|| {
    let setting = |name: &str| std::env::var(name).expect("PARSER and CORPUS must be set");
    let target = otolith::fuzz::TARGETS.into_iter().find(|(name, _)| *name == setting("PARSER"));
    let (name, (parser, examples)) = target.expect("PARSER must name a target");
    for (k, example) in examples().into_iter().enumerate() {
        std::fs::write(format!("{}/{name}-{k}", setting("CORPUS")), example).expect("CORPUS must be a folder");
    }
    parser
});

libfuzzer_sys::fuzz_target!(init: LazyLock::force(&PARSER), |bytes: &[u8]| {
    PARSER(bytes);
});
