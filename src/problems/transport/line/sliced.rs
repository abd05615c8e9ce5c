//! The sliced Wasserstein distance, and its gradient in the points.

use super::coupling::{Coupling, Entry};
use super::measures::{Masses, check_shape};
use crate::error::{Error, ErrorKind, check_length};
use crate::kernels::backend::Cpu;
use crate::kernels::vector::{axpy, norm};
use crate::random::Random;
use crate::solver::{Machine, Run};
use crate::workspace::Arena;
use crate::{Cost, Dense, DenseMut, Options, Points, Progress, Rescale, Status};

/// The sliced Wasserstein distance between two clouds: the mean over unit directions θ of the least
/// cost of moving ⟨θ, x⟩ to ⟨θ, y⟩ at |·|ᵖ, to the power 1/p.
///
/// ```
/// use dualstep::{Dense, Options, SlicedWasserstein, Solver, Status};
///
/// let (x, y) = (Dense::row_major(&[0.0, 0.0], 1, 2)?, Dense::row_major(&[1.0, 7.0], 1, 2)?);
/// let axes = Dense::row_major(&[1.0, 0.0, 0.0, 1.0], 2, 2)?;
/// let problem = SlicedWasserstein::new(x, y).with_directions(axes);
/// let mut block = vec![0; problem.workspace_size(&Options::default())?];
/// let mut solver = problem.init(&Options::default(), &mut block)?;
/// assert_eq!(solver.solve(), Status::Converged);
/// assert!((solver.progress().objective - 5.0).abs() < 1e-14);
/// # Ok::<(), dualstep::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct SlicedWasserstein<'a> {
    /// The sources, one point to a row.
    pub x: Dense<'a>,
    /// The targets, with as many columns.
    pub y: Dense<'a>,
    /// The weight of each source. Default: equal weights of total 1.
    pub source: Option<&'a [f64]>,
    /// The weight of each target, likewise.
    pub target: Option<&'a [f64]>,
    /// The power of the distance, at least 1. Default: 2.
    pub p: f64,
    /// Which side to scale if the totals differ. Default: neither.
    pub rescale: Rescale,
    /// One direction to a row, of any length but zero. Default: random ones.
    pub directions: Option<Dense<'a>>,
    /// The number of random directions, which [`Options::seed`] fixes. Default: 50.
    pub count: usize,
    /// Whether the gradient in the points is summed too. Default: false.
    pub gradients: bool,
}

impl<'a> SlicedWasserstein<'a> {
    /// The distance of order 2 between equal weights, along 50 random directions.
    pub fn new(x: Dense<'a>, y: Dense<'a>) -> Self {
        let (source, target, rescale) = (None, None, Rescale::None);
        Self {
            x,
            y,
            source,
            target,
            p: 2.0,
            rescale,
            directions: None,
            count: 50,
            gradients: false,
        }
    }

    /// This problem with weights.
    #[must_use]
    pub fn with_weights(self, source: &'a [f64], target: &'a [f64]) -> Self {
        Self { source: Some(source), target: Some(target), ..self }
    }

    /// This problem with another power of the distance.
    #[must_use]
    pub fn with_p(self, p: f64) -> Self {
        Self { p, ..self }
    }

    /// This problem with one side scaled to the other's total.
    #[must_use]
    pub fn with_rescale(self, rescale: Rescale) -> Self {
        Self { rescale, ..self }
    }

    /// This problem along these directions.
    #[must_use]
    pub fn with_directions(self, directions: Dense<'a>) -> Self {
        Self { directions: Some(directions), ..self }
    }

    /// This problem along so many random directions.
    #[must_use]
    pub fn with_count(self, count: usize) -> Self {
        Self { directions: None, count, ..self }
    }

    /// This problem with its gradient in the points, or without.
    #[must_use]
    pub fn with_gradients(self, gradients: bool) -> Self {
        Self { gradients, ..self }
    }

    /// The bytes that [`init`](Self::init) needs. No array is read.
    pub fn workspace_size(&self, options: &Options) -> Result<usize, Error> {
        check_shape([self.x.rows(), self.y.rows()], self.p, options)?;
        if self.slices() == 0 {
            return Err(Error::new(ErrorKind::Shape, "directions", "must be at least one"));
        }
        Arena::measure(|arena| Room::carve(arena, self))
    }

