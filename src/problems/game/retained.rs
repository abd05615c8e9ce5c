//! What a solver keeps of its game from call to call.

use super::description::Game;
use super::player::Player;
use crate::borrowed::Borrowed;

/// A [`Game`] that holds no reference to the host's arrays, which a C host may change in place.
#[derive(Clone, Copy)]
pub(super) struct Retained<'a> {
    /// The numbers and matrices. Its players have no start, bounds or goal.
    pub(super) model: Game<'a>,
    vectors: [Vectors<'a>; 2],
}

#[derive(Clone, Copy)]
struct Vectors<'a> {
    start: Borrowed<'a, f64>,
    lower: Option<Borrowed<'a, f64>>,
    upper: Option<Borrowed<'a, f64>>,
    goal: Option<Borrowed<'a, f64>>,
}

impl<'a> Retained<'a> {
    pub(super) fn of(game: &Game<'a>) -> Self {
        let without_vectors =
            |player| Player { start: &[], lower: None, upper: None, goal: None, ..player };
        let (pursuer, evader) = (without_vectors(game.pursuer), without_vectors(game.evader));
        let vectors = game.players().map(|player| Vectors {
            start: player.start.into(),
            lower: player.lower.map(Borrowed::from),
            upper: player.upper.map(Borrowed::from),
            goal: player.goal.map(Borrowed::from),
        });
        Self { model: Game { pursuer, evader, ..*game }, vectors }
    }

    /// The whole game, for use during this call.
    pub(super) fn with_arrays(&self) -> Game<'a> {
        let mut game = self.model;
        for (player, vectors) in
            [&mut game.pursuer, &mut game.evader].into_iter().zip(&self.vectors)
        {
            player.start = vectors.start.as_slice();
            player.lower = vectors.lower.map(Borrowed::as_slice);
            player.upper = vectors.upper.map(Borrowed::as_slice);
            player.goal = vectors.goal.map(Borrowed::as_slice);
        }
        game
    }
}
