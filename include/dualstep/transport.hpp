// Transport, regularised or not, and the Sinkhorn divergence. Include <dualstep.hpp>.
#ifndef DUALSTEP_TRANSPORT_HPP
#define DUALSTEP_TRANSPORT_HPP

#include "solver.hpp"

namespace dualstep {
namespace detail {

// A C description that holds the description of its cost. The arrays stay borrowed.
template <class Description, double Description::*accuracy> struct Between : Description {
    dualstep_matrix cost;

    // The last argument is reg, or eps for approximate transport.
    Between(Span<const double> from, Span<const double> to, const dualstep_matrix &prices,
            double number) noexcept
        : Description(DUALSTEP_STRUCT_INIT(Description)), cost(prices) {
        this->source = from.data;
        this->source_length = from.length;
        this->target = to.data;
        this->target_length = to.length;
        this->*accuracy = number;
    }

    // The C struct, which points into this object.
    Description c() const noexcept {
        Description description = *this;
        description.cost = &cost;
        return description;
    }
};

} // namespace detail

using Transport = detail::Between<dualstep_transport, &dualstep_transport::reg>;
using ApproximateTransport =
    detail::Between<dualstep_approximate_transport, &dualstep_approximate_transport::eps>;
using SinkhornDivergence =
    detail::Between<dualstep_sinkhorn_divergence, &dualstep_sinkhorn_divergence::reg>;

class TransportSolver
    : public detail::SolverFor<Transport, dualstep_transport_size, dualstep_transport_init> {
public:
    Error update(const Transport &problem) noexcept {
        dualstep_transport description = problem.c();
        return call(dualstep_transport_update, &description);
    }

    Error set_weights(Span<const double> source, Span<const double> target) noexcept {
        return call(dualstep_transport_set_weights, source.data, source.length, target.data,
                    target.length);
    }

    // Writes as many rows of the plan as `into` has, from `first_row` on.
    Error plan(const dualstep_output &into, size_t first_row = 0) noexcept {
        return call(dualstep_transport_plan, first_row, &into);
    }

    Error plan_entries(double least, size_t *rows, size_t *columns, double *values, size_t room,
                       size_t &count) noexcept {
        return call(dualstep_transport_plan_entries, least, rows, columns, values, room, &count);
    }

    Error apply(const dualstep_matrix &values, const dualstep_output &into) noexcept {
        return call(dualstep_transport_apply, &values, &into);
    }

    Error apply_transposed(const dualstep_matrix &values, const dualstep_output &into) noexcept {
        return call(dualstep_transport_apply_transposed, &values, &into);
    }

    Error potentials(Span<double> f, Span<double> g) noexcept {
        return call(dualstep_transport_potentials, f.data, f.length, g.data, g.length);
    }

    Error weight_gradients(Span<double> source, Span<double> target) noexcept {
        return call(dualstep_transport_weight_gradients, source.data, source.length, target.data,
                    target.length);
    }

    Error point_gradients(const dualstep_output &x, const dualstep_output &y) noexcept {
        return call(dualstep_transport_point_gradients, &x, &y);
    }

    Error summary(dualstep_transport_summary &into) noexcept {
        into = DUALSTEP_TRANSPORT_SUMMARY_INIT;
        return call(dualstep_transport_get_summary, &into);
    }
};

class ApproximateTransportSolver
    : public detail::SolverFor<ApproximateTransport, dualstep_approximate_transport_size,
                               dualstep_approximate_transport_init> {
public:
    Error plan(const dualstep_output &into, size_t first_row = 0) noexcept {
        return call(dualstep_approximate_transport_plan, first_row, &into);
    }

    Error plan_entries(double least, size_t *rows, size_t *columns, double *values, size_t room,
                       size_t &count) noexcept {
        return call(dualstep_approximate_transport_plan_entries, least, rows, columns, values, room,
                    &count);
    }

    Error potentials(Span<double> f, Span<double> g) noexcept {
        return call(dualstep_approximate_transport_potentials, f.data, f.length, g.data, g.length);
    }

    Error summary(dualstep_transport_summary &into) noexcept {
        into = DUALSTEP_TRANSPORT_SUMMARY_INIT;
        return call(dualstep_approximate_transport_get_summary, &into);
    }
};

class SinkhornDivergenceSolver
    : public detail::SolverFor<SinkhornDivergence, dualstep_sinkhorn_divergence_size,
                               dualstep_sinkhorn_divergence_init> {
public:
    Error update(const SinkhornDivergence &problem) noexcept {
        dualstep_sinkhorn_divergence description = problem.c();
        return call(dualstep_sinkhorn_divergence_update, &description);
    }

    Error value(double &into) noexcept { return call(dualstep_sinkhorn_divergence_value, &into); }

    Error weight_gradients(Span<double> source, Span<double> target) noexcept {
        return call(dualstep_sinkhorn_divergence_weight_gradients, source.data, source.length,
                    target.data, target.length);
    }

    Error point_gradients(const dualstep_output &x, const dualstep_output &y) noexcept {
        return call(dualstep_sinkhorn_divergence_point_gradients, &x, &y);
    }
};

} // namespace dualstep

#endif
