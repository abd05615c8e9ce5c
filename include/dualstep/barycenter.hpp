// The barycenter of several measures, in one place or over a network. Include <dualstep.hpp>.
#ifndef DUALSTEP_BARYCENTER_HPP
#define DUALSTEP_BARYCENTER_HPP

#include "solver.hpp"

namespace dualstep {

// A dualstep_barycenter that holds the descriptions of its matrices. The cost stays borrowed.
struct Barycenter : dualstep_barycenter {
    dualstep_matrix measures, cost;

    Barycenter(const dualstep_matrix &rows, const dualstep_matrix &prices, double regularisation,
               Span<const double> shares = {nullptr, 0}) noexcept
        : dualstep_barycenter(DUALSTEP_BARYCENTER_INIT), measures(rows), cost(prices) {
        reg = regularisation;
        weights = shares.data;
        weights_length = shares.length;
    }

    // The C struct, which points into this object.
    dualstep_barycenter c() const noexcept {
        dualstep_barycenter description = *this;
        description.measures = &measures;
        description.cost = &cost;
        return description;
    }
};

class BarycenterSolver
    : public detail::SolverFor<Barycenter, dualstep_barycenter_size, dualstep_barycenter_init> {
public:
    Error update(const Barycenter &problem) noexcept {
        dualstep_barycenter description = problem.c();
        return call(dualstep_barycenter_update, &description);
    }

    Error x(Span<double> into) noexcept {
        return call(dualstep_barycenter_x, into.data, into.length);
    }

    Error potentials(size_t measure, Span<double> f, Span<double> g) noexcept {
        return call(dualstep_barycenter_potentials, measure, f.data, f.length, g.data, g.length);
    }

    Error summary(dualstep_barycenter_summary &into) noexcept {
        into = DUALSTEP_BARYCENTER_SUMMARY_INIT;
        return call(dualstep_barycenter_get_summary, &into);
    }
};

// A dualstep_barycenter_agent. Without a measure, the solver requests each marginal from the host.
struct BarycenterAgent : dualstep_barycenter_agent {
    dualstep_matrix cost = DUALSTEP_MATRIX_INIT;

    BarycenterAgent(size_t which, size_t of, size_t points, double regularisation) noexcept
        : dualstep_barycenter_agent(DUALSTEP_BARYCENTER_AGENT_INIT) {
        index = which;
        agents = of;
        support = points;
        reg = regularisation;
    }

    // The arrays stay borrowed.
    void set_measure(Span<const double> bins, const dualstep_matrix &prices) noexcept {
        measure = bins.data;
        measure_length = bins.length;
        cost = prices;
    }

    // The C struct, which points into this object.
    dualstep_barycenter_agent c() const noexcept {
        dualstep_barycenter_agent description = *this;
        description.cost = measure ? &cost : nullptr;
        return description;
    }
};

class BarycenterAgentSolver
    : public detail::SolverFor<BarycenterAgent, dualstep_barycenter_agent_size,
                               dualstep_barycenter_agent_init> {
public:
    Error x(Span<double> into) noexcept {
        return call(dualstep_barycenter_agent_x, into.data, into.length);
    }

    Error multipliers(Span<double> into) noexcept {
        return call(dualstep_barycenter_agent_multipliers, into.data, into.length);
    }

    Error summary(dualstep_barycenter_agent_summary &into) noexcept {
        into = DUALSTEP_BARYCENTER_AGENT_SUMMARY_INIT;
        return call(dualstep_barycenter_agent_get_summary, &into);
    }
};

} // namespace dualstep

#endif
