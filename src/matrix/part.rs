//! Entrywise functions of a matrix, such as |A| and A∘A, from which scalings and bounds are made.

/// The function that is applied to each stored entry a.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Part {
    /// a.
    Whole,
    /// |a|.
    Size,
    /// a².
    Square,
    /// max(a, 0).
    Positive,
    /// max(−a, 0).
    Negative,
}

impl Part {
    #[inline(always)]
    pub(crate) fn of(self, entry: f64) -> f64 {
        match self {
            Self::Whole => entry,
            Self::Size => entry.abs(),
            Self::Square => entry * entry,
            Self::Positive => {
                if entry > 0.0 {
                    entry
                } else {
                    0.0
                }
            }
            Self::Negative => {
                if entry < 0.0 {
                    -entry
                } else {
                    0.0
                }
            }
        }
    }
}

/// The narrowest class that all the entries of a matrix fall in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Entries {
    /// Zeros and ones.
    Binary,
    NotNegative,
    Signed,
}

impl Entries {
    /// The class of some entries, or `None` if one is not finite.
    pub(crate) fn of<T: Copy + Into<f64>>(entries: &[T]) -> Option<Self> {
        let (mut finite, mut binary, mut signed) = (true, true, false);
        for &entry in entries {
            let entry: f64 = entry.into();
            finite &= entry.abs() <= f64::MAX;
            binary &= (entry == 0.0) | (entry == 1.0);
            signed |= entry < 0.0;
        }
        let other = if signed { Self::Signed } else { Self::NotNegative };
        finite.then_some(if binary { Self::Binary } else { other })
    }

    /// The cheapest part that equals `part` on such entries, or `None` if that is all zeros.
    pub(crate) fn simplify(self, part: Part) -> Option<Part> {
        match (self, part) {
            (Self::Signed, _) | (Self::NotNegative, Part::Square) => Some(part),
            (_, Part::Negative) => None,
            _ => Some(Part::Whole),
        }
    }
}
