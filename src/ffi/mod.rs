//! The C ABI: pointer checks and conversion, with no numerics.
//!
//! The doc comments here become `include/dualstep.h`. Every export shares one safety contract,
//! stated at the top of that header: a pointer is null or points to as much as is declared.
//!
//! | file | its job |
//! |---|---|
//! | `pointers`, `matrix`, `options` | check the host's arguments and convert them |
//! | `codes`, `error` | return codes, and the report of a refusal |
//! | `handle` | keeps a solver in the host's block |
//! | `solver`, `pool` | the calls that every solver shares, alone or on threads |
//! | `transport/`, `problems/` | each problem's description, `_size`, `_init` and outputs |
//! | `kernels` | exp, ln, softmax and matrix products on their own |

#![allow(unsafe_code, non_camel_case_types, clippy::missing_safety_doc)]

mod codes;
mod error;
mod handle;
mod matrix;
mod options;
mod pointers;
mod solver;

mod transport;

// The basic build has transport alone, which lets the compiler fit the shared code to it.
#[cfg(not(basic_transport))]
mod kernels;
#[cfg(not(basic_transport))]
mod pool;
#[cfg(not(basic_transport))]
mod problems;

/// Nothing reaches this: input is validated before any work.
#[cfg(all(feature = "panic-handler", not(feature = "std"), not(test)))]
#[panic_handler]
fn halt(_: &core::panic::PanicInfo<'_>) -> ! {
    loop {
        core::hint::spin_loop();
    }
}
