//! Counts of gradients, nodes and allocations, so that a slowdown fails without a clock.
//! Every machine computes the same bits, and so takes the same steps.

#[path = "../benches/common/synthetic.rs"]
mod synthetic;

use allocation_counter::measure;
use otolith::measure::Workload;

fn tilefish() -> Workload {
    Workload::open(concat!(env!("CARGO_MANIFEST_DIR"), "/inputs/tilefish-2016/model.yaml").as_ref()).unwrap()
}

#[test]
fn a_gradient_allocates_nothing_after_the_first() {
    let workload = tilefish();
    let mut taped = workload.record();
    let first = taped.gradient();
    assert_eq!(measure(|| assert_eq!((taped.gradient(), taped.value()), (first, first))).count_total, 0);
    let (nodes, numbers) = taped.size();
    assert!(nodes <= 600 && numbers <= 23_000, "{nodes} nodes, {numbers} numbers");
}

#[test]
fn a_fit_and_a_trial_take_few_gradients() {
    let workload = tilefish();
    let fit = workload.fit().unwrap();
    let mut gradients = 0;
    let allocations = measure(|| gradients = (1..=50).map(|number| workload.trial(number)).sum::<u64>() / 50)
        .count_total
        / 50;
    assert!(
        fit <= 220 && gradients <= 150 && allocations <= 8_000,
        "{fit} for a fit; {gradients} and {allocations} allocations for a trial"
    );
}

#[test]
fn the_tape_grows_in_proportion_to_the_years_and_the_fleets() {
    let size = |years: usize, fleets: usize| {
        let folder = tempfile::tempdir().unwrap();
        Workload::open(&synthetic::write(folder.path(), years, fleets)).unwrap().record().size()
    };
    let usual = size(15, 2);
    for larger in [size(150, 2), size(15, 20)] {
        assert!(larger.0 <= 12 * usual.0 && larger.1 <= 12 * usual.1, "{larger:?} against {usual:?}");
    }
}
