// Exact transport on a line, and the sliced Wasserstein distance. Include <dualstep.hpp>.
#ifndef DUALSTEP_LINE_HPP
#define DUALSTEP_LINE_HPP

#include "solver.hpp"

namespace dualstep {

// A dualstep_line_transport between these points. The arrays stay borrowed.
struct LineTransport : dualstep_line_transport {
    LineTransport(Span<const double> from, Span<const double> to) noexcept
        : dualstep_line_transport(DUALSTEP_LINE_TRANSPORT_INIT) {
        x = from.data;
        x_length = from.length;
        y = to.data;
        y_length = to.length;
    }

    dualstep_line_transport c() const noexcept { return *this; }
};

class LineTransportSolver : public detail::SolverFor<LineTransport, dualstep_line_transport_size,
                                                     dualstep_line_transport_init> {
public:
    Error plan(size_t *rows, size_t *columns, double *values, size_t room, size_t &count) noexcept {
        return call(dualstep_line_transport_plan, rows, columns, values, room, &count);
    }

    Error potentials(Span<double> f, Span<double> g) noexcept {
        return call(dualstep_line_transport_potentials, f.data, f.length, g.data, g.length);
    }
};

// A dualstep_sliced_wasserstein that holds the descriptions of its points. The arrays stay
// borrowed.
struct SlicedWasserstein : dualstep_sliced_wasserstein {
    dualstep_matrix x, y;

    SlicedWasserstein(const dualstep_matrix &from, const dualstep_matrix &to) noexcept
        : dualstep_sliced_wasserstein(DUALSTEP_SLICED_WASSERSTEIN_INIT), x(from), y(to) {}

    // The C struct, which points into this object.
    dualstep_sliced_wasserstein c() const noexcept {
        dualstep_sliced_wasserstein description = *this;
        description.x = &x;
        description.y = &y;
        return description;
    }
};

class SlicedWassersteinSolver
    : public detail::SolverFor<SlicedWasserstein, dualstep_sliced_wasserstein_size,
                               dualstep_sliced_wasserstein_init> {
public:
    Error point_gradients(const dualstep_output &x, const dualstep_output &y) noexcept {
        return call(dualstep_sliced_wasserstein_point_gradients, &x, &y);
    }
};

} // namespace dualstep

#endif
