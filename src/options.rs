//! Settings that every problem shares.

use crate::error::{Error, ErrorKind, check_not_negative, check_positive};
use crate::{Backend, Shard};

/// An algorithm. Each problem lists the ones it takes and refuses the rest.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[repr(i32)]
pub enum Method {
    /// The fastest reliable method for the problem.
    #[default]
    Auto = 0,
    /// Sinkhorn's alternating scaling, stabilised by absorption into the potentials.
    Sinkhorn = 1,
    /// The fast primal-dual gradient method. It needs a Lipschitz constant.
    Fpdgm = 2,
    /// The similar triangles method. It needs a Lipschitz constant.
    Stm = 3,
    /// The adaptive similar triangles method, also called APDAGD.
    Pdastm = 4,
    /// The plain dual fast gradient method, which takes the same steps as STM.
    DualFgm = 5,
    /// The adaptive, preconditioned dual fast gradient method, with restarts.
    AdaptiveFgm = 6,
    /// The fast gradient method on a regularised dual. It needs a Lipschitz constant.
    Reg = 7,
    /// Fletcher-Reeves conjugate gradients on the dual.
    Cgm = 8,
    /// The universal primal-dual method with line searches, for duals that need not be smooth.
    Pdugdsdr = 9,
    /// Scaled limited-memory BFGS on the dual.
    Lbfgs = 10,
    /// Damped Newton steps on the dual, for few constraints.
    Newton = 11,
    /// Iterative Bregman projections, for barycenters.
    Ibp = 12,
    /// The accelerated primal-dual stochastic gradient method. It needs a Lipschitz constant.
    Apdsgd = 13,
    /// Coordinate descent on a working set of columns, with extrapolation and Newton steps.
    WorkingSet = 14,
    /// Conjugate gradients on least squares, and MPRGP where x must not be negative.
    Cg = 15,
    /// The adaptive composite fast gradient method, using the penalty's strong convexity.
    CompositeFgm = 16,
    /// The adaptive composite fast gradient method, without that strong convexity.
    PlainFgm = 17,
    /// The composite fast gradient method with a fixed step.
    FixedFgm = 18,
    /// FISTA with an adaptive step and restarts.
    Fista = 19,
    /// The fast gradient method for KL that restarts in a strongly convex norm.
    StrongEntropy = 20,
    /// Exact coordinate descent, shuffled in each epoch.
    Coordinate = 21,
    /// Coordinate descent by three values on each line, with independent draws.
    ThreePoint = 22,
    /// APPROX, accelerated coordinate descent, with restarts.
    Approx = 23,
    /// APPROX without restarts.
    PlainApprox = 24,
    /// ALPHA, which is APPROX with columns drawn in proportion to their norms.
    Alpha = 25,
    /// FISTA on regularised problems, with a guess of the solution's size that doubles.
    RDoubling = 26,
    /// The plain dual fast gradient method, with the prox function of a norm near the 1-norm.
    DualFgmLs = 27,
    /// Accelerated dual coordinate ascent, with restarts.
    DualAscent = 28,
    /// Exact dual coordinate ascent for KL, which scales one row's variables at a time.
    RowScaling = 29,
    /// Bisection for the penalty that matches a noise level.
    Bisection = 30,
    /// Golden section for the penalty that matches a noise level.
    GoldenSection = 31,
    /// The ellipsoid method on the multipliers of a few side constraints.
    Ellipsoid = 32,
    /// Randomised mirror descent for minimax (Chebyshev) regression.
    MirrorDescent = 33,
    /// First-order potential reduction: gradient steps under a logarithmic barrier.
    Pg = 34,
    /// Accelerated potential reduction, restarted whenever the potential would rise.
    Apg = 35,
    /// Accelerated potential reduction without restarts.
    PlainApg = 36,
    /// The restarted primal-dual hybrid gradient method, for linear programs.
    Pdhg = 37,
    /// The stochastic intermediate gradient method, for noisy or biased gradients.
    Sigm = 38,
    /// The random gradient-free projected method, for values alone.
    GradientFree = 39,
    /// The adaptive gradient method, for composite problems that need not be convex.
    AdaptiveGradient = 40,
    /// The accelerated randomised directional derivative method.
    Ardd = 41,
    /// The randomised directional derivative method.
    Rdd = 42,
    /// Gauss-Seidel sweeps for PageRank.
    GaussSeidel = 43,
    /// Simple dual averages, for any convex-concave game.
    DualAverages = 44,
    /// Dual extrapolation, for a strongly convex-concave game.
    DualExtrapolation = 45,
    /// Dual extrapolation with a proximal term on the controls, which then need no cost of their own.
    ProximalExtrapolation = 46,
    /// Mirror prox with an adaptive step, for minimax (Chebyshev) regression.
    MirrorProx = 47,
    /// Restarted SIGM on finite differences, for values alone under constraints or an l1 term.
    FiniteDifferences = 48,
}

