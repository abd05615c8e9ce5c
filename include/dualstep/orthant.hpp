// A smooth convex function over x >= 0. Include <dualstep.hpp>.
#ifndef DUALSTEP_ORTHANT_HPP
#define DUALSTEP_ORTHANT_HPP

#include "solver.hpp"

namespace dualstep {

// A dualstep_orthant that holds the description of its matrix. The arrays stay borrowed.
class Orthant : public dualstep_orthant {
public:
    // A function that you evaluate.
    explicit Orthant(size_t length) noexcept : dualstep_orthant(DUALSTEP_ORTHANT_INIT) {
        variables = length;
    }

    // The function |Ax - b|^2.
    Orthant(const dualstep_matrix &model, Span<const double> data) noexcept
        : Orthant(model.columns) {
        matrix_ = model;
        b = data.data;
        b_length = data.length;
    }

    // The C struct, which points into this object.
    dualstep_orthant c() const noexcept {
        dualstep_orthant description = *this;
        if (matrix_.size) description.a = &matrix_;
        return description;
    }

private:
    dualstep_matrix matrix_{};
};

class OrthantSolver
    : public detail::SolverFor<Orthant, dualstep_orthant_size, dualstep_orthant_init> {
public:
    Error update(const Orthant &problem) noexcept {
        dualstep_orthant description = problem.c();
        return call(dualstep_orthant_update, &description);
    }

    Error raise_bound(double bound) noexcept { return call(dualstep_orthant_raise_bound, bound); }

    Error x(Span<double> into) noexcept { return call(dualstep_orthant_x, into.data, into.length); }
};

} // namespace dualstep

#endif
