//! Chooses vector instructions at run time. This is the only `unsafe` code in the crate.
#![allow(unsafe_code)]

use std::sync::OnceLock;

/// A set of vector instructions that this processor is known to have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Path(Instructions);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Instructions {
    /// What the target always has: SSE2 on x86-64, NEON on ARM.
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2,
}

/// Work to compile once for each path. `run` must be `#[inline(always)]`, as must all it calls.
pub(crate) trait Kernel {
    type Output;
    fn run(self) -> Self::Output;
}

impl Path {
    /// The paths that this processor can run, the widest last.
    pub(crate) fn available() -> Vec<Path> {
        let mut paths = Vec::with_capacity(2);
        paths.push(Path(Instructions::Portable));
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2") {
            paths.push(Path(Instructions::Avx2));
        }
        paths
    }

    pub(crate) fn name(self) -> &'static str {
        match self.0 {
            Instructions::Portable => "portable",
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx2 => "avx2",
        }
    }

    /// The path that `OTOLITH_KERNELS` names, or else the widest.
    pub(crate) fn requested() -> Result<Path, String> {
        let paths = Path::available();
        let Some(name) = std::env::var_os("OTOLITH_KERNELS").filter(|name| !name.is_empty()) else {
            return Ok(paths[paths.len() - 1]);
        };
        let found = paths.iter().find(|path| name == path.name());
        found.copied().ok_or_else(|| {
            let names: Vec<_> = paths.iter().map(|path| path.name()).collect();
            format!("OTOLITH_KERNELS is {name:?}, but this processor runs only: {}", names.join(", "))
        })
    }

    /// The path in use. Commands refuse a request that cannot be met before they get here.
    pub(crate) fn current() -> Path {
        static CURRENT: OnceLock<Path> = OnceLock::new();
        *CURRENT.get_or_init(|| Path::requested().unwrap_or(Path(Instructions::Portable)))
    }

    #[inline(always)]
    pub(crate) fn run<K: Kernel>(self, kernel: K) -> K::Output {
        match self.0 {
            Instructions::Portable => portable(kernel),
            // SAFETY: only `available` makes this path, after it has detected AVX2.
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx2 => unsafe { avx2(kernel) },
        }
    }
}

/// Runs a kernel on the path in use.
#[inline(always)]
pub(crate) fn run<K: Kernel>(kernel: K) -> K::Output {
    Path::current().run(kernel)
}

#[inline(never)]
fn portable<K: Kernel>(kernel: K) -> K::Output {
    kernel.run()
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
fn avx2<K: Kernel>(kernel: K) -> K::Output {
    kernel.run()
}