named!(Method {
    Auto => c"auto",
    Sinkhorn => c"sinkhorn",
    Fpdgm => c"fpdgm",
    Stm => c"stm",
    Pdastm => c"pdastm",
    DualFgm => c"dual_fgm",
    AdaptiveFgm => c"adaptive_fgm",
    Reg => c"reg",
    Cgm => c"cgm",
    Pdugdsdr => c"pdugdsdr",
    Lbfgs => c"lbfgs",
    Newton => c"newton",
    Ibp => c"ibp",
    Apdsgd => c"apdsgd",
    WorkingSet => c"working_set",
    Cg => c"cg",
    CompositeFgm => c"composite_fgm",
    PlainFgm => c"plain_fgm",
    FixedFgm => c"fixed_fgm",
    Fista => c"fista",
    StrongEntropy => c"strong_entropy",
    Coordinate => c"coordinate",
    ThreePoint => c"three_point",
    Approx => c"approx",
    PlainApprox => c"plain_approx",
    Alpha => c"alpha",
    RDoubling => c"r_doubling",
    DualFgmLs => c"dual_fgm_ls",
    DualAscent => c"dual_ascent",
    RowScaling => c"row_scaling",
    Bisection => c"bisection",
    GoldenSection => c"golden_section",
    Ellipsoid => c"ellipsoid",
    MirrorDescent => c"mirror_descent",
    Pg => c"pg",
    Apg => c"apg",
    PlainApg => c"plain_apg",
    Pdhg => c"pdhg",
    Sigm => c"sigm",
    GradientFree => c"gradient_free",
    AdaptiveGradient => c"adaptive_gradient",
    Ardd => c"ardd",
    Rdd => c"rdd",
    GaussSeidel => c"gauss_seidel",
    DualAverages => c"dual_averages",
    DualExtrapolation => c"dual_extrapolation",
    ProximalExtrapolation => c"proximal_extrapolation",
    MirrorProx => c"mirror_prox",
    FiniteDifferences => c"finite_differences",
});

impl Method {
    /// The refusal of a problem that this method does not solve.
    pub(crate) fn unsupported(self) -> Error {
        let error = Error::new(ErrorKind::Unsupported, "method", "does not solve this problem");
        Error { found: Some(f64::from(self as i32)), ..error }
    }
}

/// Settings that every problem shares. Start from `Options::default()`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// The algorithm. Default: [`Method::Auto`].
    pub method: Method,
    /// The relative accuracy of residuals and gap at which a solve is converged. Zero leaves
    /// stopping to the host. Default: 1e-6.
    pub tolerance: f64,
    /// The number of steps after which a solve reports its limit. Default: one million.
    pub max_steps: u64,
    /// The instruction set. Default: the widest that the processor has.
    pub backend: Backend,
    /// The Lipschitz constant of the gradient for a method with a fixed step, or the first guess
    /// of an adaptive one. Default: the problem's own bound, and 1 as a first guess.
    pub lipschitz: Option<f64>,
    /// Fixes the random numbers of a method that draws any. Default: 0.
    pub seed: u64,
    /// Makes the solver one of several that each own a slice of the problem. Default: none.
    pub shard: Option<Shard>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            method: Method::Auto,
            tolerance: 1e-6,
            max_steps: 1_000_000,
            backend: Backend::Auto,
            lipschitz: None,
            seed: 0,
            shard: None,
        }
    }
}

impl Options {
    /// These options with another method.
    #[must_use]
    pub fn with_method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// These options with another tolerance.
    #[must_use]
    pub fn with_tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// These options with another step limit.
    #[must_use]
    pub fn with_max_steps(self, max_steps: u64) -> Self {
        Self { max_steps, ..self }
    }

    /// These options with another instruction set.
    #[must_use]
    pub fn with_backend(self, backend: Backend) -> Self {
        Self { backend, ..self }
    }

    /// These options with a Lipschitz constant.
    #[must_use]
    pub fn with_lipschitz(self, lipschitz: f64) -> Self {
        Self { lipschitz: Some(lipschitz), ..self }
    }

    /// These options with another seed.
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// These options for shard `index` of `count`.
    #[must_use]
    pub fn with_shard(self, index: usize, count: usize) -> Self {
        Self { shard: Some(Shard { index, count }), ..self }
    }

    /// For a problem that cannot be sliced.
    pub(crate) fn check(&self) -> Result<(), Error> {
        if self.shard.is_some() {
            return Err(Error::new(
                ErrorKind::Unsupported,
                "shard",
                "cannot be set for this problem",
            ));
        }
        self.check_with_shards()
    }

    pub(crate) fn check_with_shards(&self) -> Result<(), Error> {
        self.shard.as_ref().map_or(Ok(()), Shard::check)?;
        check_not_negative("tolerance", self.tolerance)?;
        self.lipschitz.map_or(Ok(()), |constant| check_positive("lipschitz", constant))
    }
}
