//! Test problems, and a host that answers the solver's requests for them.

use crate::common::random::Random;
use crate::common::{dot, norm};
use dualstep::{Custom, CustomSolver, Method, Options, Progress, Solver, Status, Want};

pub const FOR_CONES: [Method; 6] = {
    use Method::*;
    [Auto, Fpdgm, Stm, Pdastm, DualFgm, AdaptiveFgm]
};
pub const FOR_EQUALITIES: [Method; 10] = {
    use Method::*;
    [Auto, Fpdgm, Stm, Pdastm, DualFgm, AdaptiveFgm, Reg, Cgm, Pdugdsdr, Lbfgs]
};

/// Turns Aᵀλ into x(λ), in place.
type Minimiser = Box<dyn Fn(&mut [f64])>;
type Objective = Box<dyn Fn(&[f64]) -> f64>;

pub struct Host {
    pub rows: Vec<Vec<f64>>,
    pub b: Vec<f64>,
    pub minimise: Minimiser,
    pub f: Objective,
}

impl Host {
    pub fn x_at(&self, lambda: &[f64], x: &mut [f64]) {
        for (j, x) in x.iter_mut().enumerate() {
            *x = self.rows.iter().zip(lambda).map(|(row, lambda)| row[j] * lambda).sum();
        }
        (self.minimise)(x);
    }

    pub fn slack(&self, x: &[f64]) -> impl Iterator<Item = f64> {
        self.rows.iter().zip(&self.b).map(move |(row, b)| b - dot(row, x))
    }

    /// Fills the open request's buffers and returns its value, without allocating.
    pub fn evaluate(&self, solver: &mut CustomSolver<'_>) -> f64 {
        let request = solver.request().unwrap();
        let x = &mut [0.0; 32][..self.rows[0].len()];
        let mut linear = 0.0;
        if request.want == Want::PrimalValue {
            x.copy_from_slice(request.point);
        } else {
            self.x_at(request.point, x);
            linear = self.slack(x).zip(request.point).map(|(slack, lambda)| slack * lambda).sum();
        }
        request.gradient.iter_mut().zip(self.slack(x)).for_each(|(to, slack)| *to = slack);
        request.primal.iter_mut().zip(&*x).for_each(|(to, x)| *to = *x);
        if request.want == Want::PrimalValue { (self.f)(x) } else { linear - (self.f)(x) }
    }

    pub fn answer(&self, solver: &mut CustomSolver<'_>) {
        let value = self.evaluate(solver);
        solver.reply(value).unwrap();
    }

    pub fn solve(&self, solver: &mut CustomSolver<'_>) -> Status {
        while solver.solve() == Status::Request {
            self.answer(solver);
        }
        solver.progress().status
    }

    pub fn certify(&self, solver: &mut CustomSolver<'_>) -> Progress {
        while solver.certify() == Status::Request {
            self.answer(solver);
        }
        solver.progress()
    }

    /// Completes one step of the method and certifies it, unless the solve has ended.
    pub fn certified_step(&self, solver: &mut CustomSolver<'_>) -> Option<Progress> {
        let before = solver.progress().steps;
        while solver.progress().steps == before {
            (solver.step() == Status::Request).then(|| self.answer(solver))?;
        }
        Some(self.certify(solver))
    }
}

/// Starts a solver in a block full of garbage, at an odd address.
pub fn start<'b>(
    problem: &Custom<'_>,
    options: &Options,
    block: &'b mut Vec<u8>,
) -> CustomSolver<'b> {
    *block = vec![0xFF; problem.workspace_size(options).unwrap() + 1];
    problem.init(options, &mut block[1..]).unwrap()
}

/// A random problem built around a known primal-dual solution.
pub struct Planted {
    pub host: Host,
    pub problem: Custom<'static>,
    pub x: Vec<f64>,
    pub multipliers: Vec<f64>,
    pub lipschitz: f64,
}

