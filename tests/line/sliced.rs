//! The sliced distance.

use crate::common::{allocations, assert_relative, dot, norm, random::Random, shares};
use dualstep::{
    Dense, DenseMut, ErrorKind, LineTransport, Options, SlicedWasserstein, Solver, Status,
};

const AXES: usize = 3;

fn cloud(values: &[f64]) -> Dense<'_> {
    Dense::row_major(values, values.len() / AXES, AXES).unwrap()
}

/// The distance, and its gradient in x and then in y.
fn solve(problem: SlicedWasserstein<'_>, seed: u64) -> (f64, Vec<f64>) {
    let (problem, options) = (problem.with_gradients(true), Options::default().with_seed(seed));
    let (rows, columns) = (problem.x.rows(), problem.y.rows());
    let mut block = vec![0xF7; problem.workspace_size(&options).unwrap()];
    let mut gradient = vec![f64::NAN; (rows + columns) * AXES];
    let (x, y) = gradient.split_at_mut(rows * AXES);
    let (x, y) = (DenseMut::row_major(x, rows, AXES), DenseMut::row_major(y, columns, AXES));
    let value = allocations::forbid(|| {
        let mut solver = problem.init(&options, &mut block).unwrap();
        assert_eq!(solver.solve(), Status::Converged);
        solver.point_gradients(x.unwrap(), y.unwrap()).unwrap();
        solver.progress().objective
    });
    (value, gradient)
}

#[test]
fn it_is_the_mean_over_the_lines_and_has_the_slopes_of_differences() {
    let mut random = Random(1);
    let (points, directions) = (random.normals(16 * AXES), random.normals(5 * AXES));
    let (a, b) = (shares(random.uniforms(7)), shares(random.uniforms(9)));
    for p in [1.0, 2.0, 2.5] {
        let at = |points: &[f64]| {
            let problem =
                SlicedWasserstein::new(cloud(&points[..7 * AXES]), cloud(&points[7 * AXES..]));
            solve(problem.with_weights(&a, &b).with_p(p).with_directions(cloud(&directions)), 0)
        };
        let line = |direction: &[f64]| {
            let along = points.chunks(AXES).map(|point| dot(point, direction) / norm(direction));
            let along: Vec<f64> = along.collect();
            let problem = LineTransport::new(&along[..7], &along[7..]);
            crate::line::solve(&problem.with_weights(&a, &b).with_p(p)).cost
        };
        let (value, gradient) = at(&points);
        assert_relative(value.powf(p), directions.chunks(AXES).map(line).sum::<f64>() / 5.0, 1e-13);
        for (index, slope) in gradient.iter().enumerate() {
            let moved = |by: f64| {
                let mut points = points.clone();
                points[index] += by;
                at(&points).0
            };
            assert!((slope - (moved(1e-6) - moved(-1e-6)) / 2e-6).abs() < 1e-8);
        }
    }
}

#[test]
fn random_directions_are_uniform_and_follow_the_seed() {
    let x = Random(2).normals(4 * AXES);
    let y: Vec<f64> =
        x.chunks(AXES).flat_map(|point| [point[0] + 3.0, point[1], point[2]]).collect();
    let problem = SlicedWasserstein::new(cloud(&x), cloud(&y)).with_count(20_000);
    assert_relative(solve(problem, 0).0, 3_f64.sqrt(), 0.01);
    assert!(solve(problem, 1) == solve(problem, 1) && solve(problem, 1) != solve(problem, 2));
}

#[test]
fn equal_clouds_have_no_distance_and_no_slope() {
    let x = Random(3).normals(6 * AXES);
    let (value, gradient) = solve(SlicedWasserstein::new(cloud(&x), cloud(&x)), 0);
    assert_eq!((value, norm(&gradient)), (0.0, 0.0));
}

#[test]
fn bad_input_is_refused_by_name() {
    let good = SlicedWasserstein::new(cloud(&[1.0; 6]), cloud(&[2.0; 3]));
    for (problem, kind, field, index) in [
        (good.with_count(0), ErrorKind::Shape, "directions", None),
        (
            good.with_directions(cloud(&[1., 0., 0., 0., 0., 0.])),
            ErrorKind::Value,
            "directions",
            Some(1),
        ),
        (good.with_directions(cloud(&[f64::NAN; 3])), ErrorKind::Value, "directions", Some(0)),
        (
            SlicedWasserstein::new(good.x, cloud(&[f64::INFINITY; 3])),
            ErrorKind::Value,
            "y",
            Some(0),
        ),
        (SlicedWasserstein::new(good.x, good.y.transposed()), ErrorKind::Shape, "y.columns", None),
    ] {
        let error = problem.init(&Options::default(), &mut [0; 4096]).err().unwrap();
        assert_eq!((error.kind, error.field, error.index), (kind, field, index));
    }
}
