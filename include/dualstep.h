/* dualstep: steppable, allocation-free solvers. MIT OR Apache-2.0.
 * Generated from src/ffi by cbindgen: change the source, then run `make header`.
 *
 * Codes.    Zero is success, positive is news, negative is a refused call. A refused call changes
 *           nothing but the `dualstep_error` it was given.
 * Structs.  Each starts with its own size and only grows at the end. Start from its _INIT macro,
 *           which sets that size and the defaults.
 * Pointers. Each is null, which is refused unless its comment allows it, or points to as much as
 *           is declared. An output may be uninitialised. It must not overlap another argument, the
 *           solver's block, or an array that the solver has borrowed. Of a strided matrix only the
 *           entries count: its gaps are never touched, and may hold another input or output.
 * Borrowed. Each description names the arrays that its solver goes on reading. Keep them alive and
 *           unchanged, except just before an _update. Anything else may be freed after the call.
 * Memory.   A problem's _size call gives the bytes of one block, and its _init call starts a solver
 *           in it. The block may have any alignment and contents. Nothing else is allocated.
 */

#ifndef DUALSTEP_H
#define DUALSTEP_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
#define DUALSTEP_STRUCT_INIT(type) ([] { type made{}; made.size = sizeof made; return made; }())
#define DUALSTEP_OPTIONS_INIT \
  ([] { auto made = DUALSTEP_STRUCT_INIT(dualstep_options); made.tolerance = 1e-6; return made; }())
#else
#define DUALSTEP_STRUCT_INIT(type) {.size = sizeof(type)}
#define DUALSTEP_OPTIONS_INIT {.size = sizeof(dualstep_options), .tolerance = 1e-6}
#endif
#define DUALSTEP_PROGRESS_INIT DUALSTEP_STRUCT_INIT(dualstep_progress)
#define DUALSTEP_ERROR_INIT DUALSTEP_STRUCT_INIT(dualstep_error)
#define DUALSTEP_REQUEST_INIT DUALSTEP_STRUCT_INIT(dualstep_request)
#define DUALSTEP_MATRIX_INIT DUALSTEP_STRUCT_INIT(dualstep_matrix)
#define DUALSTEP_APPROXIMATE_TRANSPORT_INIT DUALSTEP_STRUCT_INIT(dualstep_approximate_transport)
#define DUALSTEP_OUTPUT_INIT DUALSTEP_STRUCT_INIT(dualstep_output)
#define DUALSTEP_TRANSPORT_SUMMARY_INIT DUALSTEP_STRUCT_INIT(dualstep_transport_summary)
#define DUALSTEP_ASSIGNMENT_INIT DUALSTEP_STRUCT_INIT(dualstep_assignment)
#define DUALSTEP_ASSIGNMENT_SUMMARY_INIT DUALSTEP_STRUCT_INIT(dualstep_assignment_summary)
#define DUALSTEP_ASSIGNMENT_BATCH_INIT DUALSTEP_STRUCT_INIT(dualstep_assignment_batch)
#define DUALSTEP_BARYCENTER_INIT DUALSTEP_STRUCT_INIT(dualstep_barycenter)
#define DUALSTEP_BARYCENTER_SUMMARY_INIT DUALSTEP_STRUCT_INIT(dualstep_barycenter_summary)
#define DUALSTEP_BARYCENTER_AGENT_INIT DUALSTEP_STRUCT_INIT(dualstep_barycenter_agent)
#define DUALSTEP_BARYCENTER_AGENT_SUMMARY_INIT DUALSTEP_STRUCT_INIT(dualstep_barycenter_agent_summary)
#define DUALSTEP_TRANSPORT_INIT DUALSTEP_STRUCT_INIT(dualstep_transport)
#define DUALSTEP_TRANSPORT_BATCH_INIT DUALSTEP_STRUCT_INIT(dualstep_transport_batch)
#define DUALSTEP_SINKHORN_DIVERGENCE_INIT DUALSTEP_STRUCT_INIT(dualstep_sinkhorn_divergence)
#define DUALSTEP_EXACT_TRANSPORT_INIT DUALSTEP_STRUCT_INIT(dualstep_exact_transport)
#define DUALSTEP_EXACT_TRANSPORT_BATCH_INIT DUALSTEP_STRUCT_INIT(dualstep_exact_transport_batch)
#define DUALSTEP_LINE_TRANSPORT_INIT DUALSTEP_STRUCT_INIT(dualstep_line_transport)
#define DUALSTEP_SLICED_WASSERSTEIN_INIT DUALSTEP_STRUCT_INIT(dualstep_sliced_wasserstein)
#define DUALSTEP_CUSTOM_INIT DUALSTEP_STRUCT_INIT(dualstep_custom)
#define DUALSTEP_PLAYER_INIT DUALSTEP_STRUCT_INIT(dualstep_player)
#define DUALSTEP_GAME_INIT DUALSTEP_STRUCT_INIT(dualstep_game)
#define DUALSTEP_GAME_SUMMARY_INIT DUALSTEP_STRUCT_INIT(dualstep_game_summary)
#define DUALSTEP_LINPROG_INIT DUALSTEP_STRUCT_INIT(dualstep_linprog)
#define DUALSTEP_MINIMIZE_INIT DUALSTEP_STRUCT_INIT(dualstep_minimize)
#define DUALSTEP_MINIMIZE_SUMMARY_INIT DUALSTEP_STRUCT_INIT(dualstep_minimize_summary)
#define DUALSTEP_ORTHANT_INIT DUALSTEP_STRUCT_INIT(dualstep_orthant)
#define DUALSTEP_PAGERANK_INIT DUALSTEP_STRUCT_INIT(dualstep_pagerank)
#define DUALSTEP_PROJECT_INIT DUALSTEP_STRUCT_INIT(dualstep_project)
#define DUALSTEP_REGRESS_INIT DUALSTEP_STRUCT_INIT(dualstep_regress)
#define DUALSTEP_REGRESS_SUMMARY_INIT DUALSTEP_STRUCT_INIT(dualstep_regress_summary)
#define DUALSTEP_QUERY_INIT DUALSTEP_STRUCT_INIT(dualstep_query)
#define DUALSTEP_SUPERVISED_PAGERANK_INIT DUALSTEP_STRUCT_INIT(dualstep_supervised_pagerank)

// The call succeeded.
#define DUALSTEP_OK 0

// The residuals and the gap of the point handed back meet the tolerance.
#define DUALSTEP_CONVERGED 0

// There is more to do: step again.
#define DUALSTEP_RUNNING 1

// The solver waits for `dualstep_reply`.
#define DUALSTEP_REQUEST 2

// The steps are used up. `dualstep_set_limits` resumes the solve.
#define DUALSTEP_STEP_LIMIT 3

// The method can get no closer. The outputs hold the last point, with its true residuals.
#define DUALSTEP_STALLED 4

// No point meets the constraints, and the solver holds the proof.
#define DUALSTEP_INFEASIBLE 5

// The objective has no lower bound, and the solver holds the proof.
#define DUALSTEP_UNBOUNDED 6

// A pointer is null or misaligned.
#define DUALSTEP_ERROR_POINTER -1

// A struct's `size` field is impossible, or a newer struct uses fields that this library lacks.
#define DUALSTEP_ERROR_STRUCT_SIZE -2

// A number or a code is outside its range.
#define DUALSTEP_ERROR_VALUE -3

// Lengths or shapes do not fit together.
#define DUALSTEP_ERROR_SHAPE -4

// Two totals that must agree do not. The error holds both.
#define DUALSTEP_ERROR_TOTALS -5

// The block is too short. The error's `expected` is the size needed.
#define DUALSTEP_ERROR_BLOCK -6

// The problem is too large to index on this machine.
#define DUALSTEP_ERROR_TOO_LARGE -7

// The problem, the build or the processor lacks what was asked for.
#define DUALSTEP_ERROR_UNSUPPORTED -8

// The handle is not a live solver of the right problem, or its block has moved.
#define DUALSTEP_ERROR_SOLVER -9

// A request was read or answered when none was open.
#define DUALSTEP_ERROR_NO_REQUEST -10

// A reply holds NaN or an infinity. The request stays open.
#define DUALSTEP_ERROR_REPLY -11

// A fault in this library was caught. The solver is no longer live.
#define DUALSTEP_ERROR_INTERNAL -12

// Another shard has refused its input, or the shards do not agree on what they share.
#define DUALSTEP_ERROR_SHARD -13

// Entries are `double`.
#define DUALSTEP_F64 0

// Entries are `float`.
#define DUALSTEP_F32 1

// Every entry is stored, at the given strides.
#define DUALSTEP_DENSE 0

// Compressed rows: `rows + 1` offsets, and the column of each entry.
#define DUALSTEP_CSR 1

// Compressed columns: `columns + 1` offsets, and the row of each entry.
#define DUALSTEP_CSC 2

// Only the shape is given. The host answers `DUALSTEP_WANT_PRODUCT` and
// `DUALSTEP_WANT_TRANSPOSED_PRODUCT`.
#define DUALSTEP_PRODUCTS 3

// For a cost alone: the distances between the points `x` and `y`, which also give the shape.
#define DUALSTEP_POINTS 4

// For a cost alone: the distances between the cells of a grid with some `shape` and `spacing`.
#define DUALSTEP_GRID 5

// The length of the first reduction after new data, which is a maximum. A host that could not even
// start its solver can end the others' by taking part with its index plus one in the first place,
// and zeros after it.
#define DUALSTEP_GREETING_LENGTH 8

// The `step_scale` that the papers prove their bounds for.
#define DUALSTEP_PUBLISHED_STEP 1.0

// An algorithm. Each problem lists the ones it takes and refuses the rest.
enum dualstep_method
#if defined(__cplusplus) || __STDC_VERSION__ >= 202311L
  : int32_t
#endif // defined(__cplusplus) || __STDC_VERSION__ >= 202311L
 {
  // The fastest reliable method for the problem.
  DUALSTEP_METHOD_AUTO = 0,
  // Sinkhorn's alternating scaling, stabilised by absorption into the potentials.
  DUALSTEP_METHOD_SINKHORN = 1,
  // The fast primal-dual gradient method. It needs a Lipschitz constant.
  DUALSTEP_METHOD_FPDGM = 2,
  // The similar triangles method. It needs a Lipschitz constant.
  DUALSTEP_METHOD_STM = 3,
  // The adaptive similar triangles method, also called APDAGD.
  DUALSTEP_METHOD_PDASTM = 4,
  // The plain dual fast gradient method, which takes the same steps as STM.
  DUALSTEP_METHOD_DUAL_FGM = 5,
  // The adaptive, preconditioned dual fast gradient method, with restarts.
  DUALSTEP_METHOD_ADAPTIVE_FGM = 6,
  // The fast gradient method on a regularised dual. It needs a Lipschitz constant.
  DUALSTEP_METHOD_REG = 7,
  // Fletcher-Reeves conjugate gradients on the dual.
  DUALSTEP_METHOD_CGM = 8,
  // The universal primal-dual method with line searches, for duals that need not be smooth.
  DUALSTEP_METHOD_PDUGDSDR = 9,
  // Scaled limited-memory BFGS on the dual.
  DUALSTEP_METHOD_LBFGS = 10,
  // Damped Newton steps on the dual, for few constraints.
  DUALSTEP_METHOD_NEWTON = 11,
  // Iterative Bregman projections, for barycenters.
  DUALSTEP_METHOD_IBP = 12,
  // The accelerated primal-dual stochastic gradient method. It needs a Lipschitz constant.
  DUALSTEP_METHOD_APDSGD = 13,
  // Coordinate descent on a working set of columns, with extrapolation and Newton steps.
  DUALSTEP_METHOD_WORKING_SET = 14,
  // Conjugate gradients on least squares, and MPRGP where x must not be negative.
  DUALSTEP_METHOD_CG = 15,
  // The adaptive composite fast gradient method, using the penalty's strong convexity.
  DUALSTEP_METHOD_COMPOSITE_FGM = 16,
  // The adaptive composite fast gradient method, without that strong convexity.
  DUALSTEP_METHOD_PLAIN_FGM = 17,
  // The composite fast gradient method with a fixed step.
  DUALSTEP_METHOD_FIXED_FGM = 18,
  // FISTA with an adaptive step and restarts.
  DUALSTEP_METHOD_FISTA = 19,
  // The fast gradient method for KL that restarts in a strongly convex norm.
  DUALSTEP_METHOD_STRONG_ENTROPY = 20,
  // Exact coordinate descent, shuffled in each epoch.
  DUALSTEP_METHOD_COORDINATE = 21,
  // Coordinate descent by three values on each line, with independent draws.
  DUALSTEP_METHOD_THREE_POINT = 22,
  // APPROX, accelerated coordinate descent, with restarts.
  DUALSTEP_METHOD_APPROX = 23,
  // APPROX without restarts.
  DUALSTEP_METHOD_PLAIN_APPROX = 24,
  // ALPHA, which is APPROX with columns drawn in proportion to their norms.
  DUALSTEP_METHOD_ALPHA = 25,
  // FISTA on regularised problems, with a guess of the solution's size that doubles.
  DUALSTEP_METHOD_R_DOUBLING = 26,
  // The plain dual fast gradient method, with the prox function of a norm near the 1-norm.
  DUALSTEP_METHOD_DUAL_FGM_LS = 27,
  // Accelerated dual coordinate ascent, with restarts.
  DUALSTEP_METHOD_DUAL_ASCENT = 28,
  // Exact dual coordinate ascent for KL, which scales one row's variables at a time.
  DUALSTEP_METHOD_ROW_SCALING = 29,
  // Bisection for the penalty that matches a noise level.
  DUALSTEP_METHOD_BISECTION = 30,
  // Golden section for the penalty that matches a noise level.
  DUALSTEP_METHOD_GOLDEN_SECTION = 31,
  // The ellipsoid method on the multipliers of a few side constraints.
  DUALSTEP_METHOD_ELLIPSOID = 32,
  // Randomised mirror descent for minimax (Chebyshev) regression.
  DUALSTEP_METHOD_MIRROR_DESCENT = 33,
  // First-order potential reduction: gradient steps under a logarithmic barrier.
  DUALSTEP_METHOD_PG = 34,
  // Accelerated potential reduction, restarted whenever the potential would rise.
  DUALSTEP_METHOD_APG = 35,
  // Accelerated potential reduction without restarts.
  DUALSTEP_METHOD_PLAIN_APG = 36,
  // The restarted primal-dual hybrid gradient method, for linear programs.
  DUALSTEP_METHOD_PDHG = 37,
  // The stochastic intermediate gradient method, for noisy or biased gradients.
  DUALSTEP_METHOD_SIGM = 38,
  // The random gradient-free projected method, for values alone.
  DUALSTEP_METHOD_GRADIENT_FREE = 39,
  // The adaptive gradient method, for composite problems that need not be convex.
  DUALSTEP_METHOD_ADAPTIVE_GRADIENT = 40,
  // The accelerated randomised directional derivative method.
  DUALSTEP_METHOD_ARDD = 41,
  // The randomised directional derivative method.
  DUALSTEP_METHOD_RDD = 42,
  // Gauss-Seidel sweeps for PageRank.
  DUALSTEP_METHOD_GAUSS_SEIDEL = 43,
  // Simple dual averages, for any convex-concave game.
  DUALSTEP_METHOD_DUAL_AVERAGES = 44,
  // Dual extrapolation, for a strongly convex-concave game.
  DUALSTEP_METHOD_DUAL_EXTRAPOLATION = 45,
  // Dual extrapolation with a proximal term on the controls, which then need no cost of their own.
  DUALSTEP_METHOD_PROXIMAL_EXTRAPOLATION = 46,
  // Mirror prox with an adaptive step, for minimax (Chebyshev) regression.
  DUALSTEP_METHOD_MIRROR_PROX = 47,
  // Restarted SIGM on finite differences, for values alone under constraints or an l1 term.
  DUALSTEP_METHOD_FINITE_DIFFERENCES = 48,
};
#ifndef __cplusplus
#if __STDC_VERSION__ >= 202311L
typedef enum dualstep_method dualstep_method;
#else
typedef int32_t dualstep_method;
#endif // __STDC_VERSION__ >= 202311L
#endif // __cplusplus

