//! What a solver asks of its host.

use crate::error::{Error, ErrorKind, check_entries};

/// What a request asks for. For the dual methods, x(λ) minimises f(x) + ⟨λ, Ax⟩, and the dual function is
/// φ(λ) = ⟨λ, b − Ax(λ)⟩ − f(x(λ)).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[repr(i32)]
pub enum Want {
    /// The point is λ. Reply with φ(λ).
    DualValue = 0,
    /// The point is λ. Write x(λ) to `primal` and b − Ax(λ) to `gradient`; reply with φ(λ).
    DualGradient = 1,
    /// The point is x. Write b − Ax to `gradient`; reply with f(x).
    PrimalValue = 2,
    /// The point is x. Write Ax to `gradient`; reply with 0.
    Product = 3,
    /// The point is y. Write Aᵀy to `primal`; reply with 0.
    TransposedProduct = 4,
    /// Replace each number of `buffer` by its sum over all shards; reply with 0. Every shard must get
    /// the same bits.
    Sum = 5,
    /// Replace each number of `buffer` by its maximum over all shards; reply with 0.
    Max = 6,
    /// The point is x. Reply with f(x).
    Value = 7,
    /// The point is x. Write ∇f(x) to `gradient`; reply with f(x).
    Gradient = 8,
    /// The point is x. Reply with the derivative of f at x along `direction`.
    Derivative = 9,
    /// The point is x. Write ∇f(x) to `gradient`; reply with 0.
    GradientOnly = 10,
    /// The point is the prices (p, q) of a game's controls. Write to `primal` the (u, v) at which
    /// F(u, v) − ∫⟨p, u⟩ + ∫⟨q, v⟩ is least in u and greatest in v; reply with 0.
    Controls = 11,
    /// The point is a game's multipliers (μ, λ). Write to `primal` the (x, y) at which
    /// Φ(x, y) + ⟨μ, x⟩ − ⟨λ, y⟩ is least in x and greatest in y; reply with 0.
    EndStates = 12,
    /// The point is a game's controls (u, v). Reply with F(u, v).
    RunningCost = 13,
    /// The point is s. Write to `primal` the mean over `batch` draws y from your measure of the
    /// softmax of (s − c(y))/γ, where c(y) holds the costs from y to the support; reply with 0.
    Marginal = 14,
    /// The point is a message. Send it to every neighbour, and write theirs to `gradient`, one
    /// after another; reply with 0.
    Exchange = 15,
}

/// An open request. Fill the buffers that [`want`](Self::want) names, then call
/// [`Solver::reply`](crate::Solver::reply). The other buffers are empty.
#[derive(Debug)]
#[non_exhaustive]
pub struct Request<'a> {
    /// What is asked for.
    pub want: Want,
    /// Where it is asked for.
    pub point: &'a [f64],
    /// Receives a gradient.
    pub gradient: &'a mut [f64],
    /// Receives a primal point.
    pub primal: &'a mut [f64],
    /// The unit vector along which a derivative is asked for.
    pub direction: &'a [f64],
    /// The error that the value may have. Zero asks for the best that you can do.
    pub accuracy: f64,
    /// The number of independent samples that a noisy reply is to be the mean of. At least 1.
    pub batch: u64,
    /// Names the random draw of a noisy reply, and can serve as its seed. Requests with the same
    /// `draw` must use the same random numbers, and all others independent ones.
    pub draw: u64,
    /// The numbers to reduce, in place.
    pub buffer: &'a mut [f64],
}

impl<'a> Request<'a> {
    /// A request for one exact reply, with no buffers.
    pub(crate) fn new(want: Want, point: &'a [f64]) -> Self {
        Self {
            want,
            point,
            gradient: &mut [],
            primal: &mut [],
            direction: &[],
            accuracy: 0.0,
            batch: 1,
            draw: 0,
            buffer: &mut [],
        }
    }

    /// Refuses a reply that is not finite.
    pub(crate) fn check_reply(&self, value: f64) -> Result<(), Error> {
        const REASON: &str = "of a reply must be finite";
        let whole =
            if value.is_finite() { Ok(()) } else { Err(Error::value("value", REASON, value)) };
        whole
            .and_then(|()| check_entries("gradient", REASON, self.gradient, f64::is_finite))
            .and_then(|()| check_entries("primal", REASON, self.primal, f64::is_finite))
            .map_err(|error| Error { kind: ErrorKind::Reply, ..error })
    }
}
