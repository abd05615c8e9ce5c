// Plain and supervised PageRank. Include <dualstep.hpp>.
#ifndef DUALSTEP_PAGERANK_HPP
#define DUALSTEP_PAGERANK_HPP

#include "solver.hpp"

namespace dualstep {

// A dualstep_pagerank that holds the description of its graph. The arrays stay borrowed.
struct PageRank : dualstep_pagerank {
    dualstep_matrix graph;

    explicit PageRank(const dualstep_matrix &edges) noexcept
        : dualstep_pagerank(DUALSTEP_PAGERANK_INIT), graph(edges) {}

    // The C struct, which points into this object.
    dualstep_pagerank c() const noexcept {
        dualstep_pagerank description = *this;
        description.graph = &graph;
        return description;
    }
};

class PageRankSolver
    : public detail::SolverFor<PageRank, dualstep_pagerank_size, dualstep_pagerank_init> {
public:
    Error update(const PageRank &problem) noexcept {
        dualstep_pagerank description = problem.c();
        return call(dualstep_pagerank_update, &description);
    }

    Error x(Span<double> into) noexcept {
        return call(dualstep_pagerank_x, into.data, into.length);
    }
};

// A query that points to three descriptions, which must last until the solver's init.
inline dualstep_query query(const dualstep_matrix *graph, const dualstep_matrix *node_features,
                            const dualstep_matrix *edge_features,
                            Span<const uint32_t> better_then_worse = {},
                            Span<const uint32_t> seeds = {}) noexcept {
    dualstep_query made = DUALSTEP_QUERY_INIT;
    made.graph = graph;
    made.node_features = node_features;
    made.edge_features = edge_features;
    made.seeds = seeds.data;
    made.seed_count = seeds.length;
    made.preferences = better_then_worse.data;
    made.preference_count = better_then_worse.length / 2;
    return made;
}

struct SupervisedPageRank : dualstep_supervised_pagerank {
    explicit SupervisedPageRank(Span<const dualstep_query> judged) noexcept
        : dualstep_supervised_pagerank(DUALSTEP_SUPERVISED_PAGERANK_INIT) {
        queries = judged.data;
        query_count = judged.length;
    }

    dualstep_supervised_pagerank c() const noexcept { return *this; }
};

class SupervisedPageRankSolver
    : public detail::SolverFor<SupervisedPageRank, dualstep_supervised_pagerank_size,
                               dualstep_supervised_pagerank_init> {
public:
    Error x(Span<double> into) noexcept {
        return call(dualstep_supervised_pagerank_x, into.data, into.length);
    }

    // A gradient, if you want one, is as long as the weights.
    Error loss(Span<const double> at, double accuracy, double &into,
               double *gradient = nullptr) noexcept {
        return call(dualstep_supervised_pagerank_loss, at.data, at.length, accuracy, &into,
                    gradient);
    }

    Error ranks(size_t number, Span<const double> at, double accuracy, Span<double> into) noexcept {
        return call(dualstep_supervised_pagerank_ranks, number, at.data, at.length, accuracy,
                    into.data, into.length);
    }
};

} // namespace dualstep

#endif