// An instruction set. Results differ in their last bits between instruction sets.
enum dualstep_backend
#if defined(__cplusplus) || __STDC_VERSION__ >= 202311L
  : int32_t
#endif // defined(__cplusplus) || __STDC_VERSION__ >= 202311L
 {
  // The widest that the processor has.
  DUALSTEP_BACKEND_AUTO = 0,
  // No vector instructions. Always available.
  DUALSTEP_BACKEND_SCALAR = 1,
  // x86 with AVX2 and FMA.
  DUALSTEP_BACKEND_AVX2 = 2,
  // x86 with AVX-512.
  DUALSTEP_BACKEND_AVX512 = 3,
  // 64-bit Arm.
  DUALSTEP_BACKEND_NEON = 4,
  // WebAssembly with simd128.
  DUALSTEP_BACKEND_WASM = 5,
};
#ifndef __cplusplus
#if __STDC_VERSION__ >= 202311L
typedef enum dualstep_backend dualstep_backend;
#else
typedef int32_t dualstep_backend;
#endif // __STDC_VERSION__ >= 202311L
#endif // __cplusplus

// What a request asks for. For the dual methods, x(λ) minimises f(x) + ⟨λ, Ax⟩, and the dual function is
// φ(λ) = ⟨λ, b − Ax(λ)⟩ − f(x(λ)).
enum dualstep_want
#if defined(__cplusplus) || __STDC_VERSION__ >= 202311L
  : int32_t
#endif // defined(__cplusplus) || __STDC_VERSION__ >= 202311L
 {
  // The point is λ. Reply with φ(λ).
  DUALSTEP_WANT_DUAL_VALUE = 0,
  // The point is λ. Write x(λ) to `primal` and b − Ax(λ) to `gradient`; reply with φ(λ).
  DUALSTEP_WANT_DUAL_GRADIENT = 1,
  // The point is x. Write b − Ax to `gradient`; reply with f(x).
  DUALSTEP_WANT_PRIMAL_VALUE = 2,
  // The point is x. Write Ax to `gradient`; reply with 0.
  DUALSTEP_WANT_PRODUCT = 3,
  // The point is y. Write Aᵀy to `primal`; reply with 0.
  DUALSTEP_WANT_TRANSPOSED_PRODUCT = 4,
  // Replace each number of `buffer` by its sum over all shards; reply with 0. Every shard must get
  // the same bits.
  DUALSTEP_WANT_SUM = 5,
  // Replace each number of `buffer` by its maximum over all shards; reply with 0.
  DUALSTEP_WANT_MAX = 6,
  // The point is x. Reply with f(x).
  DUALSTEP_WANT_VALUE = 7,
  // The point is x. Write ∇f(x) to `gradient`; reply with f(x).
  DUALSTEP_WANT_GRADIENT = 8,
  // The point is x. Reply with the derivative of f at x along `direction`.
  DUALSTEP_WANT_DERIVATIVE = 9,
  // The point is x. Write ∇f(x) to `gradient`; reply with 0.
  DUALSTEP_WANT_GRADIENT_ONLY = 10,
  // The point is the prices (p, q) of a game's controls. Write to `primal` the (u, v) at which
  // F(u, v) − ∫⟨p, u⟩ + ∫⟨q, v⟩ is least in u and greatest in v; reply with 0.
  DUALSTEP_WANT_CONTROLS = 11,
  // The point is a game's multipliers (μ, λ). Write to `primal` the (x, y) at which
  // Φ(x, y) + ⟨μ, x⟩ − ⟨λ, y⟩ is least in x and greatest in y; reply with 0.
  DUALSTEP_WANT_END_STATES = 12,
  // The point is a game's controls (u, v). Reply with F(u, v).
  DUALSTEP_WANT_RUNNING_COST = 13,
  // The point is s. Write to `primal` the mean over `batch` draws y from your measure of the
  // softmax of (s − c(y))/γ, where c(y) holds the costs from y to the support; reply with 0.
  DUALSTEP_WANT_MARGINAL = 14,
  // The point is a message. Send it to every neighbour, and write theirs to `gradient`, one
  // after another; reply with 0.
  DUALSTEP_WANT_EXCHANGE = 15,
};
#ifndef __cplusplus
#if __STDC_VERSION__ >= 202311L
typedef enum dualstep_want dualstep_want;
#else
typedef int32_t dualstep_want;
#endif // __STDC_VERSION__ >= 202311L
#endif // __cplusplus

// Which side to scale so that the two totals agree.
enum dualstep_rescale
#if defined(__cplusplus) || __STDC_VERSION__ >= 202311L
  : int32_t
#endif // defined(__cplusplus) || __STDC_VERSION__ >= 202311L
 {
  // Neither: totals that differ by more than 1e-5 of their size are refused. Within that,
  // the target is scaled.
  DUALSTEP_RESCALE_NONE = 0,
  // The source is scaled to the target's total.
  DUALSTEP_RESCALE_SOURCE = 1,
  // The target is scaled to the source's total.
  DUALSTEP_RESCALE_TARGET = 2,
};
#ifndef __cplusplus
#if __STDC_VERSION__ >= 202311L
typedef enum dualstep_rescale dualstep_rescale;
#else
typedef int32_t dualstep_rescale;
#endif // __STDC_VERSION__ >= 202311L
#endif // __cplusplus

// What γ multiplies.
enum dualstep_reg_type
#if defined(__cplusplus) || __STDC_VERSION__ >= 202311L
  : int32_t
#endif // defined(__cplusplus) || __STDC_VERSION__ >= 202311L
 {
  // The sum of X ln X. Every pair that is allowed gets some mass.
  DUALSTEP_REG_TYPE_ENTROPY = 0,
  // Half the sum of squares. Most entries of the plan are exactly zero.
  DUALSTEP_REG_TYPE_QUADRATIC = 1,
};
#ifndef __cplusplus
#if __STDC_VERSION__ >= 202311L
typedef enum dualstep_reg_type dualstep_reg_type;
#else
typedef int32_t dualstep_reg_type;
#endif // __STDC_VERSION__ >= 202311L
#endif // __cplusplus

// What the tolerance asks of the margins.
enum dualstep_criterion
#if defined(__cplusplus) || __STDC_VERSION__ >= 202311L
  : int32_t
#endif // defined(__cplusplus) || __STDC_VERSION__ >= 202311L
 {
  // For a seed, that of each margin. Otherwise that of the total, after which the solve goes on
  // until the potentials of light bins are right too.
  DUALSTEP_CRITERION_AUTO = 0,
  // The sum of the margins' errors, over the mass. Bins lighter than the tolerance may be left
  // with poor potentials.
  DUALSTEP_CRITERION_TOTAL = 1,
  // The error of each margin, over that margin.
  DUALSTEP_CRITERION_EACH = 2,
};
#ifndef __cplusplus
#if __STDC_VERSION__ >= 202311L
typedef enum dualstep_criterion dualstep_criterion;
#else
typedef int32_t dualstep_criterion;
#endif // __STDC_VERSION__ >= 202311L
#endif // __cplusplus

// How the distance between two points is measured.
enum dualstep_metric
#if defined(__cplusplus) || __STDC_VERSION__ >= 202311L
  : int32_t
#endif // defined(__cplusplus) || __STDC_VERSION__ >= 202311L
 {
  // The sum of the squared differences.
  DUALSTEP_METRIC_SQUARED_EUCLIDEAN = 0,
  // The square root of that.
  DUALSTEP_METRIC_EUCLIDEAN = 1,
  // The sum of the absolute differences.
  DUALSTEP_METRIC_L1 = 2,
  // One less the cosine of the angle at the origin.
  DUALSTEP_METRIC_COSINE = 3,
};
#ifndef __cplusplus
#if __STDC_VERSION__ >= 202311L
typedef enum dualstep_metric dualstep_metric;
#else
typedef int32_t dualstep_metric;
#endif // __STDC_VERSION__ >= 202311L
#endif // __cplusplus

// How the distance of x from the prior p is measured.
enum dualstep_divergence
#if defined(__cplusplus) || __STDC_VERSION__ >= 202311L
  : int32_t
#endif // defined(__cplusplus) || __STDC_VERSION__ >= 202311L
 {
  // Σ x ln(x/p) − x + p. Where the prior is zero, so is x.
  DUALSTEP_DIVERGENCE_KL = 0,
  // ½‖x − p‖².
  DUALSTEP_DIVERGENCE_EUCLIDEAN = 1,
};
#ifndef __cplusplus
#if __STDC_VERSION__ >= 202311L
typedef enum dualstep_divergence dualstep_divergence;
#else
typedef int32_t dualstep_divergence;
#endif // __STDC_VERSION__ >= 202311L
#endif // __cplusplus

// The loss on the residual r = Ax − b of a regression.
enum dualstep_loss
#if defined(__cplusplus) || __STDC_VERSION__ >= 202311L
  : int32_t
#endif // defined(__cplusplus) || __STDC_VERSION__ >= 202311L
 {
  // Minimise ½‖r‖² plus the penalty.
  DUALSTEP_LOSS_SQUARES = 0,
  // Minimise the penalty, with ‖r‖ within the noise level. It needs `l2` or `kl`.
  DUALSTEP_LOSS_BOUNDED = 1,
  // Minimise the largest |rᵢ|, over x ≥ 0 with a total. It takes no penalty.
  DUALSTEP_LOSS_LARGEST = 2,
};
#ifndef __cplusplus
#if __STDC_VERSION__ >= 202311L
typedef enum dualstep_loss dualstep_loss;
#else
typedef int32_t dualstep_loss;
#endif // __STDC_VERSION__ >= 202311L
#endif // __cplusplus

// The most that the host can say about f at a point.
enum dualstep_oracle
#if defined(__cplusplus) || __STDC_VERSION__ >= 202311L
  : int32_t
#endif // defined(__cplusplus) || __STDC_VERSION__ >= 202311L
 {
  // Its gradient.
  DUALSTEP_ORACLE_GRADIENT = 0,
  // Its derivative along a direction.
  DUALSTEP_ORACLE_DERIVATIVE = 1,
  // Its value.
  DUALSTEP_ORACLE_VALUE = 2,
};
#ifndef __cplusplus
#if __STDC_VERSION__ >= 202311L
typedef enum dualstep_oracle dualstep_oracle;
#else
typedef int32_t dualstep_oracle;
#endif // __STDC_VERSION__ >= 202311L
#endif // __cplusplus

// The geometry in which a method steps, and in which distances and constants are measured.
enum dualstep_setup
#if defined(__cplusplus) || __STDC_VERSION__ >= 202311L
  : int32_t
#endif // defined(__cplusplus) || __STDC_VERSION__ >= 202311L
 {
  // The Euclidean norm.
  DUALSTEP_SETUP_EUCLIDEAN = 0,
  // Relative entropy and the ℓ₁ norm, on the simplex. For SIGM and the adaptive gradient method.
  DUALSTEP_SETUP_ENTROPY = 1,
  // A norm near ℓ₁, for a start that is wrong in few coordinates. For ARDD and RDD.
  DUALSTEP_SETUP_L1 = 2,
};
#ifndef __cplusplus
#if __STDC_VERSION__ >= 202311L
typedef enum dualstep_setup dualstep_setup;
#else
typedef int32_t dualstep_setup;
#endif // __STDC_VERSION__ >= 202311L
#endif // __cplusplus

// The system of equations that potential reduction solves for a linear program.
enum dualstep_form
#if defined(__cplusplus) || __STDC_VERSION__ >= 202311L
  : int32_t
#endif // defined(__cplusplus) || __STDC_VERSION__ >= 202311L
 {
  // The homogeneous self-dual form, which also proves a program infeasible or unbounded.
  DUALSTEP_FORM_SELF_DUAL = 0,
  // Primal and dual feasibility with a zero gap. Without a solution it may only stall.
  DUALSTEP_FORM_PRIMAL_DUAL = 1,
};
#ifndef __cplusplus
#if __STDC_VERSION__ >= 202311L
typedef enum dualstep_form dualstep_form;
#else
typedef int32_t dualstep_form;
#endif // __STDC_VERSION__ >= 202311L
#endif // __cplusplus

// Who answers for the running cost F(u, v) of a game.
enum dualstep_running_cost
#if defined(__cplusplus) || __STDC_VERSION__ >= 202311L
  : int32_t
