//! Names and integer codes for the enums that cross the C boundary.

/// Gives an enum its printable names, and its way back from an integer code.
macro_rules! named {
    ($kind:ident { $($variant:ident => $name:literal,)+ }) => {
        impl $kind {
            pub(crate) fn c_name(self) -> &'static core::ffi::CStr {
                match self {
                    $(Self::$variant => $name,)+
                }
            }

            #[cfg_attr(not(feature = "capi"), allow(dead_code))]
            pub(crate) fn from_code(code: i32) -> Option<Self> {
                $(if code == Self::$variant as i32 {
                    return Some(Self::$variant);
                })+
                None
            }
        }

        impl core::fmt::Display for $kind {
            fn fmt(&self, out: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                out.pad(self.c_name().to_str().unwrap_or_default())
            }
        }
    };
}
