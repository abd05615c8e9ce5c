// Describes the host's arrays to the library, without copying them. Include <dualstep.hpp>.
#ifndef DUALSTEP_VIEWS_HPP
#define DUALSTEP_VIEWS_HPP

#include "../dualstep.h"

#include <iterator>
#include <type_traits>

namespace dualstep {
namespace detail {

// An Eigen row of a column-major matrix has data() and size() too, but gaps between its entries.
template <class Vector, class = void> inline constexpr bool contiguous = true;
template <class Vector>
inline constexpr bool contiguous<Vector, std::void_t<decltype(Vector::InnerStrideAtCompileTime)>> =
    Vector::IsVectorAtCompileTime && Vector::InnerStrideAtCompileTime == 1;

template <class Description, class Number>
Description dense(Number *values, size_t rows, size_t columns, size_t row_stride,
                  size_t column_stride) noexcept {
    constexpr bool single = std::is_same_v<const Number, const float>;
    static_assert(single || std::is_same_v<const Number, const double>, "use double or float");
    Description made = DUALSTEP_STRUCT_INIT(Description);
    made.element = single ? DUALSTEP_F32 : DUALSTEP_F64;
    made.rows = rows;
    made.columns = columns;
    made.values = values;
    made.row_stride = row_stride;
    made.column_stride = column_stride;
    return made;
}

template <class Index, class Number>
dualstep_matrix sparse(int32_t format, size_t rows, size_t columns, const Index *offsets,
                       const Index *indices, const Number *values) noexcept {
    static_assert(std::is_integral_v<Index> && (sizeof(Index) == 4 || sizeof(Index) == 8),
                  "use 32- or 64-bit integers");
    auto made = dense<dualstep_matrix>(values, rows, columns, 0, 0);
    made.format = format;
    made.entries = offsets ? size_t(offsets[format == DUALSTEP_CSR ? rows : columns]) : 0;
    made.offsets = offsets;
    made.indices = indices;
    made.index_size = sizeof(Index);
    return made;
}

} // namespace detail

// Borrowed, contiguous numbers: a pointer and a length, or a named array, std::vector, std::span
// or Eigen vector. A temporary does not convert, since the description of a problem would outlive
// it.
template <class Number> struct Span {
    Number *data = nullptr;
    size_t length = 0;

    Span() = default;
    Span(Number *first, size_t count) noexcept : data(first), length(count) {}

    template <class Vector,
              class = std::enable_if_t<
                  std::is_convertible_v<decltype(std::data(std::declval<Vector &>())), Number *> &&
                  detail::contiguous<Vector>>>
    Span(Vector &vector) noexcept : Span(std::data(vector), size_t(std::size(vector))) {}
};

// A dense input. Strides count elements, and two zeros mean row after row.
template <class Number>
dualstep_matrix matrix(const Number *values, size_t rows, size_t columns, size_t row_stride = 0,
                       size_t column_stride = 0) noexcept {
    return detail::dense<dualstep_matrix>(values, rows, columns, row_stride, column_stride);
}

// A named Eigen matrix, map or block, in either order, or any type with the same five methods.
template <class Matrix> dualstep_matrix matrix(const Matrix &from) noexcept {
    return matrix(from.data(), size_t(from.rows()), size_t(from.cols()), size_t(from.rowStride()),
                  size_t(from.colStride()));
}
template <class Matrix> dualstep_matrix matrix(const Matrix &&) = delete;

// Compressed rows, with rows + 1 offsets. Without values, every stored entry is 1.
template <class Index, class Number = double>
dualstep_matrix csr(size_t rows, size_t columns, const Index *offsets, const Index *indices,
                    const Number *values = nullptr) noexcept {
    return detail::sparse(DUALSTEP_CSR, rows, columns, offsets, indices, values);
}

// Compressed columns, with columns + 1 offsets.
template <class Index, class Number = double>
dualstep_matrix csc(size_t rows, size_t columns, const Index *offsets, const Index *indices,
                    const Number *values = nullptr) noexcept {
    return detail::sparse(DUALSTEP_CSC, rows, columns, offsets, indices, values);
}

// A matrix that is not stored. The solver requests its products from you.
inline dualstep_matrix products(size_t rows, size_t columns) noexcept {
    auto made = detail::dense<dualstep_matrix, const double>(nullptr, rows, columns, 0, 0);
    made.format = DUALSTEP_PRODUCTS;
    return made;
}

// The distances between two sets of points, one to a row. The two descriptions must outlive it.
inline dualstep_matrix points(const dualstep_matrix &x, const dualstep_matrix &y,
                              int32_t metric = DUALSTEP_METRIC_SQUARED_EUCLIDEAN) noexcept {
    dualstep_matrix made = DUALSTEP_MATRIX_INIT;
    made.format = DUALSTEP_POINTS;
    made.metric = metric;
    made.x = &x;
    made.y = &y;
    return made;
}
template <class... Rest> void points(const dualstep_matrix &&, Rest &&...) = delete;
template <class... Rest>
void points(const dualstep_matrix &, const dualstep_matrix &&, Rest...) = delete;

// The distances between the cells of a grid: grid({480, 640}, {1.0, 1.0}).
template <size_t axes>
dualstep_matrix grid(const size_t (&shape)[axes], const double (&spacing)[axes],
                     int32_t metric = DUALSTEP_METRIC_SQUARED_EUCLIDEAN) noexcept {
    static_assert(axes <= 3, "a grid has one to three axes");
    dualstep_matrix made = DUALSTEP_MATRIX_INIT;
    made.format = DUALSTEP_GRID;
    made.metric = metric;
    for (size_t axis = 0; axis < axes; axis++) {
        made.shape[axis] = shape[axis];
        made.spacing[axis] = spacing[axis];
    }
    return made;
}

// The cost -ln(entries). With a regularisation of 1, transport then balances them.
inline dualstep_matrix seed(dualstep_matrix entries) noexcept {
    entries.is_seed = 1;
    return entries;
}

// A dense output, laid out as for `matrix`.
template <class Number>
dualstep_output output(Number *values, size_t rows, size_t columns, size_t row_stride = 0,
                       size_t column_stride = 0) noexcept {
    return detail::dense<dualstep_output>(values, rows, columns, row_stride, column_stride);
}

template <class Matrix> dualstep_output output(Matrix &&into) noexcept {
    return output(into.data(), size_t(into.rows()), size_t(into.cols()), size_t(into.rowStride()),
                  size_t(into.colStride()));
}

} // namespace dualstep

#endif