#endif // defined(__cplusplus) || __STDC_VERSION__ >= 202311L
 {
  // The solver: it is the pursuer's effort less the evader's, within their bounds.
  DUALSTEP_RUNNING_COST_QUADRATIC = 0,
  // The host, for an F that is a function of u less a function of v.
  DUALSTEP_RUNNING_COST_SEPARABLE = 1,
  // The host, for any convex-concave F. Only the running certificate applies.
  DUALSTEP_RUNNING_COST_COUPLED = 2,
};
#ifndef __cplusplus
#if __STDC_VERSION__ >= 202311L
typedef enum dualstep_running_cost dualstep_running_cost;
#else
typedef int32_t dualstep_running_cost;
#endif // __STDC_VERSION__ >= 202311L
#endif // __cplusplus

// A fixed number of threads.
//
// Each thread takes a stack and about 10 KB of heap, in a few pieces as it starts and one as it
// ends, and 4 KB of that are freed only by a later pool. The queue through which calls arrive
// replaces a block of 1.5 KB every 63 calls. Nothing else is allocated, however many steps a call
// takes. Ending a pool waits for its threads. After `fork`, the child's copy refuses every call.
typedef struct dualstep_pool dualstep_pool;

// A solver. It lives in the host's block, which must stay where it is, and needs no clean-up:
// free or reuse the block at any time. One thread may use it at a time.
typedef struct dualstep_solver dualstep_solver;

// The state of a solve, as of its last step. Start from `DUALSTEP_PROGRESS_INIT`. A value
// that is not known yet is NaN.
typedef struct dualstep_progress {
  // The size of this struct.
  size_t size;
  // What the last step returned.
  int32_t status;
  // 1 if the values below were computed from the returned point, on the original problem;
  // 0 if they are the method's running estimates.
  int32_t certified;
  // Steps since the start, or since the last new data.
  uint64_t steps;
  // Evaluations of the dual, of its value alone too: sweeps, passes or requests.
  uint64_t evaluations;
  // The primal objective.
  double objective;
  // The dual value: when certified, a lower bound on the optimum.
  double bound;
  // The objective less the bound. It can be negative while the point is not quite feasible.
  double gap;
  // The size below which the gap counts as closed.
  double gap_threshold;
  // The violation of the constraints, relative to their scale. It is held to the tolerance.
  double residual;
} dualstep_progress;

// Why a call was refused. Start from `DUALSTEP_ERROR_INIT`. Any call takes null instead, and
// a call that succeeds leaves it alone.
typedef struct dualstep_error {
  // The size of this struct.
  size_t size;
  // The position in the field: a vector's index or a matrix's row, from 0. Otherwise -1.
  int64_t index;
  // The column, when the field is a matrix. Otherwise -1.
  int64_t column;
  // The offending number, or NaN.
  double found;
  // The number it should have been or reached, or NaN.
  double expected;
  // The code that the call returned.
  int32_t code;
  // The name of the field or argument at fault.
  char field[36];
  // One line that says all of the above.
  char message[192];
} dualstep_error;

// An open request. Start from `DUALSTEP_REQUEST_INIT`. Its arrays lie in the solver's block and
// are valid until the next call on the solver; those that `want` does not name have length zero.
typedef struct dualstep_request {
  // The size of this struct.
  size_t size;
  // A `dualstep_want`: what is asked for.
  int32_t want;
  // Where it is asked for.
  const double *point;
  // The length of `point`.
  size_t point_length;
  // Room for a gradient.
  double *gradient;
  // The length of `gradient`.
  size_t gradient_length;
  // Room for a primal point.
  double *primal;
  // The length of `primal`.
  size_t primal_length;
  // The unit vector along which a derivative is asked for.
  const double *direction;
  // The length of `direction`.
  size_t direction_length;
  // The error that the value may have. Zero asks for the best that you can do.
  double accuracy;
  // The number of independent samples that a noisy reply is to be the mean of. At least 1.
  uint64_t batch;
  // Names the random draw of a noisy reply, and can serve as its seed. Requests with the same
  // `draw` must use the same random numbers, and all others independent ones.
  uint64_t draw;
  // The numbers to reduce, in place.
  double *buffer;
  // The length of `buffer`.
  size_t buffer_length;
} dualstep_request;

// A matrix that the host lends. Start from `DUALSTEP_MATRIX_INIT`. The description is read
// during the call alone; the arrays stay borrowed for as long as a solver uses them.
typedef struct dualstep_matrix {
  // The size of this struct.
  size_t size;
  // How the entries are stored. Default: `DUALSTEP_DENSE`.
  int32_t format;
  // `DUALSTEP_F64`, the default, or `DUALSTEP_F32`.
  int32_t element;
  // The number of rows.
  size_t rows;
  // The number of columns.
  size_t columns;
  // Entry (i, j) is `values[i * row_stride + j * column_stride]`. A sparse matrix has a value
  // for each entry, or null if they are all 1.
  const void *values;
  // In elements. When both strides are zero, the matrix is stored row after row.
  size_t row_stride;
  // In elements.
  size_t column_stride;
  // The number of entries of a sparse matrix.
  size_t entries;
  // Row or column k holds the entries from `offsets[k]` up to `offsets[k + 1]`.
  const void *offsets;
  // They count from zero and may come in any order. Repeats add up.
  const void *indices;
  // The bytes of an offset and of an index, signed or not: 4 or 8. Zero means 4.
  size_t index_size;
  // For a stored cost: if not zero, the entries are a seed and the cost is -ln(seed). With a `reg`
  // of 1, transport then balances the seed (IPF, Furness or RAS).
  int32_t is_seed;
  // A `dualstep_metric`, for points or a grid. A grid takes squared Euclidean or l1.
  int32_t metric;
  // The sources, as a dense matrix with one point to a row.
  const struct dualstep_matrix *x;
  // The targets, with as many columns.
  const struct dualstep_matrix *y;
  // A grid's cells along each of one to three axes, and then zeros. The last axis is the fastest.
  size_t shape[3];
  // The distance from cell to cell along each axis.
  double spacing[3];
} dualstep_matrix;

// Transport without regularisation: an exactly feasible plan whose cost <C, X> is proved to be
// within `eps` of the least. Start from `DUALSTEP_APPROXIMATE_TRANSPORT_INIT`.
//
// The default method tries a rounded entropic plan where `eps` is loose, and otherwise finishes
// exactly. Sinkhorn's lowers the regularisation until the proof holds. PDASTM is the
// published APDAGD route, which FPDGM and STM take too. Those three need a finite cost.
typedef struct dualstep_approximate_transport {
  // The size of this struct.
  size_t size;
  // The row sums: finite, not negative, and of any positive total.
  const double *source;
  // The length of `source`, and the cost's number of rows.
  size_t source_length;
  // The column sums, of the same total.
  const double *target;
  // The length of `target`, and the cost's number of columns.
  size_t target_length;
  // The cost, as for `dualstep_transport`. Its arrays stay borrowed.
  const struct dualstep_matrix *cost;
  // The accuracy, in the units of <C, X>: cost times mass.
  double eps;
  // A `dualstep_rescale`: what to do about totals that differ.
  int32_t rescale;
  // The most bytes that the block may take, as for `dualstep_transport`.
  size_t max_workspace;
} dualstep_approximate_transport;

// Settings that every problem shares. Start from `DUALSTEP_OPTIONS_INIT`, or pass null for the
// defaults.
typedef struct dualstep_options {
  // The size of this struct.
  size_t size;
  // A `dualstep_method`. Default: `DUALSTEP_METHOD_AUTO`.
  int32_t method;
  // A `dualstep_backend`. Default: the widest instruction set that the processor has.
  int32_t backend;
  // The relative accuracy of residuals and gap at which a solve is converged. Zero leaves
  // stopping to the host. Default: 1e-6.
  double tolerance;
  // The number of steps after which a solve reports its limit. Zero means one million.
  uint64_t max_steps;
  // The Lipschitz constant of the gradient for a method with a fixed step, or the first guess
  // of an adaptive one. Zero means the problem's own bound, and 1 as a first guess.
  double lipschitz;
  // Fixes the random numbers of a method that draws any.
  uint64_t seed;
  // If not zero, the solver is one of so many that each own a slice of the problem.
  size_t shard_count;
  // Which one it is, from zero.
  size_t shard_index;
} dualstep_options;

// A dense matrix that receives an output. Start from `DUALSTEP_OUTPUT_INIT`.
typedef struct dualstep_output {
  // The size of this struct.
  size_t size;
  // `DUALSTEP_F64`, the default, or `DUALSTEP_F32`.
  int32_t element;
  // The number of rows.
  size_t rows;
  // The number of columns.
  size_t columns;
  // Entry (i, j) goes to `values[i * row_stride + j * column_stride]`.
  void *values;
  // In elements. When both strides are zero, the matrix is stored row after row.
  size_t row_stride;
  // In elements.
  size_t column_stride;
} dualstep_output;

// The exact cost, bound and residual of the plan. Start from `DUALSTEP_TRANSPORT_SUMMARY_INIT`.
typedef struct dualstep_transport_summary {
  // The size of this struct.
  size_t size;
  // <C, X>.
  double cost;
  // The model's objective, such as <C, X> + reg * sum X ln X.
  double objective;
  // The dual value of the potentials: a lower bound on the optimum.
  double bound;
  // The l1 error of both margins, over the mass. For an unbalanced plan it is their distance from
  // the margins that the potentials call for.
  double residual;
  // The mass that is moved.
  double mass;
  // What the source was multiplied by to make the totals agree.
  double source_scale;
  // What the target was multiplied by to make the totals agree.
  double target_scale;
  // After `DUALSTEP_INFEASIBLE`: a row among those whose weight forbidden pairs keep from
  // leaving. Otherwise -1.
  int64_t infeasible_row;
  // After `DUALSTEP_INFEASIBLE`: a column among those that forbidden pairs keep from being
  // filled. Otherwise -1. One of the two is set.
  int64_t infeasible_column;
} dualstep_transport_summary;

// Pairs each row or each column, whichever are fewer, with its own one of the others, at the least
// total cost, which is the objective. Start from `DUALSTEP_ASSIGNMENT_INIT`.
typedef struct dualstep_assignment {
  // The size of this struct.
  size_t size;
  // The cost, as for `dualstep_transport` but not a seed. A side may be empty. Its arrays stay
  // borrowed.
  const struct dualstep_matrix *cost;
  // If not zero, the largest total is sought, and it is -infinity that forbids a pair.
  int32_t maximize;
  // If not zero, `dualstep_assignment_init` checks a dense cost while it starts on it, which saves
  // one reading of it. A refusal may then have overwritten the block, and any solver in it.
  int32_t overwrite_block;
} dualstep_assignment;

// How an assignment stands. Start from `DUALSTEP_ASSIGNMENT_SUMMARY_INIT`.
typedef struct dualstep_assignment_summary {
  // The size of this struct.
  size_t size;
  // The number of pairs so far.
  size_t pairs;
  // After `DUALSTEP_INFEASIBLE`: a row of some set of rows that have too few columns between them.
  // Otherwise -1.
  int64_t infeasible_row;
  // After `DUALSTEP_INFEASIBLE`: a column of such a set of columns. Otherwise -1. One of the two
  // is set.
  int64_t infeasible_column;
} dualstep_assignment_summary;

// Assignments that are each solved on their own, and the room for their answers. Start from
// `DUALSTEP_ASSIGNMENT_BATCH_INIT`.
typedef struct dualstep_assignment_batch {
  // The size of this struct.
  size_t size;
  // An array of `count` costs, which may differ in size and in kind.
  const struct dualstep_matrix *problems;
  // The number of problems.
  size_t count;
  // If not zero, the largest totals are sought.
  int32_t maximize;
  // Gets the status of each.
  int32_t *statuses;
  // Gets the total of each.
  double *costs;
  // Gets the rows of each problem's pairs, as from `dualstep_assignment_pairs`, one problem after
  // another.
  size_t *rows;
  // Gets the columns of the same pairs.
  size_t *columns;
  // The length of `rows` and of `columns`: the sum of the problems' shorter sides.
  size_t pairs;
} dualstep_assignment_batch;

// The x that minimises the weighted sum of W(measure, x), where W is the optimal objective of
// balanced entropic transport. Start from `DUALSTEP_BARYCENTER_INIT`.
typedef struct dualstep_barycenter {
  // The size of this struct.
  size_t size;
  // A dense matrix with one measure to a row: finite, not negative, and all of one positive
  // total. It is read during the call alone.
  const struct dualstep_matrix *measures;
  // From each bin of the measures to each point of the barycenter's support, as for
  // `dualstep_transport`. A sparse cost must be `DUALSTEP_CSR`. Its arrays stay borrowed.
  const struct dualstep_matrix *cost;
  // The regularisation, in the units of the cost.
  double reg;
  // How much each measure counts, of any positive total, or null for all the same. A measure of
  // weight zero is left out.
  const double *weights;
  // The length of `weights`.
  size_t weights_length;
  // Not zero scales each measure to a total of 1. Otherwise totals that differ by more than 1e-5
  // of their size are refused, and the barycenter has the total of the first.
  int32_t normalize;
  // The most bytes that the block may take. Zero means 200 MiB, or for a stored cost four
  // kernels if that is more.
  size_t max_workspace;
  // A shard is given some of the measures with their weights, and all the rest. This is the index
  // of its first measure among those of all shards.
  size_t first_measure;
  // The number of measures of all shards. Zero means those given here.
  size_t total_measures;
} dualstep_barycenter;

// What is known of the barycenter handed back, beside its progress. Start from
// `DUALSTEP_BARYCENTER_SUMMARY_INIT`.
typedef struct dualstep_barycenter_summary {
  // The size of this struct.
  size_t size;
  // The weighted mean of <C, X> over the measures' plans X.
  double cost;
  // The total of the barycenter.
  double mass;
  // Of the factors that brought the measures to that total, the one furthest from 1.
  double scale;
  // After `DUALSTEP_INFEASIBLE`: a measure with a bin that reaches no point which the others all
  // reach. Otherwise -1.
  int64_t infeasible_measure;
  // That bin, or -1.
  int64_t infeasible_row;
  // After `DUALSTEP_INFEASIBLE` with no such bin: the point on which the plans differ most.
  // Otherwise -1.
  int64_t infeasible_column;
} dualstep_barycenter_summary;

