//! Random streams that give the same numbers on every machine and in any order of work.

use rand::{RngExt, SeedableRng};
use rand_distr::{Beta, Binomial, Gamma, StandardNormal};

pub(crate) type Stream = rand_chacha::ChaCha8Rng;

/// What a stream is for. The numbers are part of the results: never change one.
#[derive(Clone, Copy)]
pub(crate) enum Purpose {
    TrialData = 1,
    TrialValues = 2,
    TrialStarts = 3,
    Projection = 4,
    Jitter = 5,
    SelfTest = 6,
    Chain = 7,
    Risk = 8,
    Prior = 9,
    UserData = 10,
    Residuals = 11,
    JointNormal = 12,
}

/// The stream of one trial, replicate or chain.
pub(crate) fn stream(seed: u64, purpose: Purpose, index: u64) -> Stream {
    let mut key = [0; 32];
    key[..8].copy_from_slice(&seed.to_le_bytes());
    key[8] = purpose as u8;
    let mut stream = Stream::from_seed(key);
    stream.set_stream(index);
    stream
}

/// rand_distr calls the platform's exp and ln, whose last bit varies between machines.
/// Keeping 28 bits of a draw hides that.
fn portable(x: f64) -> f64 {
    f64::from_bits(x.to_bits() & !0 << 24)
}

pub(crate) fn normal(stream: &mut Stream) -> f64 {
    portable(stream.sample(StandardNormal))
}

/// A gamma variate of rate 1; 0 for a shape of 0.
pub(crate) fn gamma(shape: f64, stream: &mut Stream) -> f64 {
    Gamma::new(shape, 1.0).map_or(0.0, |gamma| portable(stream.sample(gamma)))
}

pub(crate) fn beta(alpha: f64, beta: f64, stream: &mut Stream) -> f64 {
    portable(stream.sample(Beta::new(alpha, beta).expect("a beta's shapes are checked on input")))
}

/// A Poisson count; 0 for a mean of 0.
pub(crate) fn poisson(mean: f64, stream: &mut Stream) -> f64 {
    rand_distr::Poisson::new(mean)
        .map_or(if mean == 0.0 { 0.0 } else { f64::NAN }, |poisson| stream.sample(poisson))
}

/// The counts of `size` items among bins, with chances in proportion to `weights`.
pub(crate) fn multinomial(size: u64, weights: &[f64], stream: &mut Stream) -> Vec<f64> {
    let mut left = size;
    let mut counts = vec![0.0; weights.len()];
    // The weight from each bin on, summed from the end so that the last one in use has chance 1.
    let mut rest = 0.0;
    for (count, weight) in counts.iter_mut().zip(weights).rev() {
        rest += weight;
        *count = rest;
    }
    for (count, weight) in counts.iter_mut().zip(weights) {
        let drawn = Binomial::new(left, weight / *count).map_or(0, |binomial| stream.sample(binomial));
        left -= drawn;
        *count = drawn as f64;
    }
    counts
}

/// Seeded random numbers for simulating data, the same on every machine.
///
/// ```
/// let (mut first, mut second) = (otolith::Random::new(1), otolith::Random::new(1));
/// assert_eq!(first.normal(10.0, 2.0), second.normal(10.0, 2.0));
/// assert!((0.0..1.0).contains(&first.uniform()));
/// ```
pub struct Random(Stream);

impl Random {
    /// The stream of this seed.
    pub fn new(seed: u64) -> Random {
        Random(stream(seed, Purpose::UserData, 0))
    }

    /// A normal draw.
    pub fn normal(&mut self, mean: f64, sd: f64) -> f64 {
        mean + sd * normal(&mut self.0)
    }

    /// A uniform draw from 0 to 1.
    pub fn uniform(&mut self) -> f64 {
        self.0.random()
    }
}