impl Planted {
    /// Even seeds give ½‖x‖² + ⟨c, x⟩ on a box, and odd ones an entropy on the simplex.
    pub fn new(seed: u64, inequalities: usize, cones: &'static [usize]) -> Self {
        let mut random = Random(seed);
        let mut draw = |count| (0..count).map(|_| 2.0 * random.uniform() - 1.0).collect::<Vec<_>>();
        let problem = Custom::new(24, 3).with_inequalities(inequalities).with_cones(cones);
        let count = 3 + inequalities + cones.iter().sum::<usize>();
        let rows: Vec<_> = (0..count).map(|_| draw(24)).collect();
        let (mut multipliers, mut slack) = (draw(count), vec![0.0; count]);
        multipliers.iter_mut().for_each(|value| *value *= 0.5);
        for i in 3..3 + inequalities {
            (multipliers[i], slack[i]) = (multipliers[i].max(0.0), (-multipliers[i]).max(0.0));
        }
        let mut first = 3 + inequalities;
        for &size in cones {
            // Both on the cone's surface, and at right angles.
            multipliers[first] = norm(&multipliers[first + 1..first + size]);
            (first..first + size).for_each(|i| slack[i] = -0.3 * multipliers[i]);
            slack[first] *= -1.0;
            first += size;
        }
        let column_squares = (0..24).map(|j| rows.iter().map(|row| row[j] * row[j]).sum::<f64>());
        let c = draw(24);
        let mut host = if seed.is_multiple_of(2) { boxed(c) } else { entropy(c, 1.0) };
        let lipschitz = if seed.is_multiple_of(2) {
            column_squares.sum()
        } else {
            column_squares.fold(0.0, f64::max)
        };
        host.rows = rows;
        let mut x = vec![0.0; 24];
        host.x_at(&multipliers, &mut x);
        host.b = host.rows.iter().zip(slack).map(|(row, slack)| dot(row, &x) + slack).collect();
        Self { host, problem, x, multipliers, lipschitz }
    }

    /// Options that give a Lipschitz constant to the methods that need one.
    pub fn options(&self, method: Method) -> Options {
        let options = Options::default().with_method(method);
        let fixed = matches!(method, Method::Fpdgm | Method::Stm | Method::DualFgm | Method::Reg);
        if fixed { options.with_lipschitz(self.lipschitz) } else { options }
    }

    /// The distances of b − Ax from the cones, of the equalities and of the rest.
    pub fn residuals(&self, x: &[f64]) -> (f64, f64) {
        let slack: Vec<_> = self.host.slack(x).collect();
        let (equal, rest) = slack.split_at(self.problem.equalities);
        let (signed, mut rest) = rest.split_at(self.problem.inequalities);
        let mut squares: f64 = signed.iter().map(|slack| slack.min(0.0).powi(2)).sum();
        for &size in self.problem.cones {
            let block = rest.split_off(..size).unwrap();
            let eigenvalues = [-1.0, 1.0].map(|sign| block[0] + sign * norm(&block[1..]));
            squares += eigenvalues.iter().map(|value| 0.5 * value.min(0.0).powi(2)).sum::<f64>();
        }
        (norm(equal), squares.sqrt())
    }
}

fn boxed(c: Vec<f64>) -> Host {
    let cost = c.clone();
    Host {
        rows: Vec::new(),
        b: Vec::new(),
        minimise: Box::new(move |x| {
            x.iter_mut().zip(&c).for_each(|(x, c)| *x = (-*x - c).clamp(-1.5, 1.5));
        }),
        f: Box::new(move |x| 0.5 * dot(x, x) + dot(&cost, x)),
    }
}

/// ⟨c, x⟩ + γ Σ x ln x on the simplex, as yet without constraints.
pub fn entropy(c: Vec<f64>, gamma: f64) -> Host {
    let cost = c.clone();
    let term = move |x: f64| if x > 0.0 { gamma * x * x.ln() } else { 0.0 };
    Host {
        rows: Vec::new(),
        b: Vec::new(),
        minimise: Box::new(move |x| {
            x.iter_mut().zip(&c).for_each(|(x, c)| *x = -(*x + c) / gamma);
            let top = x.iter().copied().fold(f64::MIN, f64::max);
            x.iter_mut().for_each(|x| *x = (*x - top).exp());
            let total: f64 = x.iter().sum();
            x.iter_mut().for_each(|x| *x /= total);
        }),
        f: Box::new(move |x| dot(&cost, x) + x.iter().map(|&x| term(x)).sum::<f64>()),
    }
}
