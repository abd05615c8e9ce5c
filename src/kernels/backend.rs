//! Chooses an instruction set at run time and compiles a kernel for each.

use crate::Backend;
use crate::error::{Error, ErrorKind};
use pulp::{Arch, Simd, WithSimd};

/// Whether this is a build for a machine with no operating system. Flash is scarce there, so it
/// gets the plain form of each loop that is elsewhere unrolled or copied for speed.
pub(crate) const FIRMWARE: bool = cfg!(target_os = "none");

impl Backend {
    /// The instruction set that this choice runs on here, or an error if the processor lacks it.
    pub fn resolve(self) -> Result<Self, Error> {
        self.cpu().map(Cpu::backend)
    }

    pub(crate) fn cpu(self) -> Result<Cpu, Error> {
        let arch = match self {
            Self::Scalar => Arch::Scalar,
            #[cfg(all(any(target_arch = "x86", target_arch = "x86_64"), not(feature = "std")))]
            _ if !system::saves(system::YMM) => Arch::Scalar,
            #[cfg(all(any(target_arch = "x86", target_arch = "x86_64"), not(feature = "std")))]
            _ if !system::saves(system::ZMM) => avx2(),
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            Self::Avx2 => avx2(),
            // If another crate enables pulp's relaxed SIMD, `Arch::new` prefers it.
            #[cfg(target_arch = "wasm32")]
            Self::Auto | Self::Wasm => {
                pulp::wasm::Simd128::try_new().map_or(Arch::Scalar, Arch::Simd128)
            }
            _ => Arch::new(),
        };
        if self == Self::Auto || self == Cpu(arch).backend() {
            return Ok(Cpu(arch));
        }
        Err(Error::new(ErrorKind::Unsupported, "backend", "is not available on this processor"))
    }
}

#[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
fn avx2() -> Arch {
    pulp::x86::V3::try_new().map_or(Arch::Scalar, Arch::V3)
}

/// Wide registers fault unless the operating system saves them. Without `std`, pulp asks only
/// the processor.
#[cfg(all(any(target_arch = "x86", target_arch = "x86_64"), not(feature = "std")))]
mod system {
    #[cfg(target_arch = "x86")]
    use core::arch::x86::{__cpuid, _xgetbv};
    #[cfg(target_arch = "x86_64")]
    use core::arch::x86_64::{__cpuid, _xgetbv};
    use core::sync::atomic::{AtomicU8, Ordering::Relaxed};

    /// The bits of the register XCR0 that AVX2 and AVX-512 need.
    pub(super) const YMM: u8 = 0b0000_0110;
    pub(super) const ZMM: u8 = 0b1110_0110;

    pub(super) fn saves(registers: u8) -> bool {
        // Remembered, since `cpuid` takes microseconds in a virtual machine. Zero is "not read".
        static SAVED: AtomicU8 = AtomicU8::new(0);
        if SAVED.load(Relaxed) == 0 {
            SAVED.store(read_xcr0() | 1, Relaxed);
        }
        SAVED.load(Relaxed) & registers == registers
    }

    #[allow(unsafe_code)]
    fn read_xcr0() -> u8 {
        const OSXSAVE: u32 = 1 << 27;
        // SAFETY: a processor with AVX2 has `cpuid`, and OSXSAVE says that `xgetbv` is enabled.
        unsafe {
            let enabled = pulp::x86::V3::is_available() && __cpuid(1).ecx & OSXSAVE != 0;
            if enabled { _xgetbv(0) as u8 } else { 0 }
        }
    }
}

/// A token for an instruction set that the processor is known to have. Every kernel takes one.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cpu(pub(crate) Arch);

impl Cpu {
    /// This instruction set, or a narrower one if `count` doubles might not fill its register.
    pub(crate) fn fitting(self, count: usize) -> Self {
        match self.0 {
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            Arch::V4(simd) if count < 8 => Self(Arch::V3(*simd)).fitting(count),
            _ if count < 4 => Self(Arch::Scalar),
            _ => self,
        }
    }

    pub(crate) fn backend(self) -> Backend {
        match self.0 {
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            Arch::V4(_) => Backend::Avx512,
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            Arch::V3(_) => Backend::Avx2,
            #[cfg(target_arch = "aarch64")]
            Arch::Neon(_) => Backend::Neon,
            #[cfg(target_arch = "wasm32")]
            Arch::Simd128(_) => Backend::Wasm,
            _ => Backend::Scalar,
        }
    }
}

/// Marks a closure `#[inline(always)]`, as one that takes vectors must be. Rust allows this only
/// where the closure is an argument.
macro_rules! inline {
    ($closure:expr) => {
        #[inline(always)]
        $closure
    };
}

/// Compiles `$body` once for each instruction set and runs the one that `$cpu` names.
///
/// Only inlined code gets the instruction set, so every function and closure that the body
/// calls with vectors must be `#[inline(always)]`.
macro_rules! dispatch {
    ($cpu:expr, |$simd:ident| $body:expr) => {
        match $cpu.0 {
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            pulp::Arch::V4(simd) => dispatch!(@on simd, $simd, $body),
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            pulp::Arch::V3(simd) => dispatch!(@on simd, $simd, $body),
            #[cfg(target_arch = "aarch64")]
            pulp::Arch::Neon(simd) => dispatch!(@on simd, $simd, $body),
            #[cfg(target_arch = "wasm32")]
            pulp::Arch::Simd128(simd) => dispatch!(@on simd, $simd, $body),
            _ => dispatch!(@on pulp::Scalar::new(), $simd, $body),
        }
    };
    (@on $token:expr, $simd:ident, $body:expr) => {{
        let $simd = $token;
        $crate::kernels::backend::enable($simd, #[inline(always)] || $body)
    }};
}

/// Runs `body` with the instructions of `simd` enabled.
#[inline(always)]
pub(crate) fn enable<S: Simd, R>(simd: S, body: impl FnOnce() -> R) -> R {
    struct Body<F>(F);

    impl<R, F: FnOnce() -> R> WithSimd for Body<F> {
        type Output = R;

        #[inline(always)]
        fn with_simd<S: Simd>(self, _: S) -> R {
            (self.0)()
        }
    }

    simd.vectorize(Body(body))
}
