// Linear programs. Include <dualstep.hpp>.
#ifndef DUALSTEP_LINPROG_HPP
#define DUALSTEP_LINPROG_HPP

#include "solver.hpp"

namespace dualstep {

// A dualstep_linprog that holds the description of its matrix. The arrays stay borrowed. Set the
// bounds as in C: row_lower, row_upper, lower and upper.
class Linprog : public dualstep_linprog {
public:
    Linprog(Span<const double> prices, const dualstep_matrix &rows) noexcept
        : dualstep_linprog(DUALSTEP_LINPROG_INIT), matrix_(rows) {
        cost = prices.data;
        cost_length = prices.length;
    }

    // The C struct, which points into this object.
    dualstep_linprog c() const noexcept {
        dualstep_linprog description = *this;
        description.a = &matrix_;
        return description;
    }

private:
    dualstep_matrix matrix_;
};

class LinprogSolver
    : public detail::SolverFor<Linprog, dualstep_linprog_size, dualstep_linprog_init> {
public:
    Error update(const Linprog &problem) noexcept {
        dualstep_linprog description = problem.c();
        return call(dualstep_linprog_update, &description);
    }

    Error x(Span<double> into) noexcept { return call(dualstep_linprog_x, into.data, into.length); }

    Error multipliers(Span<double> into) noexcept {
        return call(dualstep_linprog_multipliers, into.data, into.length);
    }

    Error certificate(Span<double> into) noexcept {
        return call(dualstep_linprog_certificate, into.data, into.length);
    }

    Error ray(Span<double> into) noexcept {
        return call(dualstep_linprog_ray, into.data, into.length);
    }
};

} // namespace dualstep

#endif