// One of several agents on a connected graph, each with a measure of its own, who find their
// barycenter by talking to their neighbours alone. Start from `DUALSTEP_BARYCENTER_AGENT_INIT`.
//
// A step is one round, with one `DUALSTEP_WANT_EXCHANGE` request. All agents must be given the same
// `agents`, `support`, `reg`, `laplacian_norm`, `least_weight`, `accuracy` and options. No agent can
// tell alone that the network has converged, so each runs until `max_steps`.
typedef struct dualstep_barycenter_agent {
  // The size of this struct.
  size_t size;
  // Which agent this is, from 0. It sets its random numbers apart from the others'.
  size_t index;
  // The number of agents.
  size_t agents;
  // The number of this agent's neighbours.
  size_t neighbours;
  // The number of points that the barycenter lies on.
  size_t support;
  // The regularisation, in the units of the cost.
  double reg;
  // This agent's measure, of any positive total. It stays borrowed. If this and `cost` are null,
  // each round starts with a `DUALSTEP_WANT_MARGINAL` request, and the measure may be continuous.
  const double *measure;
  // The length of `measure`, and the cost's number of rows.
  size_t measure_length;
  // From the measure's bins to the support, as for `dualstep_barycenter`.
  const struct dualstep_matrix *cost;
  // At least the largest eigenvalue of the graph's Laplacian, such as twice the largest degree.
  // The smaller it is, the longer the steps. Zero means the number of agents.
  double laplacian_norm;
  // How much this agent's measure counts. Zero means 1.
  double weight;
  // At most the smallest weight of any agent. Zero means 1.
  double least_weight;
  // The error in the objective that the batches of the sampled mode are sized for. Zero means
  // that every agent is exact, and steps are longer.
  double accuracy;
} dualstep_barycenter_agent;

// One agent's share of the convergence measures. Start from `DUALSTEP_BARYCENTER_AGENT_SUMMARY_INIT`.
typedef struct dualstep_barycenter_agent_summary {
  // The size of this struct.
  size_t size;
  // This agent's share of the sum of |x_i - x_j|^2 over the edges of the graph. It can be negative.
  double disagreement;
  // The sum of the steps so far, in which the guarantee is stated.
  double step_sum;
  // The samples that it has drawn or asked for.
  uint64_t samples;
} dualstep_barycenter_agent_summary;

// Regularised transport: minimise <C, X> + reg * sum X ln X over X >= 0 with row sums `source` and
// column sums `target`. At most one of `reg_type`, `mass` and `relax` changes that model. Start
// from `DUALSTEP_TRANSPORT_INIT`.
//
// The cost's entries stay borrowed, and must not change, until the solver is dropped or updated.
// Everything else is read during the call alone.
typedef struct dualstep_transport {
  // The size of this struct.
  size_t size;
  // The row sums: finite, not negative, and of any total.
  const double *source;
  // The length of `source`, and the cost's number of rows.
  size_t source_length;
  // The column sums, of the same total unless the model is partial or unbalanced.
  const double *target;
  // The length of `target`, and the cost's number of columns.
  size_t target_length;
  // The cost C: dense, sparse, points or a grid. An entry that is +infinity or absent forbids its
  // pair.
  const struct dualstep_matrix *cost;
  // The regularisation, in the units of the cost.
  double reg;
  // A `dualstep_rescale`: what to do about totals that differ.
  int32_t rescale;
  // The potentials f of an earlier solve to start from, or null.
  const double *warm_f;
  // Its potentials g. Give both or neither.
  const double *warm_g;
  // For FPDGM, STM and PDASTM: a larger regularisation at which Sinkhorn's method finds their
  // start, or zero.
  double warm_reg;
  // A `dualstep_reg_type`: what `reg` multiplies.
  int32_t reg_type;
  // If not zero, the model is partial: only this mass is moved, and the weights are caps.
  double mass;
  // If not zero, the model is unbalanced: the sums are free, and the objective is <C, X> +
  // reg * sum (X ln X - X) + relax * (KL(row sums, source) + KL(column sums, target)).
  double relax;
  // The most bytes that the block may take. Rows of the kernel that do not fit are computed again in
  // every sweep. Zero means no limit for a stored cost, and 200 MiB for points.
  size_t max_workspace;
  // Unused.
  size_t reserved;
  // A `dualstep_criterion`: what the tolerance asks of the margins. A gravity model wants
  // `DUALSTEP_CRITERION_EACH`.
  int32_t criterion;
  // Unused.
  int32_t reserved_end;
} dualstep_transport;

// `count` transport problems of `rows` by `columns`, each solved on its own from a cold start, and
// the room for their answers. Start from `DUALSTEP_TRANSPORT_BATCH_INIT`.
typedef struct dualstep_transport_batch {
  // The size of this struct.
  size_t size;
  // The model and the data. The source, the target and the cost are each either of one problem's
  // shape, and shared by all, or `count` of them one after another. Only the rows of a dense cost
  // or of points can be stacked so.
  const struct dualstep_transport *problems;
  // The number of problems.
  size_t count;
  // The sources of each.
  size_t rows;
  // The targets of each.
  size_t columns;
  // Gets the status of each. Any of the outputs after it may be null.
  int32_t *statuses;
  // Gets the objective of each.
  double *objectives;
  // Gets <C, X> of each.
  double *costs;
  // Gets the residual of each.
  double *residuals;
  // Gets `rows` potentials for each.
  double *f;
  // Gets `columns` potentials for each. Give both or neither.
  double *g;
  // Gets the plan of each, row after row.
  double *plans;
} dualstep_transport_batch;

// S(a, b) = W(a, b) - W(a, a) / 2 - W(b, b) / 2, where W is the optimal objective of balanced
// entropic transport. Start from `DUALSTEP_SINKHORN_DIVERGENCE_INIT`.
typedef struct dualstep_sinkhorn_divergence {
  // The size of this struct.
  size_t size;
  // The weights a.
  const double *source;
  // The length of `source`, and the cost's number of rows.
  size_t source_length;
  // The weights b, of the same total.
  const double *target;
  // The length of `target`, and the cost's number of columns.
  size_t target_length;
  // The cost, as for `dualstep_transport`. Its arrays stay borrowed.
  const struct dualstep_matrix *cost;
  // The regularisation, in the units of the cost.
  double reg;
  // A `dualstep_rescale`: what to do about totals that differ.
  int32_t rescale;
  // The most bytes that the block may take, as for `dualstep_transport`.
  size_t max_workspace;
  // The cost among the sources, or null. Points then give their own, and any other cost must be
  // square and serves for all three.
  const struct dualstep_matrix *source_cost;
  // The cost among the targets. Give both or neither.
  const struct dualstep_matrix *target_cost;
} dualstep_sinkhorn_divergence;

// Exact transport: minimise <C, X> over X >= 0 with these row and column sums. Start from
// `DUALSTEP_EXACT_TRANSPORT_INIT`.
//
// The answer is a vertex. It has at most m + n - 1 entries, which are whole numbers if the weights
// are. Its potentials prove it optimal. The one method is the default.
typedef struct dualstep_exact_transport {
  // The size of this struct.
  size_t size;
  // The row sums: finite, not negative, and of any positive total.
  const double *source;
  // The length of `source`, and the cost's number of rows.
  size_t source_length;
  // The column sums, of the same total unless `mass` is set.
  const double *target;
  // The length of `target`, and the cost's number of columns.
  size_t target_length;
  // The cost, as for `dualstep_transport`. Its arrays stay borrowed.
  const struct dualstep_matrix *cost;
  // Unless zero, makes the problem partial: only this mass is moved, and the weights are caps.
  double mass;
  // A `dualstep_rescale`: what to do about totals that differ.
  int32_t rescale;
  // The most bytes that the block may take, as for `dualstep_transport`.
  size_t max_workspace;
} dualstep_exact_transport;

// Exact transport problems with dense costs, each solved on its own, and the room for their
// answers. Start from `DUALSTEP_EXACT_TRANSPORT_BATCH_INIT`.
//
// In each array the problems lie one after another. If all agree in its size, one source, target or
// cost may stand for them all.
typedef struct dualstep_exact_transport_batch {
  // The size of this struct.
  size_t size;
  // The number of problems.
  size_t count;
  // The number of sources of each.
  const size_t *rows;
  // The number of targets of each.
  const size_t *columns;
  // The row sums.
  const double *sources;
  // The length of `sources`.
  size_t sources_length;
  // The column sums.
  const double *targets;
  // The length of `targets`.
  size_t targets_length;
  // The cost matrices, each row after row. An entry of +infinity forbids its pair.
  const double *cells;
  // The length of `cells`.
  size_t cells_length;
  // A `dualstep_rescale`: what to do about totals that differ.
  int32_t rescale;
  // Gets the status of each. Any of the outputs after it may be null.
  int32_t *statuses;
  // Gets <C, X> of each.
  double *costs;
  // Gets the residual of each.
  double *residuals;
  // Gets a potential for each source.
  double *f;
  // Gets a potential for each target. Give both or neither.
  double *g;
  // Gets the rows of the plans' entries. A problem of m by n has m + n places: its entries by row
  // and then by column, and zeros after them.
  size_t *plan_rows;
  // Gets their columns.
  size_t *plan_columns;
  // Gets their values. Give all three or none.
  double *plan_values;
} dualstep_exact_transport_batch;

// Exact transport between points on a line, at the cost |x - y|^p. The least cost is the objective.
// All four arrays stay borrowed. Start from `DUALSTEP_LINE_TRANSPORT_INIT`.
typedef struct dualstep_line_transport {
  // The size of this struct.
  size_t size;
  // Where the sources are, in any order.
  const double *x;
  // The number of sources.
  size_t x_length;
  // Where the targets are.
  const double *y;
  // The number of targets.
  size_t y_length;
  // The weight of each source, or null for equal weights of total 1.
  const double *source;
  // The weight of each target, likewise.
  const double *target;
  // The power of the distance, at least 1. Zero means 2.
  double p;
  // A `dualstep_rescale`: what to do about totals that differ.
  int32_t rescale;
} dualstep_line_transport;

// The mean over unit directions of the least cost of moving the projections of x to those of y at
// |.|^p, to the power 1 / p. That distance is the objective. All the arrays stay borrowed. Start from
// `DUALSTEP_SLICED_WASSERSTEIN_INIT`.
typedef struct dualstep_sliced_wasserstein {
  // The size of this struct.
  size_t size;
  // The sources, as a dense matrix with one point to a row.
  const struct dualstep_matrix *x;
  // The targets, with as many columns.
  const struct dualstep_matrix *y;
  // The weight of each source, or null for equal weights of total 1.
  const double *source;
  // The weight of each target, likewise.
  const double *target;
  // A dense matrix with one direction to a row, of any length but zero. Null takes random ones.
  const struct dualstep_matrix *directions;
  // The number of random directions, which the seed of the options fixes. Zero means 50.
  size_t count;
  // The power of the distance, at least 1. Zero means 2.
  double p;
  // A `dualstep_rescale`: what to do about totals that differ.
  int32_t rescale;
  // If not zero, the gradient in the points is summed too.
  int32_t gradients;
} dualstep_sliced_wasserstein;

// A problem of the host's own: minimise a convex f(x) over a set Q, under linear constraints.
// Start from `DUALSTEP_CUSTOM_INIT`. The solver never sees f, Q or A: it returns
// `DUALSTEP_REQUEST`, and the host answers. The rows of A are in this order: equalities,
// inequalities, cones. The arrays here are read during the call alone.
typedef struct dualstep_custom {
  // The size of this struct.
  size_t size;
  // The length of x.
  size_t variables;
  // The number of rows with Ax = b.
  size_t equalities;
  // The number of rows with Ax <= b.
  size_t inequalities;
  // The number of rows of each second-order cone. Its b - Ax = (t, u) must have |u| <= t.
  const size_t *cones;
  // The number of cones.
  size_t cone_count;
  // Multipliers to start from, one for each row, or null.
  const double *warm;
  // An estimate of the diagonal of the dual's Hessian, one for each row, or null for ones.
  // L-BFGS and the adaptive FGM scale their steps by it.
  const double *metric;
  // What the gap is relative to. Zero means |f(x(0))|.
  double objective_scale;
  // What the equalities' Euclidean residual is relative to. Zero means its value at x(0).
  double equality_scale;
  // The same for the inequalities and cones together.
  double inequality_scale;
  // For APDSGD: the root mean square of |A (sample - x(lambda))| for one sample of x(lambda).
  double noise;
  // For APDSGD: the error in f that its batches are sized for. Any noise needs it.
  double accuracy;
} dualstep_custom;

// A player, whose state moves by dx/dt = A(t) x + B(t) u under its controls u. Start from
// `DUALSTEP_PLAYER_INIT`. The matrices are dense. One that varies is given at the ends and the
// middles of the cells: its 2 * cells + 1 samples stand one above the other, from time 0 on. The
// solver goes on reading the arrays.
typedef struct dualstep_player {
  // The size of this struct.
  size_t size;
  // A, or its samples.
  const struct dualstep_matrix *dynamics;
  // B, or its samples.
  const struct dualstep_matrix *inputs;
  // The state at time 0, with an entry for each column of A.
  const double *start;
  // The payoff sees this matrix times the end state. Null means the whole state.
  const struct dualstep_matrix *observed;
  // A lower bound for each column of B, or null.
  const double *lower;
  // An upper bound for each column of B, or null.
  const double *upper;
  // The player pays effort * |u|^2 / 2 for a unit of time. Of a running cost that the host
  // answers for, its modulus of strong convexity.
  double effort;
  // Where the player would like its observed state to end. Null means the origin.
  const double *goal;
  // It pays this times half its squared distance from there.
  double goal_weight;
  // Of a terminal cost that the host answers for, the modulus of strong convexity or concavity
  // in this player's end state. Zero means none.
  double modulus;
  // A bound on the norm of the terminal cost's gradient in this player's end state, wherever
  // the two can end. The running certificate needs it. Zero means none.
  double slope;
} dualstep_player;

