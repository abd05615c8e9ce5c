//! The two precisions of the host's arrays.

/// The number types that a matrix can hold: `f64` and `f32`.
pub trait Element: Stored {}

impl Element for f64 {}
impl Element for f32 {}

/// Tags a slice with its number type. No user can name it, which seals [`Element`].
pub trait Stored: Copy + 'static {
    #[doc(hidden)]
    fn values(values: &[Self]) -> Values<'_>;
    #[doc(hidden)]
    fn values_mut(values: &mut [Self]) -> ValuesMut<'_>;
}

impl Stored for f64 {
    fn values(values: &[Self]) -> Values<'_> {
        Values::F64(values)
    }

    fn values_mut(values: &mut [Self]) -> ValuesMut<'_> {
        ValuesMut::F64(values)
    }
}

impl Stored for f32 {
    fn values(values: &[Self]) -> Values<'_> {
        Values::F32(values)
    }

    fn values_mut(values: &mut [Self]) -> ValuesMut<'_> {
        ValuesMut::F32(values)
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Values<'a> {
    F64(&'a [f64]),
    F32(&'a [f32]),
}

#[derive(Debug)]
pub enum ValuesMut<'a> {
    F64(&'a mut [f64]),
    F32(&'a mut [f32]),
}
