// The projection of a prior onto constraints. Include <dualstep.hpp>.
#ifndef DUALSTEP_PROJECT_HPP
#define DUALSTEP_PROJECT_HPP

#include "solver.hpp"

namespace dualstep {

// A dualstep_project that holds the descriptions of its matrices. The arrays stay borrowed.
class Project : public dualstep_project {
public:
    explicit Project(Span<const double> point) noexcept : dualstep_project(DUALSTEP_PROJECT_INIT) {
        prior = point.data;
        prior_length = point.length;
    }

    // Ax = b.
    Project &with_equalities(const dualstep_matrix &a, Span<const double> b) noexcept {
        equalities_ = a;
        b_eq = b.data;
        b_eq_length = b.length;
        return *this;
    }

    // Ax <= b.
    Project &with_inequalities(const dualstep_matrix &a, Span<const double> b) noexcept {
        inequalities_ = a;
        b_ub = b.data;
        b_ub_length = b.length;
        return *this;
    }

    // b - Ax lies in second-order cones of these sizes.
    Project &with_cones(const dualstep_matrix &a, Span<const double> b,
                        Span<const size_t> sizes) noexcept {
        conic_ = a;
        b_cone = b.data;
        b_cone_length = b.length;
        cones = sizes.data;
        cone_count = sizes.length;
        return *this;
    }

    // The C struct, which points into this object.
    dualstep_project c() const noexcept {
        dualstep_project description = *this;
        if (equalities_.size) description.a_eq = &equalities_;
        if (inequalities_.size) description.a_ub = &inequalities_;
        if (conic_.size) description.a_cone = &conic_;
        return description;
    }

private:
    dualstep_matrix equalities_{}, inequalities_{}, conic_{};
};

class ProjectSolver
    : public detail::SolverFor<Project, dualstep_project_size, dualstep_project_init> {
public:
    Error update(const Project &problem) noexcept {
        dualstep_project description = problem.c();
        return call(dualstep_project_update, &description);
    }

    Error set_targets(Span<const double> targets) noexcept {
        return call(dualstep_project_set_targets, targets.data, targets.length);
    }

    Error x(Span<double> into) noexcept { return call(dualstep_project_x, into.data, into.length); }

    Error multipliers(Span<double> into) noexcept {
        return call(dualstep_project_multipliers, into.data, into.length);
    }

    Error certificate(Span<double> into) noexcept {
        return call(dualstep_project_certificate, into.data, into.length);
    }

    Error worst_constraint(int64_t &into) noexcept {
        return call(dualstep_project_worst_constraint, &into);
    }
};

} // namespace dualstep

#endif