// A zero-sum game of two linear systems, with controls that are functions of time. Start from
// `DUALSTEP_GAME_INIT`. The pursuer minimises and the evader maximises F(u, v) + Phi(x, y), where
// x and y are their observed end states. The built-in Phi is chase * |x - y|^2 / 2, plus what the
// pursuer pays for its goal, less what the evader pays for its own. The gap bounds what the two
// could gain together by deviating from the controls handed back.
typedef struct dualstep_game {
  // The size of this struct.
  size_t size;
  // The player who minimises.
  const struct dualstep_player *pursuer;
  // The player who maximises.
  const struct dualstep_player *evader;
  // The length of the game in time.
  double horizon;
  // The number of equal intervals on which the controls are constant. Zero means 100.
  size_t cells;
  // The evader's `goal_weight` must exceed it, or Phi would not be concave in y. Zero means 1.
  double chase;
  // A `dualstep_running_cost`: who answers for F. Default: the solver.
  int32_t running;
  // Nonzero if the host answers for Phi.
  int32_t host_terminal;
  // The steps of dual averages shrink as this grows. Zero takes it from the slopes and moduli.
  double damping;
  // The share of the evader's multipliers in the norm of dual averages. Zero means 0.5.
  double balance;
  // What the gap is relative to. Zero means the larger in size of the first payoff and the last.
  double payoff_scale;
} dualstep_game;

// What a game reports beside its progress. Start from `DUALSTEP_GAME_SUMMARY_INIT`. A value that
// does not apply is NaN.
typedef struct dualstep_game_summary {
  // The size of this struct.
  size_t size;
  // The `dualstep_method` that runs.
  int32_t method;
  // The running certificate: a bound on the gap of the mean controls, which needs both slopes.
  double running_gap;
  // The linearised certificate of the mean controls, as of the last check.
  double mean_gap;
  // That of the latest controls.
  double latest_gap;
  // The constants of an extrapolation method for the pursuer's and the evader's multipliers.
  double lipschitz[2];
} dualstep_game_summary;

// Minimise c'x subject to row_lower <= Ax <= row_upper and lower <= x <= upper. Start from
// `DUALSTEP_LINPROG_INIT`. Any bound may be infinite, and one of size 1e20 or more counts as
// that. The solver goes on reading the arrays of `a`, but no others.
typedef struct dualstep_linprog {
  // The size of this struct.
  size_t size;
  // The cost c of each variable.
  const double *cost;
  // The length of x, of `cost` and of the bounds on x.
  size_t cost_length;
  // The matrix, dense or sparse. It may have no rows.
  const struct dualstep_matrix *a;
  // A lower bound for each row of Ax. Null means none.
  const double *row_lower;
  // An upper bound for each row of Ax. Null means none.
  const double *row_upper;
  // Lower bounds on x. Null means zeros.
  const double *lower;
  // Upper bounds on x. Null means none.
  const double *upper;
  // The `dualstep_form` that potential reduction works on. Default: `DUALSTEP_FORM_SELF_DUAL`.
  int32_t form;
  // An x for PDHG to start from, or null.
  const double *warm_x;
  // Multipliers for PDHG to start from, one for each row, or null.
  const double *warm_multipliers;
} dualstep_linprog;

// Minimise f(x) + l1 |x|_1 over a simple domain, where the host evaluates f. Start from
// `DUALSTEP_MINIMIZE_INIT`; a zero always means the default. The domain is everywhere, a box, a
// ball or the simplex, and the solver goes on reading its arrays. Every method but the adaptive
// gradient method needs the options' `lipschitz` and a convex f. Of those, only finite differences
// on exact replies can say that they converged. The tolerance is absolute.
typedef struct dualstep_minimize {
  // The size of this struct.
  size_t size;
  // The first point. It is moved into the domain.
  const double *start;
  // The length of x, and of every array here.
  size_t start_length;
  // A `dualstep_oracle`: the most that the host can say about f. Default: its gradient.
  int32_t oracle;
  // A `dualstep_setup`: the geometry of the steps. Default: Euclidean.
  int32_t setup;
  // Lower bounds on x, which may be infinite, or null.
  const double *lower;
  // Upper bounds on x, which may be infinite, or null.
  const double *upper;
  // The centre of a ball in which x must lie, or null.
  const double *center;
  // The radius of that ball.
  double ball_radius;
  // Nonzero if x must be on the simplex.
  int32_t simplex;
  // Nonzero if replies are the same at any accuracy, so that none need be asked for twice.
  int32_t exact;
  // The weight of |x|_1.
  double l1;
  // R, a bound on the distance from the start to a solution. Default: what the domain implies.
  // The entropy set-up always derives it from the start.
  double radius;
  // The modulus of strong convexity. It makes SIGM, ARDD and RDD restart.
  double strong_convexity;
  // The root mean square error of one sample of the gradient.
  double noise;
  // The error of a reply that neither a batch nor a finer accuracy removes.
  double bias;
  // The samples in each reply. Restarts may ask for more. Default: 1.
  uint64_t batch;
  // A factor on the batches that restarts ask for. Below 1 it voids their guarantee. Default: 1.
  double batch_scale;
  // SIGM's p in [1, 2]. Default: 2, or 1 with bias, or noise and no restarts.
  double exponent;
  // The probability with which SIGM's restarts may miss their bound. By default they bound
  // the expected gap instead.
  double risk;
  // The distance between the two points of a difference. Default: 2 sqrt(bias / lipschitz).
  double smoothing;
  // A factor on `DUALSTEP_PUBLISHED_STEP`. Default: for ARDD and RDD, one that works in practice.
  double step_scale;
} dualstep_minimize;

// What a minimisation reports beside its progress. Start from `DUALSTEP_MINIMIZE_SUMMARY_INIT`.
typedef struct dualstep_minimize_summary {
  // The size of this struct.
  size_t size;
  // The `dualstep_method` that runs.
  int32_t method;
  // The theorem's bound on the expected gap, or NaN where none applies. With restarts it is of
  // the end of the last stage. It is only as true as the constants that were given.
  double guarantee;
  // The Lipschitz constant. Of the adaptive method, the one that led to the point handed back.
  double lipschitz;
  // The sum of the batches that the method has been given.
  uint64_t samples;
  // The finished stages of a method that restarts.
  uint64_t stages;
  // The steps of each stage, or zero.
  uint64_t stage_steps;
} dualstep_minimize_summary;

// Minimise a smooth convex f(x) over x >= 0, by potential reduction. Start from
// `DUALSTEP_ORTHANT_INIT`. With `a`, f is |Ax - b|^2. Without it f is the host's, who answers
// `DUALSTEP_WANT_VALUE` and `DUALSTEP_WANT_GRADIENT`, always at points x > 0. The solver goes on
// reading the arrays of `a`, but no others.
typedef struct dualstep_orthant {
  // The size of this struct.
  size_t size;
  // The length of x, of `start` and of `metric`.
  size_t variables;
  // The last so many variables may have either sign. With any, the bound rises only if there
  // is a `radius`.
  size_t free;
  // The A of least squares, in any format, or null.
  const struct dualstep_matrix *a;
  // The b of least squares.
  const double *b;
  // The length of `b` and of `direction`.
  size_t b_length;
  // For least squares, an h with A'h > 0, which lets the bound rise sooner. Null means ones.
  const double *direction;
  // The point to start from, positive except in its free variables. Null means ones, which for
  // least squares are scaled to the data.
  const double *start;
  // An estimate of the diagonal of the Hessian, up to a factor. Null means the squared norms of
  // the columns of a stored A, and otherwise ones.
  const double *metric;
  // A number that is surely at most the minimum. The certificate rests on it.
  double lower_bound;
  // A number that is surely at least the 1-norm of some minimiser. Zero means none.
  double radius;
  // The weight of the objective in the potential. It must exceed the number n of positive
  // variables. Zero means 10n.
  double rho;
  // The gap is relative to |f(x)|, or to this if it is larger. Zero means the tolerance times
  // |b|^2 for least squares; otherwise the tolerance times the first gap, but at most 1.
  double objective_scale;
} dualstep_orthant;

// Personalised PageRank: the probability vector p = a r + (1 - a) P'p. Start from
// `DUALSTEP_PAGERANK_INIT`. P follows the edges in proportion to their weights, and a node without
// any restarts. The residual bounds the l1 distance from the ranks handed back to p.
typedef struct dualstep_pagerank {
  // The size of this struct.
  size_t size;
  // A square sparse matrix, whose entry (i, j) weighs the edge from i to j. The solver goes on
  // reading its arrays.
  const struct dualstep_matrix *graph;
  // r, up to a factor: a weight for each node. Null means that the walk restarts anywhere.
  const double *restart;
  // a, which is 1 less the damping factor. Zero means 0.15.
  double restart_probability;
  // Ranks to start from, up to a factor, or null.
  const double *warm;
} dualstep_pagerank;

// The x nearest a prior that meets linear constraints, second-order cones and bounds. Start
// from `DUALSTEP_PROJECT_INIT`, and leave null whatever you do not need. The constraints are
// numbered in the order of their multipliers: equalities, inequalities, rows of cones, total.
// The solver goes on reading `prior`, `lower`, `upper` and the arrays of the matrices.
typedef struct dualstep_project {
  // The size of this struct.
  size_t size;
  // The point to stay near.
  const double *prior;
  // The length of x, of `prior` and of the bounds.
  size_t prior_length;
  // A `dualstep_divergence`. Default: `DUALSTEP_DIVERGENCE_KL`.
  int32_t divergence;
  // The matrix of the equalities Ax = b.
  const struct dualstep_matrix *a_eq;
  // Their targets.
  const double *b_eq;
  // The length of `b_eq`.
  size_t b_eq_length;
  // The matrix of the inequalities Ax <= b.
  const struct dualstep_matrix *a_ub;
  // Their limits.
  const double *b_ub;
  // The length of `b_ub`.
  size_t b_ub_length;
  // The matrix of the second-order cones. The b - Ax = (t, u) of each must have |u| <= t.
  const struct dualstep_matrix *a_cone;
  // Their offsets.
  const double *b_cone;
  // The length of `b_cone`.
  size_t b_cone_length;
  // The number of rows of each cone.
  const size_t *cones;
  // The number of cones.
  size_t cone_count;
  // Lower bounds on x. Null means zeros. Only a Euclidean projection can go below zero.
  const double *lower;
  // Upper bounds on x, which may be infinite. Null means none.
  const double *upper;
  // The sum that x must have. Zero leaves it free.
  double total;
  // Multipliers to start from if they are better than zeros, one for each constraint.
  const double *warm;
} dualstep_project;

// The x that minimises |Ax - b|^2/2 + l1 |x|_1 + l2 |x - p|^2/2, or |Ax - b|^2/2 + kl KL(x, p).
// Start from `DUALSTEP_REGRESS_INIT`, and leave zero whatever you do not need. The solver goes on
// reading `prior`, `b_ub` and the arrays of the matrices.
typedef struct dualstep_regress {
  // The size of this struct.
  size_t size;
  // The design, dense or sparse, with a row for each sample.
  const struct dualstep_matrix *a;
  // The response.
  const double *b;
  // The length of `b` and of `weights`.
  size_t b_length;
  // The weight of the sum of |x|.
  double l1;
  // The weight of half the squared distance from the prior.
  double l2;
  // The weight of the sum of x ln(x/p) - x + p, which keeps x >= 0. It excludes `l1` and `l2`.
  double kl;
  // One number for each column. Null means zeros, or with `kl` equal shares of the total, or
  // else ones.
  const double *prior;
  // The sum that x must have, with `kl` or `DUALSTEP_LOSS_LARGEST`. Zero leaves it free.
  double total;
  // Unless zero, the sum may also be below the total.
  int32_t at_most;
  // Unless zero, x >= 0.
  int32_t nonneg;
  // Unless zero, a constant without a penalty is added to Ax.
  int32_t intercept;
  // A `dualstep_loss`. Default: `DUALSTEP_LOSS_SQUARES`.
  int32_t loss;
  // The noise level of `DUALSTEP_LOSS_BOUNDED`. Zero asks for Ax = b.
  double noise;
  // What each squared miss is multiplied by. Null means ones.
  const double *weights;
  // The dense matrix of a few side constraints Cx <= d, or null. They need `l2`.
  const struct dualstep_matrix *a_ub;
  // Their limits.
  const double *b_ub;
  // The length of `b_ub`.
  size_t b_ub_length;
  // An x to start from, or null.
  const double *warm;
} dualstep_regress;

// The numbers that go with a regression's x. Start from `DUALSTEP_REGRESS_SUMMARY_INIT`.
typedef struct dualstep_regress_summary {
  // The size of this struct.
  size_t size;
  // The `dualstep_method` in charge, which is never `DUALSTEP_METHOD_AUTO`.
  int32_t method;
  // The constant to add to Ax. It is zero unless an intercept was asked for.
  double intercept;
  // |Ax + intercept - b|, each square multiplied by its weight. Beyond 1e154 it is infinite.
  double misfit;
  // With `DUALSTEP_LOSS_BOUNDED`, the multiple of the penalties at which the squared loss has
  // the same x: infinite if the prior itself fits. With another loss, 1.
  double penalty_factor;
} dualstep_regress_summary;

// A graph with features, and judgments of its nodes. Start from `DUALSTEP_QUERY_INIT`. The
// descriptions are read during the call alone, and the arrays stay borrowed. Queries may share any
// of them. An error's `index` is the query, and its `column` the position within the field.
typedef struct dualstep_query {
  // The size of this struct.
  size_t size;
  // `DUALSTEP_CSR`: row i lists the edges that leave node i. Its values are not read.
  const struct dualstep_matrix *graph;
  // A dense row for each node, not negative. Their weighted sums say where the walk restarts.
  const struct dualstep_matrix *node_features;
  // A dense row for each stored edge, not negative. Their weighted sums weigh the edges.
  const struct dualstep_matrix *edge_features;
  // The nodes at which the walk can restart. Null means all.
  const uint32_t *seeds;
  // The length of `seeds`.
  size_t seed_count;
  // Pairs of nodes, one after another. The first of a pair should rank above the second.
  const uint32_t *preferences;
  // The number of pairs.
  size_t preference_count;
} dualstep_query;

// Learn the weights of features so that PageRank agrees with judgments. Start from
// `DUALSTEP_SUPERVISED_PAGERANK_INIT`. The weights are those of the node features, then those of
// the edge features. The loss is the mean over the queries of the sum of
// max(p_worse - p_better, 0)^2. It is minimised over a ball of positive weights. The options'
// `tolerance` and `lipschitz` refer to the loss over `loss_scale`.
typedef struct dualstep_supervised_pagerank {
  // The size of this struct.
  size_t size;
  // An array of queries, which must all have the same features.
  const struct dualstep_query *queries;
  // The length of `queries`.
  size_t query_count;
  // 1 less the damping factor. Zero means 0.15.
  double restart_probability;
  // The centre of the ball, and the first weights. Null means ones.
  const double *center;
  // The radius of the ball, below the least entry of the centre. Zero means 0.9 times that entry.
  double ball_radius;
  // What the loss is relative to. Zero means its value at the centre.
  double loss_scale;
} dualstep_supervised_pagerank;

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// The name of a return code, such as "step_limit" or "error_shape". Zero is "converged", and a
// code that does not exist is "unknown".
const char *dualstep_code_name(int32_t code);

