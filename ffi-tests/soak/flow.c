/* Decides whether forbidden pairs leave a plan, by shortest augmenting paths. */
#include "transport.h"

typedef struct {
    Table cost;
    /* What each row and then each column has left, and the flow of each pair. */
    real *left, *flow;
    size_t *before, *queue;
} Network;

#define UNSEEN SIZE_MAX

/* Returns an unsaturated column that a row with supply can reach, or UNSEEN. */
static size_t search(const Network *net) {
    size_t m = net->cost.rows, n = net->cost.columns, end = 0;
    EACH(node, m + n) {
        net->before[node] = node < m && net->left[node] > 0 ? node : UNSEEN;
        if (net->before[node] == node) net->queue[end++] = node;
    }
    EACH(head, end) {
        size_t from = net->queue[head];
        for (size_t to = from < m ? m : 0; to < (from < m ? m + n : m); to++) {
            bool is_open = from < m ? AT(net->cost, from, to - m) < INFINITY
                                    : net->flow[to * n + from - m] > 0;
            if (!is_open || net->before[to] != UNSEEN) continue;
            net->before[to] = from, net->queue[end++] = to;
            if (to >= m && net->left[to] > 0) return to;
        }
    }
    return UNSEEN;
}

real most_flow(Table cost, const double *a, const double *b) {
    size_t m = cost.rows, n = cost.columns;
    Network net = {cost, NEW(real, m + n), NEW(real, m * n), NEW(size_t, m + n),
                   NEW(size_t, m + n)};
    EACH(node, m + n) net.left[node] = node < m ? a[node] : b[node - m];
    real carried = 0;
    for (size_t last; (last = search(&net)) != UNSEEN;) {
        real amount = net.left[last];
        size_t node = last;
        for (; net.before[node] != node; node = net.before[node])
            if (node < m) amount = fmin(amount, net.flow[node * n + net.before[node] - m]);
        amount = fmin(amount, net.left[node]);
        net.left[node] -= amount, net.left[last] -= amount, carried += amount;
        for (node = last; net.before[node] != node; node = net.before[node]) {
            if (node < m) net.flow[node * n + net.before[node] - m] -= amount;
            else net.flow[net.before[node] * n + node - m] += amount;
        }
    }
    return carried;
}