    /// Checks every number and starts a solver in `block`. It goes on reading the arrays.
    pub fn init(
        &self,
        options: &Options,
        block: &'a mut [u8],
    ) -> Result<SlicedWassersteinSolver<'a>, Error> {
        let (needed, cpu) = (self.workspace_size(options)?, options.backend.cpu()?);
        Cost::from(Points::new(self.x, self.y)).check(cpu)?;
        self.directions
            .map_or(Ok(()), |directions| check_directions(directions, self.x.columns()))?;
        let lengths = [self.x.rows(), self.y.rows()];
        let masses = Masses::new(cpu, [self.source, self.target], lengths, self.rescale)?;
        let mut room = Room::carve(&mut Arena::over(block, needed)?, self);
        room.gradients.iter_mut().for_each(|sums| sums.fill(0.0));
        Ok(SlicedWassersteinSolver {
            run: Run::new(options),
            cpu,
            clouds: [self.x, self.y],
            masses,
            p: self.p,
            directions: self.directions,
            random: Random(options.seed),
            slices: self.slices(),
            done: 0,
            sum: 0.0,
            margin_error: 0.0,
            room,
        })
    }

    fn slices(&self) -> usize {
        self.directions.map_or(self.count, |directions| directions.rows())
    }
}

fn check_directions(directions: Dense<'_>, dimensions: usize) -> Result<(), Error> {
    check_length("directions.columns", directions.columns(), dimensions)?;
    for row in 0..directions.rows() {
        let at = |axis| directions.get(row, axis);
        if let Some(axis) = (0..dimensions).find(|&axis| !at(axis).is_finite()) {
            return Err(Error::value("directions", "must be finite", at(axis)).at_cell(row, axis));
        }
        if (0..dimensions).all(|axis| at(axis) == 0.0) {
            return Err(Error::new(ErrorKind::Value, "directions", "must not be all zeros").at(row));
        }
    }
    Ok(())
}

struct Room<'a> {
    coupling: Coupling<'a>,
    direction: &'a mut [f64],
    /// A number for each point of a side: its projection, or its slope.
    values: &'a mut [f64],
    /// For each side, the sum over the slices of the gradient of cost / p, axis after axis.
    gradients: [&'a mut [f64]; 2],
}

impl<'a> Room<'a> {
    fn carve(arena: &mut Arena<'a>, problem: &SlicedWasserstein<'_>) -> Self {
        let (lengths, dimensions) = ([problem.x.rows(), problem.y.rows()], problem.x.columns());
        let axes = if problem.gradients { dimensions } else { 0 };
        Self {
            coupling: Coupling::carve(arena, lengths[0], lengths[1]),
            direction: arena.take(dimensions),
            values: arena.take(lengths[0].max(lengths[1])),
            gradients: lengths.map(|length| arena.take_table(axes, length)),
        }
    }
}

/// A running solve of a [`SlicedWasserstein`]. A step takes one direction. The objective is the
/// distance along the directions so far, and the residual counts those that are left.
pub struct SlicedWassersteinSolver<'a> {
    run: Run,
    cpu: Cpu,
    clouds: [Dense<'a>; 2],
    masses: Masses<'a>,
    p: f64,
    directions: Option<Dense<'a>>,
    random: Random,
    slices: usize,
    done: usize,
    /// The sum of the slices' costs, and the largest error of a slice's margins.
    sum: f64,
    margin_error: f64,
    room: Room<'a>,
}

