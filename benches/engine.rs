//! The objective, the gradient, the Hessian, a fit and a trial on one thread, and how they grow.

#[path = "common/synthetic.rs"]
mod synthetic;

use criterion::{Criterion, SamplingMode, criterion_group, criterion_main};
use otolith::measure::Workload;
use std::path::Path;
use std::time::Duration;

fn measure(criterion: &mut Criterion, name: &str, model: &Path, with_trials: bool) {
    let mut group = criterion.benchmark_group(name);
    group
        .sample_size(10)
        .sampling_mode(SamplingMode::Flat)
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_secs(2));
    let workload = Workload::open(model).unwrap();
    let mut taped = workload.record();
    println!(
        "{name}: {} parameters; nodes and numbers on the tape: {:?}",
        workload.parameters(),
        taped.size()
    );
    group.bench_function("objective", |bench| bench.iter(|| taped.value()));
    group.bench_function("gradient", |bench| bench.iter(|| taped.gradient()));
    group.bench_function("hessian", |bench| bench.iter(|| taped.hessian()));
    group.bench_function("fit", |bench| bench.iter(|| workload.fit().expect("the fit converges")));
    if with_trials {
        group.bench_function("20 trials", |bench| {
            bench.iter(|| (1..=20).map(|number| workload.trial(number)).sum::<u64>())
        });
    }
}

fn all(criterion: &mut Criterion) {
    rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global().unwrap();
    measure(
        criterion,
        "tilefish",
        &Path::new(env!("CARGO_MANIFEST_DIR")).join("inputs/tilefish-2016/model.yaml"),
        true,
    );
    for (years, fleets) in [(30, 2), (300, 2), (30, 20)] {
        let folder = tempfile::tempdir().unwrap();
        measure(
            criterion,
            &format!("{years} years, {fleets} fleets"),
            &synthetic::write(folder.path(), years, fleets),
            false,
        );
    }
}

criterion_group!(benches, all);
criterion_main!(benches);