// The name of a method, such as "pdastm", or null if there is none. Methods are numbered from
// zero without gaps, so a loop can list them.
const char *dualstep_method_name(int32_t method);

// The name of the instruction set that `backend` runs on here, such as "avx2" for
// `DUALSTEP_BACKEND_AUTO`, or null if the processor lacks it.
const char *dualstep_backend_name(int32_t backend);

// The version of the library, such as "1.2.3".
const char *dualstep_version(void);

// Does one bounded piece of work and returns the status. After the end, or while a request is
// unanswered, it does nothing and repeats the status.
int32_t dualstep_step(struct dualstep_solver *solver);

// Steps until the status is other than `DUALSTEP_RUNNING`, but at most `steps` times.
int32_t dualstep_advance(struct dualstep_solver *solver, uint64_t steps);

// Steps until the status is other than `DUALSTEP_RUNNING`.
int32_t dualstep_solve(struct dualstep_solver *solver);

// Replaces the running estimates in the progress by the exact values at the point that the
// outputs return, and returns the status. It does not alter the course of the solve. A
// problem that only the host can evaluate returns `DUALSTEP_REQUEST`: reply, and call this again.
int32_t dualstep_certify(struct dualstep_solver *solver);

// Reads the progress as of the last step, in constant time.
int32_t dualstep_get_progress(const struct dualstep_solver *solver,
                              struct dualstep_progress *progress);

// Changes the tolerance and the step limit, which mean what they do in `dualstep_options`. A
// solve that has ended goes on from where it stands, unless it was proved infeasible or unbounded.
int32_t dualstep_set_limits(struct dualstep_solver *solver,
                            double tolerance,
                            uint64_t max_steps,
                            struct dualstep_error *error);

// Reads the open request, after `DUALSTEP_REQUEST`.
int32_t dualstep_get_request(struct dualstep_solver *solver, struct dualstep_request *request);

// Answers the open request with `value` and whatever was written to its arrays. A reply that is
// not finite is refused, and the request stays open. A reduction is taken as it is.
int32_t dualstep_reply(struct dualstep_solver *solver, double value, struct dualstep_error *error);

// The bytes that `dualstep_approximate_transport_init` needs. No array is read.
int32_t dualstep_approximate_transport_size(const struct dualstep_approximate_transport *problem,
                                            const struct dualstep_options *options,
                                            size_t *bytes,
                                            struct dualstep_error *error);

// Checks every number and starts a solver in `block`.
int32_t dualstep_approximate_transport_init(const struct dualstep_approximate_transport *problem,
                                            const struct dualstep_options *options,
                                            void *block,
                                            size_t bytes,
                                            struct dualstep_solver **solver,
                                            struct dualstep_error *error);

// Writes as many rows of the plan as `out` has, from `first_row` on. This and the other readers can
// be called after any step, and may then take a few passes over the cost.
int32_t dualstep_approximate_transport_plan(struct dualstep_solver *solver,
                                            size_t first_row,
                                            const struct dualstep_output *out,
                                            struct dualstep_error *error);

// As `dualstep_transport_plan_entries`. A plan that has been rounded is dense, so give it a `least`
// above zero.
int32_t dualstep_approximate_transport_plan_entries(struct dualstep_solver *solver,
                                                    double least,
                                                    size_t *rows,
                                                    size_t *columns,
                                                    double *values,
                                                    size_t room,
                                                    size_t *count,
                                                    struct dualstep_error *error);

// Writes the potentials of the bound, which have f[i] + g[j] <= C[i][j]. That of an empty bin is
// -infinity.
int32_t dualstep_approximate_transport_potentials(struct dualstep_solver *solver,
                                                  double *f,
                                                  size_t f_length,
                                                  double *g,
                                                  size_t g_length,
                                                  struct dualstep_error *error);

// Reads the exact cost, bound and residual of the plan. Its objective is its cost, and the bound is
// on the unregularised optimum.
int32_t dualstep_approximate_transport_get_summary(struct dualstep_solver *solver,
                                                   struct dualstep_transport_summary *summary,
                                                   struct dualstep_error *error);

// The bytes that `dualstep_round_plan` needs for a plan of this shape.
int32_t dualstep_round_plan_size(size_t rows,
                                 size_t columns,
                                 size_t *bytes,
                                 struct dualstep_error *error);

// Rounds a dense plan that is not negative onto exact margins, moving it by at most twice its l1
// margin error. Entries that were zero may become positive.
int32_t dualstep_round_plan(const double *source,
                            size_t source_length,
                            const double *target,
                            size_t target_length,
                            const struct dualstep_matrix *plan,
                            void *block,
                            size_t bytes,
                            const struct dualstep_output *out,
                            struct dualstep_error *error);

// The bytes that `dualstep_assignment_init` needs. They depend on a dense cost's strides too.
// No array is read.
int32_t dualstep_assignment_size(const struct dualstep_assignment *problem,
                                 const struct dualstep_options *options,
                                 size_t *bytes,
                                 struct dualstep_error *error);

// Checks every number and starts a solver in `block`.
int32_t dualstep_assignment_init(const struct dualstep_assignment *problem,
                                 const struct dualstep_options *options,
                                 void *block,
                                 size_t bytes,
                                 struct dualstep_solver **solver,
                                 struct dualstep_error *error);

// Takes a new cost of the same kind and shape, and starts from the current potentials. The
// counts start again.
int32_t dualstep_assignment_update(struct dualstep_solver *solver,
                                   const struct dualstep_assignment *problem,
                                   struct dualstep_error *error);

// Writes the row and the column of each pair so far, by rising row. `length` is that of the shorter
// side, and the places that are left over get `SIZE_MAX`.
int32_t dualstep_assignment_pairs(struct dualstep_solver *solver,
                                  size_t *rows,
                                  size_t *columns,
                                  size_t length,
                                  struct dualstep_error *error);

// Writes potentials with f[i] + g[j] <= C[i][j], of which those of a longer side are at most zero.
// Their sum is the bound. When maximising, both inequalities turn round.
int32_t dualstep_assignment_potentials(struct dualstep_solver *solver,
                                       double *f,
                                       size_t f_length,
                                       double *g,
                                       size_t g_length,
                                       struct dualstep_error *error);

// Reads the number of pairs, and what makes the problem infeasible.
int32_t dualstep_assignment_get_summary(struct dualstep_solver *solver,
                                        struct dualstep_assignment_summary *summary,
                                        struct dualstep_error *error);

// The bytes that `dualstep_assignment_batch_solve` needs with a pool of so many threads, or 1.
int32_t dualstep_assignment_batch_size(const struct dualstep_assignment_batch *batch,
                                       const struct dualstep_options *options,
                                       size_t threads,
                                       size_t *bytes,
                                       struct dualstep_error *error);

// Checks every number of every problem, and then solves them all: on the threads of `pool`, or on
// this one if that is null. The bits are the same either way. A refusal has the problem's place as
// its index, and the position within the problem as its column.
int32_t dualstep_assignment_batch_solve(const struct dualstep_assignment_batch *batch,
                                        const struct dualstep_options *options,
                                        const struct dualstep_pool *pool,
                                        void *block,
                                        size_t bytes,
                                        struct dualstep_error *error);

// The bytes that `dualstep_barycenter_init` needs. No array is read, so they may still be null.
int32_t dualstep_barycenter_size(const struct dualstep_barycenter *problem,
                                 const struct dualstep_options *options,
                                 size_t *bytes,
                                 struct dualstep_error *error);

// Checks every number and starts a solver in `block`. A shard refuses bad numbers in its first
// reply instead, so that all shards end together.
int32_t dualstep_barycenter_init(const struct dualstep_barycenter *problem,
                                 const struct dualstep_options *options,
                                 void *block,
                                 size_t bytes,
                                 struct dualstep_solver **solver,
                                 struct dualstep_error *error);

// Takes a new problem of the same shape and kind of cost, and goes on from the current potentials.
// The counts start again.
int32_t dualstep_barycenter_update(struct dualstep_solver *solver,
                                   const struct dualstep_barycenter *problem,
                                   struct dualstep_error *error);

// Copies the barycenter. This and the other readers can be called after any step. The first after a
// step that was not certified takes one pass over the cost for each measure. Shards take that pass
// together, so they refuse this and the summary until they are certified.
int32_t dualstep_barycenter_x(struct dualstep_solver *solver,
                              double *x,
                              size_t length,
                              struct dualstep_error *error);

// Writes the potentials of a measure that has weight, whose plan is exp((f_i + g_j - C_ij) / reg).
// They are -inf at its empty bins, and at points that some measure cannot reach. A shard writes
// those of its own measures, numbered among all.
int32_t dualstep_barycenter_potentials(struct dualstep_solver *solver,
                                       size_t measure,
                                       double *f,
                                       size_t f_length,
                                       double *g,
                                       size_t g_length,
                                       struct dualstep_error *error);

// Writes the cost, the totals, and the bin at fault if the problem is infeasible.
int32_t dualstep_barycenter_get_summary(struct dualstep_solver *solver,
                                        struct dualstep_barycenter_summary *summary,
                                        struct dualstep_error *error);

// The bytes that `dualstep_barycenter_agent_init` needs. No array is read.
int32_t dualstep_barycenter_agent_size(const struct dualstep_barycenter_agent *problem,
                                       const struct dualstep_options *options,
                                       size_t *bytes,
                                       struct dualstep_error *error);

// Checks every number and starts a solver in `block`.
int32_t dualstep_barycenter_agent_init(const struct dualstep_barycenter_agent *problem,
                                       const struct dualstep_options *options,
                                       void *block,
                                       size_t bytes,
                                       struct dualstep_solver **solver,
                                       struct dualstep_error *error);

// Copies this agent's estimate of the barycenter, of total 1. It is uniform before the first round.
int32_t dualstep_barycenter_agent_x(struct dualstep_solver *solver,
                                    double *x,
                                    size_t length,
                                    struct dualstep_error *error);

// Copies this agent's multipliers, one for each point. Over all agents they sum to zero.
int32_t dualstep_barycenter_agent_multipliers(struct dualstep_solver *solver,
                                              double *multipliers,
                                              size_t length,
                                              struct dualstep_error *error);

// Writes the quantities that the convergence theorem bounds.
int32_t dualstep_barycenter_agent_get_summary(struct dualstep_solver *solver,
                                              struct dualstep_barycenter_agent_summary *summary,
                                              struct dualstep_error *error);

// The bytes that `dualstep_transport_batch_solve` needs with a pool of so many threads, or 1.
int32_t dualstep_transport_batch_size(const struct dualstep_transport_batch *batch,
                                      const struct dualstep_options *options,
                                      size_t threads,
                                      size_t *bytes,
                                      struct dualstep_error *error);

// Checks every number of every problem, and then solves them all: on the threads of `pool`, or on
// this one if that is null. The bits are the same either way.
int32_t dualstep_transport_batch_solve(const struct dualstep_transport_batch *batch,
                                       const struct dualstep_options *options,
                                       const struct dualstep_pool *pool,
                                       void *block,
                                       size_t bytes,
                                       struct dualstep_error *error);

// The bytes that `dualstep_sinkhorn_divergence_init` needs. No array is read.
int32_t dualstep_sinkhorn_divergence_size(const struct dualstep_sinkhorn_divergence *problem,
                                          const struct dualstep_options *options,
                                          size_t *bytes,
                                          struct dualstep_error *error);

// Checks every number and starts a solver in `block`.
int32_t dualstep_sinkhorn_divergence_init(const struct dualstep_sinkhorn_divergence *problem,
                                          const struct dualstep_options *options,
                                          void *block,
                                          size_t bytes,
                                          struct dualstep_solver **solver,
                                          struct dualstep_error *error);

// Takes a new problem of the same shape and kind of cost, and goes on from the current potentials.
// The counts start again.
int32_t dualstep_sinkhorn_divergence_update(struct dualstep_solver *solver,
                                            const struct dualstep_sinkhorn_divergence *problem,
                                            struct dualstep_error *error);

// Writes the divergence. This and the other readers can be called after any step, and may then take
// a pass over each cost.
int32_t dualstep_sinkhorn_divergence_value(struct dualstep_solver *solver,
                                           double *value,
                                           struct dualstep_error *error);

// Writes the gradient in the weights, for changes that keep the totals equal. It is finite at empty
// bins too.
int32_t dualstep_sinkhorn_divergence_weight_gradients(struct dualstep_solver *solver,
                                                      double *source,
                                                      size_t source_length,
                                                      double *target,
                                                      size_t target_length,
                                                      struct dualstep_error *error);

// Writes the gradient in the points of a `DUALSTEP_POINTS` cost.
int32_t dualstep_sinkhorn_divergence_point_gradients(struct dualstep_solver *solver,
                                                     const struct dualstep_output *x,
                                                     const struct dualstep_output *y,
                                                     struct dualstep_error *error);

// The bytes that `dualstep_exact_transport_init` needs. No array is read.
int32_t dualstep_exact_transport_size(const struct dualstep_exact_transport *problem,
                                      const struct dualstep_options *options,
                                      size_t *bytes,
                                      struct dualstep_error *error);

// Checks every number and starts a solver in `block`.
int32_t dualstep_exact_transport_init(const struct dualstep_exact_transport *problem,
                                      const struct dualstep_options *options,
                                      void *block,
                                      size_t bytes,
                                      struct dualstep_solver **solver,
                                      struct dualstep_error *error);

// Takes a new problem of the same shape, model and kind of cost, and goes on from the last basis.
// The counts start again.
int32_t dualstep_exact_transport_update(struct dualstep_solver *solver,
                                        const struct dualstep_exact_transport *problem,
                                        struct dualstep_error *error);

// Takes new weights for the same cost, and goes on from the last basis. The counts start again.
int32_t dualstep_exact_transport_set_weights(struct dualstep_solver *solver,
                                             const double *source,
                                             size_t source_length,
                                             const double *target,
                                             size_t target_length,
                                             struct dualstep_error *error);

