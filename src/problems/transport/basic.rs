//! The basic build, for a small flash: the balanced model on a dense cost, by the default method
//! or Sinkhorn's, and no shards. `--cfg basic_transport` chooses it, for the C library alone.
//!
//! It refuses every other problem. The switch is read only where a kind of cost, a model or an
//! operator is chosen, and by [`Optional`], so that the compiler can leave the others' code out.

use crate::{Error, ErrorKind};

/// False in the basic build.
pub(crate) const FULL: bool = !cfg!(basic_transport);

/// Refuses a `field` that only the full build can serve.
#[inline(always)]
pub(crate) fn check_basic(field: &'static str, is_basic: bool) -> Result<(), Error> {
    if FULL || is_basic {
        return Ok(());
    }
    Err(Error::new(ErrorKind::Unsupported, field, "needs more than the basic build has"))
}

/// An `Option` that in the basic build is always `None`, and takes no room.
pub(crate) struct Optional<T>([Option<T>; FULL as usize]);

impl<T> Optional<T> {
    #[inline(always)]
    pub(crate) fn new(mut make: impl FnMut() -> Option<T>) -> Self {
        Self(core::array::from_fn(|_| make()))
    }

    #[inline(always)]
    pub(crate) fn take(&mut self) -> Option<T> {
        self.0.first_mut()?.take()
    }

    #[inline(always)]
    pub(crate) fn as_ref(&self) -> Option<&T> {
        self.0.first()?.as_ref()
    }

    #[inline(always)]
    pub(crate) fn as_mut(&mut self) -> Option<&mut T> {
        self.0.first_mut()?.as_mut()
    }
}

/// Declares an enum of the implementations of a trait, which dereferences to that trait. The basic
/// build has the first alone, so its calls are direct.
macro_rules! variants {
    (
        $(#[$attribute:meta])*
        enum $name:ident $(<$life:lifetime>)? as $interface:ty {
            $first:ident($first_type:ty),
            $($variant:ident($type:ty),)*
        }
    ) => {
        $(#[$attribute])*
        pub(crate) enum $name $(<$life>)? {
            $first($first_type),
            $(#[cfg(not(basic_transport))] $variant($type),)*
        }

        impl $(<$life>)? core::ops::Deref for $name $(<$life>)? {
            type Target = $interface;

            #[inline(always)]
            fn deref(&self) -> &Self::Target {
                match self {
                    Self::$first(chosen) => chosen,
                    $(#[cfg(not(basic_transport))] Self::$variant(chosen) => chosen,)*
                }
            }
        }

        impl $(<$life>)? core::ops::DerefMut for $name $(<$life>)? {
            #[inline(always)]
            fn deref_mut(&mut self) -> &mut Self::Target {
                match self {
                    Self::$first(chosen) => chosen,
                    $(#[cfg(not(basic_transport))] Self::$variant(chosen) => chosen,)*
                }
            }
        }
    };
}
