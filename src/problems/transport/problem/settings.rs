//! The choices that a host makes about the totals, the regulariser and the margins.

/// Which side to scale so that the two totals agree.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[repr(i32)]
pub enum Rescale {
    /// Neither: totals that differ by more than 1e-5 of their size are refused. Within that,
    /// the target is scaled.
    #[default]
    None = 0,
    /// The source is scaled to the target's total.
    Source = 1,
    /// The target is scaled to the source's total.
    Target = 2,
}

named!(Rescale {
    None => c"none",
    Source => c"source",
    Target => c"target",
});

/// What γ multiplies.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[repr(i32)]
pub enum RegType {
    /// The sum of X ln X. Every pair that is allowed gets some mass.
    #[default]
    Entropy = 0,
    /// Half the sum of squares. Most entries of the plan are exactly zero.
    Quadratic = 1,
}

named!(RegType {
    Entropy => c"entropy",
    Quadratic => c"quadratic",
});

/// What the tolerance asks of the margins.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[repr(i32)]
pub enum Criterion {
    /// For a seed, that of each margin. Otherwise that of the total, after which the solve goes on
    /// until the potentials of light bins are right too.
    #[default]
    Auto = 0,
    /// The sum of the margins' errors, over the mass. Bins lighter than the tolerance may be left
    /// with poor potentials.
    Total = 1,
    /// The error of each margin, over that margin.
    Each = 2,
}

named!(Criterion {
    Auto => c"auto",
    Total => c"total",
    Each => c"each",
});