// Writes as many rows of the plan as `out` has, from `first_row` on. This and the other readers can
// be called after any step. Before the end the plan may lack some mass.
int32_t dualstep_exact_transport_plan(struct dualstep_solver *solver,
                                      size_t first_row,
                                      const struct dualstep_output *out,
                                      struct dualstep_error *error);

// Writes the row, the column and the value of each entry of the plan that is above `least`, by row
// and then by column, for as long as there is `room`. `count` gets their number, which is below
// m + n.
int32_t dualstep_exact_transport_plan_entries(struct dualstep_solver *solver,
                                              double least,
                                              size_t *rows,
                                              size_t *columns,
                                              double *values,
                                              size_t room,
                                              size_t *count,
                                              struct dualstep_error *error);

// Writes finite potentials with f[i] + g[j] <= C[i][j], which at the optimum is an equality wherever
// the plan has an entry. An empty bin gets the largest that is feasible. For a partial plan the
// largest g is 0.
int32_t dualstep_exact_transport_potentials(struct dualstep_solver *solver,
                                            double *f,
                                            size_t f_length,
                                            double *g,
                                            size_t g_length,
                                            struct dualstep_error *error);

// Reads the certified figures of the plan. Its objective is its cost. Before the end this takes a
// pass over the cost.
int32_t dualstep_exact_transport_get_summary(struct dualstep_solver *solver,
                                             struct dualstep_transport_summary *summary,
                                             struct dualstep_error *error);

// The bytes that `dualstep_exact_transport_batch_solve` needs with a pool of so many threads, or 1.
// Of the arrays, only `rows` and `columns` are read.
int32_t dualstep_exact_transport_batch_size(const struct dualstep_exact_transport_batch *batch,
                                            const struct dualstep_options *options,
                                            size_t threads,
                                            size_t *bytes,
                                            struct dualstep_error *error);

// Checks every number of every problem, and then solves them all: on the threads of `pool`, or on
// this one if that is null. The bits are the same either way. An error's index is that of the
// problem, and its column is the position in that problem's array.
int32_t dualstep_exact_transport_batch_solve(const struct dualstep_exact_transport_batch *batch,
                                             const struct dualstep_options *options,
                                             const struct dualstep_pool *pool,
                                             void *block,
                                             size_t bytes,
                                             struct dualstep_error *error);

// The bytes that `dualstep_line_transport_init` needs. No array is read.
int32_t dualstep_line_transport_size(const struct dualstep_line_transport *problem,
                                     const struct dualstep_options *options,
                                     size_t *bytes,
                                     struct dualstep_error *error);

// Checks every number and starts a solver in `block`.
int32_t dualstep_line_transport_init(const struct dualstep_line_transport *problem,
                                     const struct dualstep_options *options,
                                     void *block,
                                     size_t bytes,
                                     struct dualstep_solver **solver,
                                     struct dualstep_error *error);

// Writes the first `room` entries of the plan, from left to right, and the `count` of them all. That
// is less than the number of points, and zero until the last step.
int32_t dualstep_line_transport_plan(struct dualstep_solver *solver,
                                     size_t *rows,
                                     size_t *columns,
                                     double *values,
                                     size_t room,
                                     size_t *count,
                                     struct dualstep_error *error);

// Writes potentials with f[i] + g[j] <= |x[i] - y[j]|^p, and equality on the plan.
int32_t dualstep_line_transport_potentials(struct dualstep_solver *solver,
                                           double *f,
                                           size_t f_length,
                                           double *g,
                                           size_t g_length,
                                           struct dualstep_error *error);

// Writes as many rows of the plan as `out` has, from `first_row` on. It is fastest when `out`
// lies in memory as the cost does.
//
// This and the other readers can be called after any step. The first after a step that was not
// certified takes one pass over the cost, as `dualstep_certify` does.
int32_t dualstep_transport_plan(struct dualstep_solver *solver,
                                size_t first_row,
                                const struct dualstep_output *out,
                                struct dualstep_error *error);

// Writes the potentials, with X[i][j] = exp((f[i] + g[j] - C[i][j]) / reg), or
// max(f[i] + g[j] - C[i][j], 0) / reg under the squared norm. That of an empty bin is -infinity.
// FPDGM, STM and PDASTM hand back a mean of such plans, and the potentials of their bound.
int32_t dualstep_transport_potentials(struct dualstep_solver *solver,
                                      double *f,
                                      size_t f_length,
                                      double *g,
                                      size_t g_length,
                                      struct dualstep_error *error);

// Reads the exact cost, bound and residual of the plan.
int32_t dualstep_transport_get_summary(struct dualstep_solver *solver,
                                       struct dualstep_transport_summary *summary,
                                       struct dualstep_error *error);

// Writes the row, the column and the value of each entry of the plan that is above `least`, in no
// set order, for as long as there is `room`. `count` gets how many there are, so a call with no room
// counts them. An entry below 1e-20 of its row's largest may be left out.
int32_t dualstep_transport_plan_entries(struct dualstep_solver *solver,
                                        double least,
                                        size_t *rows,
                                        size_t *columns,
                                        double *values,
                                        size_t room,
                                        size_t *count,
                                        struct dualstep_error *error);

// out = X * values, without forming X. `values` is dense, with a row for each target.
int32_t dualstep_transport_apply(struct dualstep_solver *solver,
                                 const struct dualstep_matrix *values,
                                 const struct dualstep_output *out,
                                 struct dualstep_error *error);

// out = transpose(X) * values, where `values` has a row for each source.
int32_t dualstep_transport_apply_transposed(struct dualstep_solver *solver,
                                            const struct dualstep_matrix *values,
                                            const struct dualstep_output *out,
                                            struct dualstep_error *error);

// Writes the gradient of the optimal objective in the weights. Where the totals must agree it holds
// for changes that keep them so. At an empty bin the entropy makes it -infinity.
int32_t dualstep_transport_weight_gradients(struct dualstep_solver *solver,
                                            double *source,
                                            size_t source_length,
                                            double *target,
                                            size_t target_length,
                                            struct dualstep_error *error);

// Writes the gradient of the optimal objective in the points of a `DUALSTEP_POINTS` cost.
int32_t dualstep_transport_point_gradients(struct dualstep_solver *solver,
                                           const struct dualstep_output *x,
                                           const struct dualstep_output *y,
                                           struct dualstep_error *error);

// The bytes that `dualstep_transport_init` needs. No array is read, so they may still be null.
int32_t dualstep_transport_size(const struct dualstep_transport *problem,
                                const struct dualstep_options *options,
                                size_t *bytes,
                                struct dualstep_error *error);

// Checks every number and starts a solver in `block`.
int32_t dualstep_transport_init(const struct dualstep_transport *problem,
                                const struct dualstep_options *options,
                                void *block,
                                size_t bytes,
                                struct dualstep_solver **solver,
                                struct dualstep_error *error);

// Takes a new problem of the same shape, model and kind of cost, and goes on from the current
// potentials unless the problem brings its own. Call it after changing the cost in place. The
// counts start again.
int32_t dualstep_transport_update(struct dualstep_solver *solver,
                                  const struct dualstep_transport *problem,
                                  struct dualstep_error *error);

// Takes new weights for the same cost, and goes on from the current potentials. This is the fast
// way from frame to frame, since the kernel is kept. The counts start again.
int32_t dualstep_transport_set_weights(struct dualstep_solver *solver,
                                       const double *source,
                                       size_t source_length,
                                       const double *target,
                                       size_t target_length,
                                       struct dualstep_error *error);

// The bytes that `dualstep_sliced_wasserstein_init` needs. No array is read.
int32_t dualstep_sliced_wasserstein_size(const struct dualstep_sliced_wasserstein *problem,
                                         const struct dualstep_options *options,
                                         size_t *bytes,
                                         struct dualstep_error *error);

// Checks every number and starts a solver in `block`.
int32_t dualstep_sliced_wasserstein_init(const struct dualstep_sliced_wasserstein *problem,
                                         const struct dualstep_options *options,
                                         void *block,
                                         size_t bytes,
                                         struct dualstep_solver **solver,
                                         struct dualstep_error *error);

// Writes the gradient of the objective in the points, if the problem asked for `gradients`.
int32_t dualstep_sliced_wasserstein_point_gradients(struct dualstep_solver *solver,
                                                    const struct dualstep_output *x,
                                                    const struct dualstep_output *y,
                                                    struct dualstep_error *error);

// `out[i] = exp(x[i])`, within 2 ulp. Underflow is gradual, overflow gives infinity and NaN stays
// NaN. `out` may be `x` itself. Here and below, `backend` is a `dualstep_backend`.
int32_t dualstep_exp(int32_t backend,
                     const double *x,
                     size_t length,
                     double *out,
                     struct dualstep_error *error);

// `dualstep_exp` for floats.
int32_t dualstep_exp_f32(int32_t backend,
                         const float *x,
                         size_t length,
                         float *out,
                         struct dualstep_error *error);

// `out[i] = ln(x[i])`, within 2 ulp. It is minus infinity at zero, and NaN below zero and at NaN.
// `out` may be `x` itself.
int32_t dualstep_ln(int32_t backend,
                    const double *x,
                    size_t length,
                    double *out,
                    struct dualstep_error *error);

// `dualstep_ln` for floats.
int32_t dualstep_ln_f32(int32_t backend,
                        const float *x,
                        size_t length,
                        float *out,
                        struct dualstep_error *error);

// The logarithm of the sum of `exp(x[i])`, without overflow. It is minus infinity for an empty
// sum, infinity if an entry is, and NaN if one is NaN.
int32_t dualstep_log_sum_exp(int32_t backend,
                             const double *x,
                             size_t length,
                             double *log_sum,
                             struct dualstep_error *error);

// `out[i] = exp(x[i] - log_sum)`, where `log_sum` is the log-sum-exp of `x`. An entry of minus
// infinity, or more than 708 below the largest, gets exactly zero. NaN and plus infinity are
// refused, and so is an `x` with no finite entry. `out` may be `x` itself, and `log_sum` null.
int32_t dualstep_softmax(int32_t backend,
                         const double *x,
                         size_t length,
                         double *out,
                         double *log_sum,
                         struct dualstep_error *error);

// Multiplies `x` by the matrix, or by its transpose if `transpose` is 1, summing in double.
// `x` has an entry for each column and `out` one for each row; transposed, the other way round.
int32_t dualstep_matvec(int32_t backend,
                        const struct dualstep_matrix *matrix,
                        int32_t transpose,
                        const double *x,
                        double *out,
                        struct dualstep_error *error);

// Starts so many threads. The bare build refuses.
int32_t dualstep_pool_create(size_t threads,
                             struct dualstep_pool **pool,
                             struct dualstep_error *error);

// Ends the threads, waits for them, and frees the pool, which may be null.
void dualstep_pool_destroy(struct dualstep_pool *pool);

// Steps all `count` shards of one problem together, at most `steps` times, and carries out their
// reductions. Returns their status, or a refusal. The bits depend on the shards alone, not on the
// threads.
int32_t dualstep_pool_advance(const struct dualstep_pool *pool,
                              struct dualstep_solver **shards,
                              size_t count,
                              uint64_t steps,
                              struct dualstep_error *error);

// `dualstep_certify` for all `count` shards of one problem.
int32_t dualstep_pool_certify(const struct dualstep_pool *pool,
                              struct dualstep_solver **shards,
                              size_t count,
                              struct dualstep_error *error);

// The bytes of the block that `dualstep_custom_init` needs.
int32_t dualstep_custom_size(const struct dualstep_custom *problem,
                             const struct dualstep_options *options,
                             size_t *bytes,
                             struct dualstep_error *error);

// Starts a solver in `block`. Each step opens one request.
int32_t dualstep_custom_init(const struct dualstep_custom *problem,
                             const struct dualstep_options *options,
                             void *block,
                             size_t bytes,
                             struct dualstep_solver **solver,
                             struct dualstep_error *error);

// Starts again after the host's data has changed, from the problem's warm start or else from
// the present multipliers. The shape must be the same. An open request is dropped.
int32_t dualstep_custom_update(struct dualstep_solver *solver,
                               const struct dualstep_custom *problem,
                               struct dualstep_error *error);

// Copies the primal point. It is zero until the first reply that holds an x.
int32_t dualstep_custom_x(struct dualstep_solver *solver,
                          double *x,
                          size_t length,
                          struct dualstep_error *error);

// Copies the multipliers, one for each row.
int32_t dualstep_custom_multipliers(struct dualstep_solver *solver,
                                    double *multipliers,
                                    size_t length,
                                    struct dualstep_error *error);

// The bytes of the block that `dualstep_game_init` needs. No array is read.
int32_t dualstep_game_size(const struct dualstep_game *problem,
                           const struct dualstep_options *options,
                           size_t *bytes,
                           struct dualstep_error *error);

// Checks the game and starts a solver in `block`. A step is one iteration of the method, and at
// times a check. Where the host answers, it is a chain of requests.
int32_t dualstep_game_init(const struct dualstep_game *problem,
                           const struct dualstep_options *options,
                           void *block,
                           size_t bytes,
                           struct dualstep_solver **solver,
                           struct dualstep_error *error);

// Takes a game of the same shape, such as the same one from new states, and continues from the
// present multipliers and controls. An open request is dropped.
int32_t dualstep_game_update(struct dualstep_solver *solver,
                             const struct dualstep_game *problem,
                             struct dualstep_error *error);

// Copies each player's controls, cell after cell: the mean or the latest of the replies, whichever
// was certified better.
int32_t dualstep_game_controls(struct dualstep_solver *solver,
                               double *pursuer,
                               size_t pursuer_length,
                               double *evader,
                               size_t evader_length,
                               struct dualstep_error *error);

// Copies the mean of the replies, which is what the methods' theorems are about.
int32_t dualstep_game_mean_controls(struct dualstep_solver *solver,
                                    double *pursuer,
                                    size_t pursuer_length,
                                    double *evader,
                                    size_t evader_length,
                                    struct dualstep_error *error);

// Copies the method's multipliers. They tend to the gradient of Phi, the pursuer's with its sign
// changed, but bang-bang controls settle sooner.
int32_t dualstep_game_multipliers(struct dualstep_solver *solver,
                                  double *pursuer,
                                  size_t pursuer_length,
                                  double *evader,
                                  size_t evader_length,
                                  struct dualstep_error *error);

