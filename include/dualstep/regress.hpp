// Penalised least squares. Include <dualstep.hpp>.
#ifndef DUALSTEP_REGRESS_HPP
#define DUALSTEP_REGRESS_HPP

#include "solver.hpp"

namespace dualstep {

// A dualstep_regress that holds the descriptions of its matrices. The arrays stay borrowed.
class Regress : public dualstep_regress {
public:
    Regress(const dualstep_matrix &design, Span<const double> response) noexcept
        : dualstep_regress(DUALSTEP_REGRESS_INIT), design_(design) {
        b = response.data;
        b_length = response.length;
    }

    // Cx <= d, for a dense C of a few rows.
    Regress &with_inequalities(const dualstep_matrix &c, Span<const double> d) noexcept {
        inequalities_ = c;
        b_ub = d.data;
        b_ub_length = d.length;
        return *this;
    }

    // The C struct, which points into this object.
    dualstep_regress c() const noexcept {
        dualstep_regress description = *this;
        description.a = &design_;
        if (inequalities_.size) description.a_ub = &inequalities_;
        return description;
    }

private:
    dualstep_matrix design_, inequalities_{};
};

namespace detail {

template <auto c_size, auto c_init>
class RegressSolverFor : public SolverFor<Regress, c_size, c_init> {
public:
    Error update(const Regress &problem) noexcept {
        dualstep_regress description = problem.c();
        return this->call(dualstep_regress_update, &description);
    }

    Error set_penalties(double l1, double l2 = 0, double kl = 0) noexcept {
        return this->call(dualstep_regress_set_penalties, l1, l2, kl);
    }

    Error set_targets(Span<const double> b) noexcept {
        return this->call(dualstep_regress_set_targets, b.data, b.length);
    }

    Error x(Span<double> into) noexcept {
        return this->call(dualstep_regress_x, into.data, into.length);
    }

    Error summary(dualstep_regress_summary &into) noexcept {
        into = DUALSTEP_REGRESS_SUMMARY_INIT;
        return this->call(dualstep_regress_get_summary, &into);
    }

    Error multipliers(Span<double> into) noexcept {
        return this->call(dualstep_regress_multipliers, into.data, into.length);
    }

    Error certificate(Span<double> into) noexcept {
        return this->call(dualstep_regress_certificate, into.data, into.length);
    }
};

} // namespace detail

using RegressSolver = detail::RegressSolverFor<dualstep_regress_size, dualstep_regress_init>;

// Links the working-set method alone.
using LassoSolver =
    detail::RegressSolverFor<dualstep_regress_lasso_size, dualstep_regress_lasso_init>;

} // namespace dualstep

#endif