impl SlicedWassersteinSolver<'_> {
    /// Writes the gradient of the objective in the points, if the problem asked for
    /// [`gradients`](SlicedWasserstein::gradients). At a kink it is one of the slopes around it.
    pub fn point_gradients(&self, x: DenseMut<'_>, y: DenseMut<'_>) -> Result<(), Error> {
        if self.room.gradients[0].is_empty() {
            return Err(Error::new(ErrorKind::Unsupported, "gradients", "were not asked for"));
        }
        check_length("x.rows", x.layout.rows, self.clouds[0].rows())?;
        check_length("x.columns", x.layout.columns, self.clouds[0].columns())?;
        check_length("y.rows", y.layout.rows, self.clouds[1].rows())?;
        check_length("y.columns", y.layout.columns, self.clouds[1].columns())?;
        // The distance is (sum / count)^(1/p), so its gradient is distance / sum times these sums.
        let factor = if self.sum > 0.0 { self.distance() / self.sum } else { 0.0 };
        for (mut out, sums) in [x, y].into_iter().zip(&self.room.gradients) {
            out.clear();
            let length = out.layout.rows;
            for point in 0..length {
                for (axis, sums) in sums.chunks_exact(length).enumerate() {
                    out.add(point, axis, factor * sums[point]);
                }
            }
        }
        Ok(())
    }

    fn distance(&self) -> f64 {
        libm::pow(self.sum / self.masses.units / self.done.max(1) as f64, 1.0 / self.p)
    }

    fn take_slice(&mut self) {
        self.choose_direction();
        let Room { coupling, direction, values, .. } = &mut self.room;
        for (side, cloud) in self.clouds.iter().enumerate() {
            let projections = &mut values[..cloud.rows()];
            cloud.multiply(self.cpu, direction, projections);
            coupling.sort(side, projections, self.masses.of(side));
        }
        coupling.couple(self.masses.total);
        self.sum += with_power!(self.p, |cost| {
            coupling.moves().map(|(d, mass)| mass * cost(d)).sum::<f64>()
        });
        self.margin_error = self.margin_error.max(coupling.margin_error());
        if !self.room.gradients[0].is_empty() {
            (0..2).for_each(|side| self.add_gradient(side));
        }
        self.done += 1;
    }

    fn choose_direction(&mut self) {
        let direction = &mut *self.room.direction;
        match &self.directions {
            Some(given) => direction
                .iter_mut()
                .enumerate()
                .for_each(|(axis, to)| *to = given.get(self.done, axis)),
            None => self.random.fill_normal(direction),
        }
        // Dividing by the largest entry first keeps the length within range.
        let largest = direction.iter().fold(0.0, |largest, entry| entry.abs().max(largest));
        direction.iter_mut().for_each(|entry| *entry /= largest);
        let length = norm(self.cpu, direction);
        direction.iter_mut().for_each(|entry| *entry /= length);
    }

    /// Adds Σⱼ Xᵢⱼ sign(dᵢⱼ) |dᵢⱼ|^(p − 1) θ to each point i, where d is its lead over j.
    fn add_gradient(&mut self, side: usize) {
        let Room { coupling, direction, values, gradients } = &mut self.room;
        let (slopes, sign) = (&mut values[..self.clouds[side].rows()], [1.0, -1.0][side]);
        slopes.fill(0.0);
        for ((d, mass), &Entry { ranks, .. }) in coupling.moves().zip(&*coupling.entries) {
            let slope = match self.p {
                2.0 => d,
                _ if d == 0.0 => 0.0,
                1.0 => d.signum(),
                p => libm::pow(d.abs(), p - 1.0).copysign(d),
            };
            slopes[coupling.sides[side].bins[ranks[side] as usize] as usize] += mass * slope;
        }
        for (sums, entry) in gradients[side].chunks_exact_mut(slopes.len()).zip(&**direction) {
            axpy(self.cpu, sign * entry, slopes, sums);
        }
    }
}

impl Machine for SlicedWassersteinSolver<'_> {
    fn run(&self) -> &Run {
        &self.run
    }

    fn run_mut(&mut self) -> &mut Run {
        &mut self.run
    }

    fn work(&mut self) -> Status {
        if self.done < self.slices {
            self.take_slice();
        }
        self.run.progress.steps += 1;
        self.measure();
        match self.done < self.slices {
            true => Status::Running,
            false if self.run.is_converged() => Status::Converged,
            false => Status::Stalled,
        }
    }

    /// A monotone plan is optimal by the Monge property, so only its margins are left to check.
    fn measure(&mut self) -> bool {
        let (objective, left) =
            (self.distance(), (self.slices - self.done) as f64 / self.slices as f64);
        // The slices that are left cost at least nothing.
        let bound = objective * libm::pow(1.0 - left, 1.0 / self.p);
        self.run.progress = Progress {
            certified: true,
            evaluations: self.done as u64,
            objective,
            bound,
            gap: objective - bound,
            gap_threshold: self.run.tolerance * objective,
            residual: left.max(self.margin_error / self.masses.total),
            ..self.run.progress
        };
        true
    }
}