// Writes each player's whole state under the controls: at the start, and then at the end of each
// cell.
int32_t dualstep_game_paths(struct dualstep_solver *solver,
                            double *pursuer,
                            size_t pursuer_length,
                            double *evader,
                            size_t evader_length,
                            struct dualstep_error *error);

// Reads the gaps and constants that are particular to games.
int32_t dualstep_game_get_summary(struct dualstep_solver *solver,
                                  struct dualstep_game_summary *summary,
                                  struct dualstep_error *error);

// The bytes of the block that `dualstep_linprog_init` needs. It reads no array.
int32_t dualstep_linprog_size(const struct dualstep_linprog *problem,
                              const struct dualstep_options *options,
                              size_t *bytes,
                              struct dualstep_error *error);

// Checks and scales the program, and starts a solver in `block`. A step is one iteration of the
// method. The residuals and the gap are recomputed at least every 64 steps.
int32_t dualstep_linprog_init(const struct dualstep_linprog *problem,
                              const struct dualstep_options *options,
                              void *block,
                              size_t bytes,
                              struct dualstep_solver **solver,
                              struct dualstep_error *error);

// Takes a program of the same shape, with `a` in the same format. PDHG goes on from the warm
// start, or else from the present point; potential reduction starts afresh.
int32_t dualstep_linprog_update(struct dualstep_solver *solver,
                                const struct dualstep_linprog *problem,
                                struct dualstep_error *error);

// Copies x, which always lies within its own bounds.
int32_t dualstep_linprog_x(struct dualstep_solver *solver,
                           double *x,
                           size_t length,
                           struct dualstep_error *error);

// Copies the multiplier y of each row: the rate at which the optimum follows the row's bound. It
// is positive at a lower bound and negative at an upper one. The reduced costs are c - A'y.
int32_t dualstep_linprog_multipliers(struct dualstep_solver *solver,
                                     double *multipliers,
                                     size_t length,
                                     struct dualstep_error *error);

// Copies the proof of `DUALSTEP_INFEASIBLE`: a y, with the signs of multipliers, for which
// y'(w - Ax) >= 1 whenever x and w are within their bounds, so that w is never Ax.
int32_t dualstep_linprog_certificate(struct dualstep_solver *solver,
                                     double *certificate,
                                     size_t length,
                                     struct dualstep_error *error);

// Copies the proof of `DUALSTEP_UNBOUNDED`: a d with c'd = -1 along which x stays feasible.
int32_t dualstep_linprog_ray(struct dualstep_solver *solver,
                             double *ray,
                             size_t length,
                             struct dualstep_error *error);

// The bytes of the block that `dualstep_minimize_init` needs. No array is read.
int32_t dualstep_minimize_size(const struct dualstep_minimize *problem,
                               const struct dualstep_options *options,
                               size_t *bytes,
                               struct dualstep_error *error);

// Checks the problem and starts a solver in `block`. Each step opens one request.
int32_t dualstep_minimize_init(const struct dualstep_minimize *problem,
                               const struct dualstep_options *options,
                               void *block,
                               size_t bytes,
                               struct dualstep_solver **solver,
                               struct dualstep_error *error);

// Starts again from the present point, after the function or its description has changed. The
// length and the method must be the same. An open request is dropped.
int32_t dualstep_minimize_update(struct dualstep_solver *solver,
                                 const struct dualstep_minimize *problem,
                                 struct dualstep_error *error);

// Copies the method's answer so far. It is always finite and in the domain.
int32_t dualstep_minimize_x(struct dualstep_solver *solver,
                            double *x,
                            size_t length,
                            struct dualstep_error *error);

// Copies the last iterate, where the answer is a mean or the best of many. It has no guarantee,
// but with little noise it is often closer, and under an l1 term it has exact zeros.
int32_t dualstep_minimize_latest(struct dualstep_solver *solver,
                                 double *x,
                                 size_t length,
                                 struct dualstep_error *error);

// Reads the numbers that are particular to this problem, in constant time.
int32_t dualstep_minimize_get_summary(struct dualstep_solver *solver,
                                      struct dualstep_minimize_summary *summary,
                                      struct dualstep_error *error);

// The bytes of the block that `dualstep_orthant_init` needs. It reads no array.
int32_t dualstep_orthant_size(const struct dualstep_orthant *problem,
                              const struct dualstep_options *options,
                              size_t *bytes,
                              struct dualstep_error *error);

// Checks the problem and starts a solver in `block`. A step is one gradient and the trials that
// follow it. The progress is always certified.
int32_t dualstep_orthant_init(const struct dualstep_orthant *problem,
                              const struct dualstep_options *options,
                              void *block,
                              size_t bytes,
                              struct dualstep_solver **solver,
                              struct dualstep_error *error);

// Starts again after f has changed, from the problem's start or else from the present x. The
// shape and the format of `a` must be the same. An open request is dropped.
int32_t dualstep_orthant_update(struct dualstep_solver *solver,
                                const struct dualstep_orthant *problem,
                                struct dualstep_error *error);

// Takes a lower bound on the minimum that the host has proved, at any time. One that is no
// better than the solver's changes nothing. A stalled solve goes on with a better one.
int32_t dualstep_orthant_raise_bound(struct dualstep_solver *solver,
                                     double bound,
                                     struct dualstep_error *error);

// Copies x. All but its free variables are positive.
int32_t dualstep_orthant_x(struct dualstep_solver *solver,
                           double *x,
                           size_t length,
                           struct dualstep_error *error);

// The bytes of the block that `dualstep_pagerank_init` needs. No array is read.
int32_t dualstep_pagerank_size(const struct dualstep_pagerank *problem,
                               const struct dualstep_options *options,
                               size_t *bytes,
                               struct dualstep_error *error);

// Checks the problem and starts a solver in `block`. A step is one pass over the edges, and at
// times one more to extrapolate or to certify.
int32_t dualstep_pagerank_init(const struct dualstep_pagerank *problem,
                               const struct dualstep_options *options,
                               void *block,
                               size_t bytes,
                               struct dualstep_solver **solver,
                               struct dualstep_error *error);

// Takes a new graph on as many nodes, or a new restart, and continues from the problem's warm
// start or else from the present ranks.
int32_t dualstep_pagerank_update(struct dualstep_solver *solver,
                                 const struct dualstep_pagerank *problem,
                                 struct dualstep_error *error);

// Writes the ranks, which sum to 1.
int32_t dualstep_pagerank_x(struct dualstep_solver *solver,
                            double *x,
                            size_t length,
                            struct dualstep_error *error);

// The bytes of the block that `dualstep_project_init` needs. Of the arrays it reads only `cones`.
int32_t dualstep_project_size(const struct dualstep_project *problem,
                              const struct dualstep_options *options,
                              size_t *bytes,
                              struct dualstep_error *error);

// Checks the problem and starts a solver in `block`. A step is one iteration of the method.
//
// A shard is given some of the columns of the matrices, with their prior and bounds, and all the
// rest. It refuses bad numbers in its first reply instead, so that all shards end together.
int32_t dualstep_project_init(const struct dualstep_project *problem,
                              const struct dualstep_options *options,
                              void *block,
                              size_t bytes,
                              struct dualstep_solver **solver,
                              struct dualstep_error *error);

// Takes new data and continues from the problem's warm start, or else from the present
// multipliers. The shapes and formats of the matrices must be the same, and so must the
// divergence and which of bounds and total are given. An open request is dropped.
int32_t dualstep_project_update(struct dualstep_solver *solver,
                                const struct dualstep_project *problem,
                                struct dualstep_error *error);

// Takes a new right-hand side for each constraint, and continues from the present multipliers.
// It is cheaper than `dualstep_project_update`.
int32_t dualstep_project_set_targets(struct dualstep_solver *solver,
                                     const double *targets,
                                     size_t length,
                                     struct dualstep_error *error);

// Writes x, which always lies within its bounds. It takes a pass over the matrix. With
// `DUALSTEP_PRODUCTS` it is zero until the first step. A shard writes its own part, and only
// between steps.
int32_t dualstep_project_x(struct dualstep_solver *solver,
                           double *x,
                           size_t length,
                           struct dualstep_error *error);

// Writes the multiplier y of each constraint. Within its bounds x is p exp(-A'y) for KL, and
// p - A'y for the Euclidean distance. A size of 1e100 marks a row that holds its variables at zero.
int32_t dualstep_project_multipliers(struct dualstep_solver *solver,
                                     double *multipliers,
                                     size_t length,
                                     struct dualstep_error *error);

// Writes the proof of `DUALSTEP_INFEASIBLE`: a y, with the signs of multipliers, for which
// y'(Ax - b) >= 1 at every x within the bounds. A feasible x would make that at most zero.
int32_t dualstep_project_certificate(struct dualstep_solver *solver,
                                     double *certificate,
                                     size_t length,
                                     struct dualstep_error *error);

// Writes the number of the constraint that x violates most for its scale, or -1 if it violates
// none. Of an infeasible problem, it is the one that carries most of the proof.
int32_t dualstep_project_worst_constraint(struct dualstep_solver *solver,
                                          int64_t *constraint,
                                          struct dualstep_error *error);

// The bytes of the block that `dualstep_regress_init` needs. It reads no array.
int32_t dualstep_regress_size(const struct dualstep_regress *problem,
                              const struct dualstep_options *options,
                              size_t *bytes,
                              struct dualstep_error *error);

// Checks the problem and starts a solver in `block`. A step is one iteration or one epoch of the
// method.
//
// A shard is given some of the columns, with their prior and warm start, and all the rest. It
// refuses a bad entry of an array in its first reply instead, so that all shards end together.
int32_t dualstep_regress_init(const struct dualstep_regress *problem,
                              const struct dualstep_options *options,
                              void *block,
                              size_t bytes,
                              struct dualstep_solver **solver,
                              struct dualstep_error *error);

// The bytes of the block that `dualstep_regress_lasso_init` needs. It reads no array.
int32_t dualstep_regress_lasso_size(const struct dualstep_regress *problem,
                                    const struct dualstep_options *options,
                                    size_t *bytes,
                                    struct dualstep_error *error);

// As `dualstep_regress_init` with `DUALSTEP_METHOD_WORKING_SET`, which solves the LASSO and every
// other model of `l1` and `l2`. A static link then takes in no other method.
int32_t dualstep_regress_lasso_init(const struct dualstep_regress *problem,
                                    const struct dualstep_options *options,
                                    void *block,
                                    size_t bytes,
                                    struct dualstep_solver **solver,
                                    struct dualstep_error *error);

// Takes new data and continues from the problem's warm start, or else from where it stands. The
// shapes and the format of the matrix must be the same, and so must the loss, the signs, and
// which of `kl`, prior, total, intercept and weights are given.
int32_t dualstep_regress_update(struct dualstep_solver *solver,
                                const struct dualstep_regress *problem,
                                struct dualstep_error *error);

// Takes new penalties and continues from where it stands: the next point of a path. The method
// stays, so it must solve the new model too.
int32_t dualstep_regress_set_penalties(struct dualstep_solver *solver,
                                       double l1,
                                       double l2,
                                       double kl,
                                       struct dualstep_error *error);

// Takes a new response and continues from where it stands. It is cheaper than
// `dualstep_regress_update`.
int32_t dualstep_regress_set_targets(struct dualstep_solver *solver,
                                     const double *b,
                                     size_t length,
                                     struct dualstep_error *error);

// Writes x, which always meets its signs and its total. It certifies the progress first.
// A shard writes its own part, only between steps, and certifies nothing.
int32_t dualstep_regress_x(struct dualstep_solver *solver,
                           double *x,
                           size_t length,
                           struct dualstep_error *error);

// Writes the numbers that go with x. It certifies the progress first. A shard cannot do that
// alone: its intercept and misfit are NaN unless it is between steps, and certified.
int32_t dualstep_regress_get_summary(struct dualstep_solver *solver,
                                     struct dualstep_regress_summary *summary,
                                     struct dualstep_error *error);

// Writes the multiplier of each side constraint.
int32_t dualstep_regress_multipliers(struct dualstep_solver *solver,
                                     double *multipliers,
                                     size_t length,
                                     struct dualstep_error *error);

// Writes the proof of `DUALSTEP_INFEASIBLE`: a unit y with y'r > noise for every x that is allowed,
// where r is the miss of each row times the root of its weight.
int32_t dualstep_regress_certificate(struct dualstep_solver *solver,
                                     double *certificate,
                                     size_t length,
                                     struct dualstep_error *error);

// The bytes of the block that `dualstep_supervised_pagerank_init` needs. Of the arrays of numbers
// it reads only `center`.
int32_t dualstep_supervised_pagerank_size(const struct dualstep_supervised_pagerank *problem,
                                          const struct dualstep_options *options,
                                          size_t *bytes,
                                          struct dualstep_error *error);

// Checks the problem and starts a solver in `block`. A call of `dualstep_step` evaluates one
// query, in at most about 72 / `restart_probability` passes over its edges. The progress
// counts the steps of the method.
int32_t dualstep_supervised_pagerank_init(const struct dualstep_supervised_pagerank *problem,
                                          const struct dualstep_options *options,
                                          void *block,
                                          size_t bytes,
                                          struct dualstep_solver **solver,
                                          struct dualstep_error *error);

// Copies the best weights so far.
int32_t dualstep_supervised_pagerank_x(struct dualstep_solver *solver,
                                       double *x,
                                       size_t length,
                                       struct dualstep_error *error);

// Writes the loss at any positive weights, within `accuracy`. Zero asks for the best. Unless
// `gradient` is null, each of its `length` entries is as accurate. The solve is not disturbed.
int32_t dualstep_supervised_pagerank_loss(struct dualstep_solver *solver,
                                          const double *weights,
                                          size_t length,
                                          double accuracy,
                                          double *loss,
                                          double *gradient,
                                          struct dualstep_error *error);

// Writes the ranks of the query with this number at any positive weights, within `accuracy` in
// the l1 norm. Zero asks for the best. The solve is not disturbed.
int32_t dualstep_supervised_pagerank_ranks(struct dualstep_solver *solver,
                                           size_t query,
                                           const double *weights,
                                           size_t weights_length,
                                           double accuracy,
                                           double *ranks,
                                           size_t ranks_length,
                                           struct dualstep_error *error);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* DUALSTEP_H */
