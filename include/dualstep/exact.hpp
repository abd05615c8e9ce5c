// Exact transport, of one problem or of a batch. Include <dualstep.hpp>.
#ifndef DUALSTEP_EXACT_HPP
#define DUALSTEP_EXACT_HPP

#include "parallel.hpp"

namespace dualstep {

// Set `mass` to make it partial.
struct ExactTransport : detail::Between<dualstep_exact_transport, &dualstep_exact_transport::mass> {
    ExactTransport(Span<const double> from, Span<const double> to,
                   const dualstep_matrix &prices) noexcept
        : Between(from, to, prices, 0) {}
};

class ExactTransportSolver : public detail::SolverFor<ExactTransport, dualstep_exact_transport_size,
                                                      dualstep_exact_transport_init> {
public:
    Error update(const ExactTransport &problem) noexcept {
        dualstep_exact_transport description = problem.c();
        return call(dualstep_exact_transport_update, &description);
    }

    Error set_weights(Span<const double> source, Span<const double> target) noexcept {
        return call(dualstep_exact_transport_set_weights, source.data, source.length, target.data,
                    target.length);
    }

    // Writes as many rows of the plan as `into` has, from `first_row` on.
    Error plan(const dualstep_output &into, size_t first_row = 0) noexcept {
        return call(dualstep_exact_transport_plan, first_row, &into);
    }

    Error plan_entries(double least, size_t *rows, size_t *columns, double *values, size_t room,
                       size_t &count) noexcept {
        return call(dualstep_exact_transport_plan_entries, least, rows, columns, values, room,
                    &count);
    }

    Error potentials(Span<double> f, Span<double> g) noexcept {
        return call(dualstep_exact_transport_potentials, f.data, f.length, g.data, g.length);
    }

    Error summary(dualstep_transport_summary &into) noexcept {
        into = DUALSTEP_TRANSPORT_SUMMARY_INIT;
        return call(dualstep_exact_transport_get_summary, &into);
    }
};

// A dualstep_exact_transport_batch of as many problems as there is room for statuses, which is also
// the length of the two arrays of sizes. Point the other outputs that you want at your own arrays.
class ExactTransportBatch : public dualstep_exact_transport_batch {
public:
    ExactTransportBatch(const size_t *row_counts, const size_t *column_counts,
                        Span<const double> from, Span<const double> to, Span<const double> prices,
                        Span<int32_t> into) noexcept
        : dualstep_exact_transport_batch(DUALSTEP_EXACT_TRANSPORT_BATCH_INIT) {
        count = into.length;
        rows = row_counts;
        columns = column_counts;
        sources = from.data;
        sources_length = from.length;
        targets = to.data;
        targets_length = to.length;
        cells = prices.data;
        cells_length = prices.length;
        statuses = into.data;
    }

    // The bytes that a block of your own needs.
    Error workspace_size(const Options &options, const Pool &pool, size_t &bytes) const noexcept {
        Error error;
        size_t threads = pool.threads() ? pool.threads() : 1;
        dualstep_exact_transport_batch_size(this, &options, threads, &bytes, &error);
        return error;
    }

    Error solve(const Options &options, const Pool &pool, void *block,
                size_t bytes) const noexcept {
        Error error;
        dualstep_exact_transport_batch_solve(this, &options, pool.handle(), block, bytes, &error);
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
