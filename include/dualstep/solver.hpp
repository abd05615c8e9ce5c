// What every problem shares: errors, options, the block and stepping. Include <dualstep.hpp>.
#ifndef DUALSTEP_SOLVER_HPP
#define DUALSTEP_SOLVER_HPP

#include "views.hpp"

#include <memory>
#include <new>
#include <utility>

namespace dualstep {

// The outcome of a call that can be refused. Like std::error_code, it is true on a refusal.
struct [[nodiscard]] Error : dualstep_error {
    Error() noexcept : dualstep_error(DUALSTEP_ERROR_INIT) {}
    explicit operator bool() const noexcept { return code != DUALSTEP_OK; }
};

// dualstep_options, initialised to the defaults.
struct Options : dualstep_options {
    Options() noexcept : dualstep_options(DUALSTEP_OPTIONS_INIT) {}
};

namespace detail {
template <class Problem, auto c_size, auto c_init> class SolverFor;
}

// The calls of every solver. It can be moved but not copied, and frees a block that it allocated.
// Until init succeeds, and after a move, every call is refused with DUALSTEP_ERROR_POINTER.
class Solver {
public:
    Solver() = default;
    Solver(Solver &&other) noexcept { *this = std::move(other); }
    Solver &operator=(Solver &&other) noexcept {
        handle_ = std::exchange(other.handle_, nullptr);
        owned_ = std::move(other.owned_);
        return *this;
    }

    int32_t step() noexcept { return dualstep_step(handle_); }
    int32_t advance(uint64_t steps) noexcept { return dualstep_advance(handle_, steps); }
    int32_t solve() noexcept { return dualstep_solve(handle_); }
    int32_t certify() noexcept { return dualstep_certify(handle_); }

    // If the call is refused, `status` holds the code.
    dualstep_progress progress() const noexcept {
        dualstep_progress figures = DUALSTEP_PROGRESS_INIT;
        if (int32_t code = dualstep_get_progress(handle_, &figures)) figures.status = code;
        return figures;
    }

    Error set_limits(double tolerance, uint64_t max_steps = 0) noexcept {
        return call(dualstep_set_limits, tolerance, max_steps);
    }

    // When no request is open, every array has length zero.
    dualstep_request request() noexcept {
        dualstep_request open = DUALSTEP_REQUEST_INIT;
        dualstep_get_request(handle_, &open);
        return open;
    }

    Error reply(double value) noexcept { return call(dualstep_reply, value); }

    // For the C functions.
    dualstep_solver *handle() const noexcept { return handle_; }

protected:
    template <class Function, class... Arguments>
    Error call(Function function, Arguments... arguments) const noexcept {
        Error error;
        function(handle_, arguments..., &error);
        return error;
    }

private:
    template <class, auto, auto> friend class detail::SolverFor;

    dualstep_solver *handle_ = nullptr;
    std::unique_ptr<unsigned char[]> owned_;
};

namespace detail {

// Starts a solver for a Problem, whose c() gives the C description that the two functions take.
template <class Problem, auto c_size, auto c_init> class SolverFor : public Solver {
public:
    // The bytes that a block of your own needs.
    static Error workspace_size(const Problem &problem, const Options &options,
                                size_t &bytes) noexcept {
        Error error;
        auto description = problem.c();
        c_size(&description, &options, &bytes, &error);
        return error;
    }

    // Starts in your block, which must outlive the solver. A refusal leaves the solver as it was.
    Error init(const Problem &problem, const Options &options, void *block, size_t bytes) noexcept {
        Error error;
        auto description = problem.c();
        if (!c_init(&description, &options, block, bytes, &handle_, &error)) owned_.reset();
        return error;
    }

    // Starts in a block of its own. If memory runs out, the block is refused as too short.
    Error init(const Problem &problem, const Options &options = {}) noexcept {
        size_t bytes = 0;
        if (Error error = workspace_size(problem, options, bytes)) return error;
        std::unique_ptr<unsigned char[]> block(new (std::nothrow) unsigned char[bytes]);
        Error error = init(problem, options, block.get(), block ? bytes : 0);
        if (!error) owned_ = std::move(block);
        return error;
    }
};

} // namespace detail
} // namespace dualstep

#endif
