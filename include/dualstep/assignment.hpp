// The linear assignment problem, alone and in batches. Include <dualstep.hpp>.
#ifndef DUALSTEP_ASSIGNMENT_HPP
#define DUALSTEP_ASSIGNMENT_HPP

#include "parallel.hpp"

namespace dualstep {

// A dualstep_assignment that holds the description of its cost. The arrays stay borrowed.
struct Assignment : dualstep_assignment {
    dualstep_matrix cost;

    explicit Assignment(const dualstep_matrix &prices) noexcept
        : dualstep_assignment(DUALSTEP_ASSIGNMENT_INIT), cost(prices) {}

    // The C struct, which points into this object.
    dualstep_assignment c() const noexcept {
        dualstep_assignment description = *this;
        description.cost = &cost;
        return description;
    }
};

class AssignmentSolver
    : public detail::SolverFor<Assignment, dualstep_assignment_size, dualstep_assignment_init> {
public:
    Error update(const Assignment &problem) noexcept {
        dualstep_assignment description = problem.c();
        return call(dualstep_assignment_update, &description);
    }

    // Both arrays have this length, which is that of the shorter side.
    Error pairs(size_t *rows, size_t *columns, size_t length) noexcept {
        return call(dualstep_assignment_pairs, rows, columns, length);
    }

    Error potentials(Span<double> f, Span<double> g) noexcept {
        return call(dualstep_assignment_potentials, f.data, f.length, g.data, g.length);
    }

    Error summary(dualstep_assignment_summary &into) noexcept {
        into = DUALSTEP_ASSIGNMENT_SUMMARY_INIT;
        return call(dualstep_assignment_get_summary, &into);
    }
};

// A dualstep_assignment_batch of these costs. Point its outputs at your own arrays.
struct AssignmentBatch : dualstep_assignment_batch {
    explicit AssignmentBatch(Span<const dualstep_matrix> all) noexcept
        : dualstep_assignment_batch(DUALSTEP_ASSIGNMENT_BATCH_INIT) {
        problems = all.data;
        count = all.length;
    }

    // The bytes that a block of your own needs.
    Error workspace_size(const Options &options, const Pool &pool, size_t &bytes) const noexcept {
        Error error;
        size_t threads = pool.threads() ? pool.threads() : 1;
        dualstep_assignment_batch_size(this, &options, threads, &bytes, &error);
        return error;
    }

    Error solve(const Options &options, const Pool &pool, void *block,
                size_t bytes) const noexcept {
        Error error;
        dualstep_assignment_batch_solve(this, &options, pool.handle(), block, bytes, &error);
        return error;
    }

    // Solves in a block of its own. If memory runs out, the block is refused as too short.
    Error solve(const Options &options = {}, const Pool &pool = {}) const noexcept {
        size_t bytes = 0;
        if (Error error = workspace_size(options, pool, bytes)) return error;
        std::unique_ptr<unsigned char[]> block(new (std::nothrow) unsigned char[bytes]);
        return solve(options, pool, block.get(), block ? bytes : 0);
    }
};

} // namespace dualstep

#endif
