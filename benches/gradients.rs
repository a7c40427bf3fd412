//! Computes so many gradients of a model, for `compare.py` to time: `gradients MODEL.yaml COUNT`.

fn main() {
    let arguments: Vec<String> = std::env::args().skip(1).filter(|argument| argument != "--bench").collect();
    let [model, count] = &arguments[..] else { return };
    let workload = otolith::measure::Workload::open(model.as_ref()).unwrap();
    let mut taped = workload.record();
    for _ in 0..count.parse().unwrap() {
        std::hint::black_box(taped.gradient());
    }
}
