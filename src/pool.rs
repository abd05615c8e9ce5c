//! Threads for shards and batches, which are the only threads that the library ever starts.

use crate::error::{Error, ErrorKind};
use crate::{Solver, Status, Want};
use rayon_core::{ThreadPool, ThreadPoolBuilder};
use std::thread::{self, JoinHandle};
use std::vec::Vec;
use std::{mem, process};

/// A fixed number of threads, on rayon.
///
/// Each thread takes a stack and about 10 KB of heap, in a few pieces as it starts and one as it
/// ends, and 4 KB of that are freed only by a later pool. The queue through which calls arrive
/// replaces a block of 1.5 KB every 63 calls. Nothing else is allocated, however many steps a call
/// takes. Ending a pool waits for its threads. After `fork`, the child's copy refuses every call.
pub struct Pool {
    /// Absent only while the pool is dropped.
    rayon: Option<ThreadPool>,
    /// Rayon would leave them to end by themselves, perhaps after the library has been unloaded.
    threads: Vec<JoinHandle<()>>,
    /// The process that has the threads.
    owner: u32,
}

impl Drop for Pool {
    fn drop(&mut self) {
        let (rayon, threads) = (self.rayon.take(), mem::take(&mut self.threads));
        if process::id() != self.owner {
            return mem::forget((rayon, threads));
        }
        drop(rayon);
        join(threads);
    }
}

/// Rayon's threads do not panic: they pass a job's panic on to its caller.
fn join(threads: Vec<JoinHandle<()>>) {
    threads.into_iter().for_each(|thread| drop(thread.join()));
}

impl Pool {
    /// Starts so many threads.
    pub fn new(threads: usize) -> Result<Self, Error> {
        if !(1..=1024).contains(&threads) {
            return Err(Error::value("threads", "must be from 1 to 1024", threads as f64));
        }
        let mut started = Vec::with_capacity(threads);
        let builder = ThreadPoolBuilder::new().num_threads(threads).spawn_handler(|work| {
            thread::Builder::new().spawn(|| work.run()).map(|thread| started.push(thread))
        });
        match builder.build() {
            Ok(rayon) => Ok(Self { rayon: Some(rayon), threads: started, owner: process::id() }),
            Err(_) => {
                join(started);
                Err(Error::new(ErrorKind::Unsupported, "threads", "could not be started"))
            }
        }
    }

    /// The number of threads.
    pub fn threads(&self) -> usize {
        self.threads.len()
    }

    /// Steps all the shards of one problem together, as [`Solver::advance`] steps one solver, and
    /// carries out their reductions. The bits depend on the shards alone, not on the threads.
    pub fn advance<S: Solver + Send>(&self, shards: &mut [S], steps: u64) -> Result<Status, Error> {
        self.run(|| advance(shards, steps))
    }

    /// Steps all the shards of one problem to the end.
    pub fn solve<S: Solver + Send>(&self, shards: &mut [S]) -> Result<Status, Error> {
        self.advance(shards, u64::MAX)
    }

    /// [`Solver::certify`] for all the shards of one problem.
    pub fn certify<S: Solver + Send>(&self, shards: &mut [S]) -> Result<Status, Error> {
        self.run(|| certify(shards))
    }

    pub(crate) fn run<T: Send>(
        &self,
        work: impl FnOnce() -> Result<T, Error> + Send,
    ) -> Result<T, Error> {
        match &self.rayon {
            Some(rayon) if process::id() == self.owner => rayon.install(work),
            _ => Err(Error::new(ErrorKind::Unsupported, "pool", "has lost its threads to a fork")),
        }
    }
}

/// What a pool needs of a shard.
pub(crate) trait Member: Send {
    fn solver(&mut self) -> &mut dyn Solver;
}

impl<S: Solver + Send> Member for S {
    fn solver(&mut self) -> &mut dyn Solver {
        self
    }
}

pub(crate) fn advance<M: Member>(shards: &mut [M], steps: u64) -> Result<Status, Error> {
    let mut status = each(shards, &|solver| Ok(solver.progress().status))?;
    let mut left = steps;
    loop {
        // A reply and the step after it go to the threads together.
        status = match status {
            Status::Request if reduce(shards)? => {
                let status = each(shards, &|solver| {
                    solver.reply(0.0)?;
                    let status = solver.progress().status;
                    Ok(if status == Status::Running && left > 0 {
                        (solver.step(), true)
                    } else {
                        (status, false)
                    })
                })?;
                left -= u64::from(status.1);
                status.0
            }
            Status::Running if left > 0 => {
                left -= 1;
                each(shards, &|solver| Ok(solver.step()))?
            }
            _ => return Ok(status),
        }
    }
}

pub(crate) fn certify<M: Member>(shards: &mut [M]) -> Result<Status, Error> {
    loop {
        let status = each(shards, &|solver| Ok(solver.certify()))?;
        if status != Status::Request || !reduce(shards)? {
            return Ok(status);
        }
        each(shards, &|solver| solver.reply(0.0))?;
    }
}

/// Runs `verb` on every shard in parallel. All must return the same. A shard's own error is
/// preferred to another's report that a shard has failed.
fn each<M: Member, T: PartialEq + Send>(
    shards: &mut [M],
    verb: &(dyn Fn(&mut dyn Solver) -> Result<T, Error> + Sync),
) -> Result<T, Error> {
    let (first, second) = match shards {
        [] => return Err(Error::new(ErrorKind::Shape, "shards", "is empty")),
        [only] => return verb(only.solver()),
        _ => shards.split_at_mut(shards.len() / 2),
    };
    match rayon_core::join(|| each(first, verb), || each(second, verb)) {
        (Ok(first), Ok(second)) if first == second => Ok(first),
        (Ok(_), Ok(_)) => Err(out_of_step()),
        (Err(report), Err(own)) if report.kind == ErrorKind::Shard => Err(own),
        (Err(error), _) | (_, Err(error)) => Err(error),
    }
}

fn out_of_step() -> Error {
    Error::new(ErrorKind::Shard, "shards", "are not at the same point of one problem")
}

/// Carries out the open reduction, in the order of the shards. Returns false if the request is of
/// another kind, and so for the host.
fn reduce<M: Member>(shards: &mut [M]) -> Result<bool, Error> {
    let Some((first, others)) = shards.split_first_mut() else { return Ok(false) };
    let total = first.solver().request()?;
    if !matches!(total.want, Want::Sum | Want::Max) {
        return Ok(false);
    }
    for other in &mut *others {
        let part = other.solver().request()?;
        if (part.want, part.buffer.len()) != (total.want, total.buffer.len()) {
            return Err(out_of_step());
        }
        let pairs = total.buffer.iter_mut().zip(&*part.buffer);
        match total.want {
            Want::Sum => pairs.for_each(|(total, part)| *total += part),
            _ => pairs.for_each(|(total, part)| *total = total.max(*part)),
        }
    }
    for other in others {
        other.solver().request()?.buffer.copy_from_slice(total.buffer);
    }
    Ok(true)
}
