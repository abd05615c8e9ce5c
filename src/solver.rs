//! The verbs that every solver shares, and the bookkeeping behind them.

use crate::error::{Error, ErrorKind, check_not_negative};
use crate::{Options, Progress, Request, Status};

/// The verbs that every solver shares. None of them allocates.
pub trait Solver: Sealed {
    /// Does one bounded piece of work. After the end, or while a request is unanswered, it does
    /// nothing and repeats the status.
    fn step(&mut self) -> Status;

    /// Steps until the status is other than [`Status::Running`], but at most `steps` times.
    fn advance(&mut self, steps: u64) -> Status {
        let mut status = self.progress().status;
        for _ in 0..steps {
            status = self.step();
            if status != Status::Running {
                break;
            }
        }
        status
    }

    /// Steps until the status is other than [`Status::Running`].
    fn solve(&mut self) -> Status {
        self.advance(u64::MAX)
    }

    /// The progress as of the last step, in constant time.
    fn progress(&self) -> Progress;

    /// Replaces the running estimates in [`progress`](Self::progress) by the exact values for the
    /// point that the outputs hand back. It does not alter the course of the solve. A problem that
    /// only the host can evaluate returns [`Status::Request`]: reply, and call this again.
    fn certify(&mut self) -> Status;

    /// Changes the tolerance and the step limit. A solve that has ended goes on from where it
    /// stands, unless it was proved infeasible or unbounded.
    fn set_limits(&mut self, tolerance: f64, max_steps: u64) -> Result<(), Error>;

    /// The open request, after [`Status::Request`].
    fn request(&mut self) -> Result<Request<'_>, Error>;

    /// Answers the open request with `value` and whatever was written to its buffers. A reply
    /// that is not finite is refused, and the request stays open. A reduction is taken as it is.
    fn reply(&mut self, value: f64) -> Result<(), Error>;
}

/// Prevents other crates from implementing [`Solver`], so that methods can be added to it.
pub trait Sealed {}

/// The limits of a solve and its progress so far.
#[derive(Clone, Copy, Debug)]
pub struct Run {
    pub(crate) progress: Progress,
    pub(crate) tolerance: f64,
    pub(crate) max_steps: u64,
}

impl Run {
    pub(crate) fn new(options: &Options) -> Self {
        Self {
            progress: Progress::START,
            tolerance: options.tolerance,
            max_steps: options.max_steps,
        }
    }

    /// The one test for convergence: certified, finite, and within the tolerance.
    pub(crate) fn is_converged(&self) -> bool {
        self.progress.certified && self.looks_converged()
    }

    /// Whether the residual and the gap are within the tolerance, even if they are only estimates.
    pub(crate) fn looks_converged(&self) -> bool {
        let progress = &self.progress;
        self.tolerance > 0.0
            && progress.objective.is_finite()
            && progress.bound.is_finite()
            && progress.residual <= self.tolerance
            && progress.gap.abs() <= progress.gap_threshold
    }

    /// Records a status, turning `Running` into `StepLimit` when the steps are used up.
    fn record(&mut self, status: Status) -> Status {
        let spent = status == Status::Running && self.progress.steps >= self.max_steps;
        self.progress.status = if spent { Status::StepLimit } else { status };
        self.progress.status
    }
}

/// What a problem implements to become a [`Solver`].
pub trait Machine {
    fn run(&self) -> &Run;

    fn run_mut(&mut self) -> &mut Run;

    /// One bounded piece of work on a running solve. It counts its own steps and evaluations.
    fn work(&mut self) -> Status;

    /// Whether [`measure`](Self::measure) has nothing to add.
    fn is_measured(&self) -> bool {
        self.run().progress.certified
    }

    /// Makes the progress certified, or returns false after opening a request.
    fn measure(&mut self) -> bool;

    /// Takes note of new limits in [`run`](Self::run).
    fn limits_changed(&mut self) {}

    /// The open request. Only a machine that opens requests is asked.
    fn open_request(&mut self) -> Option<Request<'_>> {
        None
    }

    /// Checks and takes the reply to the open request, and returns the status to go on with.
    fn take_reply(&mut self, _value: f64) -> Result<Status, Error> {
        Err(no_request())
    }
}

pub(crate) fn no_request() -> Error {
    Error::new(ErrorKind::NoRequest, "solver", "has no open request")
}

impl<M: Machine> Sealed for M {}

impl<M: Machine> Solver for M {
    fn step(&mut self) -> Status {
        let before = self.run().progress.status;
        match self.run_mut().record(before) {
            Status::Running => {
                let after = self.work();
                self.run_mut().record(after)
            }
            waiting_or_ended => waiting_or_ended,
        }
    }

    fn progress(&self) -> Progress {
        self.run().progress
    }

    fn certify(&mut self) -> Status {
        let status = self.run().progress.status;
        if status != Status::Request && !self.is_measured() && !self.measure() {
            self.run_mut().progress.status = Status::Request;
        }
        self.run().progress.status
    }

    fn set_limits(&mut self, tolerance: f64, max_steps: u64) -> Result<(), Error> {
        check_not_negative("tolerance", tolerance)?;
        let run = self.run_mut();
        (run.tolerance, run.max_steps) = (tolerance, max_steps);
        if matches!(run.progress.status, Status::Converged | Status::StepLimit | Status::Stalled) {
            run.progress.status = Status::Running;
        }
        self.limits_changed();
        Ok(())
    }

    fn request(&mut self) -> Result<Request<'_>, Error> {
        let open = self.run().progress.status == Status::Request;
        self.open_request().filter(|_| open).ok_or_else(no_request)
    }

    fn reply(&mut self, value: f64) -> Result<(), Error> {
        if self.run().progress.status != Status::Request {
            return Err(no_request());
        }
        self.run_mut().progress.status = self.take_reply(value)?;
        Ok(())
    }
}
