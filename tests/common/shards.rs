//! Acts as the host of some shards, on one thread.

use dualstep::{Error, Solver, Status, Want};

/// Calls `verb` on every shard, and carries out their reductions until it asks for no more. Returns
/// the status that all must share, or the error that each must have.
#[track_caller]
pub fn together<S: Solver>(
    shards: &mut [S],
    verb: fn(&mut S) -> Status,
) -> Result<Status, Vec<Error>> {
    loop {
        let (first, others) = shards.split_first_mut().unwrap();
        let status = verb(first);
        others.iter_mut().for_each(|other| assert_eq!(verb(other), status));
        if status != Status::Request {
            return Ok(status);
        }
        let total = first.request().unwrap();
        for part in others.iter_mut().map(|other| other.request().unwrap()) {
            assert_eq!((part.want, part.buffer.len()), (total.want, total.buffer.len()));
            for (total, part) in
                total.buffer.iter_mut().zip(part.buffer.iter().map(|&x| (x, part.want)))
            {
                *total = if part.1 == Want::Sum { *total + part.0 } else { total.max(part.0) };
            }
        }
        others
            .iter_mut()
            .for_each(|other| other.request().unwrap().buffer.copy_from_slice(total.buffer));
        let errors: Vec<Error> =
            shards.iter_mut().filter_map(|shard| shard.reply(0.0).err()).collect();
        if !errors.is_empty() {
            assert_eq!(errors.len(), shards.len());
            return Err(errors);
        }
    }
}
