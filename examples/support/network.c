#include "network.h"

#include <stdlib.h>
#include <string.h>

#define NONE UINT32_MAX

/* Link l ends at head[l], and link l ^ 1 is its opposite. The links that leave node v are a list
 * in the order of their making: first[v], next[first[v]], ..., last[v]. */
typedef struct {
    uint32_t *head, *next, *first, *last, count;
    /* The link by which a search first reached each node, and the search's queue. */
    uint32_t *arrival, *queue;
} graph;

/* SplitMix64. */
static uint64_t draw(uint64_t *state) {
    uint64_t z = *state += 0x9E3779B97F4A7C15u;
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9u;
    z = (z ^ z >> 27) * 0x94D049BB133111EBu;
    return z ^ z >> 31;
}

static void add_link(graph *g, uint32_t from, uint32_t to) {
    uint32_t link = g->count++;
    g->head[link] = to;
    *(g->first[from] == NONE ? &g->first[from] : &g->next[g->last[from]]) = link;
    g->last[from] = link;
}

static void join(graph *g, uint32_t u, uint32_t v) {
    for (uint32_t link = g->first[u]; link != NONE; link = g->next[link])
        if (g->head[link] == v) return;
    add_link(g, u, v);
    add_link(g, v, u);
}

/* A random tree, and then random edges. */
static void connect_nodes(graph *g, const network *net, uint64_t *state) {
    for (uint32_t v = 1; v < net->nodes; v++) join(g, (uint32_t)(draw(state) % v), v);
    while (g->count < net->links) {
        uint32_t u = (uint32_t)(draw(state) % net->nodes);
        uint32_t v = (uint32_t)(draw(state) % net->nodes);
        if (u != v) join(g, u, v);
    }
}

/* Breadth first. */
static void search_from(graph *g, size_t nodes, uint32_t source) {
    memset(g->arrival, 0xFF, nodes * sizeof *g->arrival);
    g->queue[0] = source;
    for (size_t done = 0, found = 1; found < nodes; done++)
        for (uint32_t link = g->first[g->queue[done]]; link != NONE; link = g->next[link]) {
            uint32_t to = g->head[link];
            if (to == source || g->arrival[to] != NONE) continue;
            g->arrival[to] = link;
            g->queue[found++] = to;
        }
}

/* Counts the entries of the routing matrix, and writes them once their array is allocated. */
static void trace_routes(graph *g, network *net) {
    net->entries = 0;
    for (uint32_t source = 0; source < net->nodes; source++) {
        search_from(g, net->nodes, source);
        for (uint32_t target = 0; target < net->nodes; target++) {
            for (uint32_t at = target; at != source; at = g->head[g->arrival[at] ^ 1]) {
                if (net->indices) net->indices[net->entries] = g->arrival[at];
                net->entries++;
            }
            net->offsets[source * net->nodes + target + 1] = (uint32_t)net->entries;
        }
    }
}

static bool fill(network *net, uint32_t *scratch) {
    size_t nodes = net->nodes, links = net->links;
    memset(scratch, 0xFF, (2 * links + nodes) * sizeof *scratch);
    uint32_t *first = scratch + 2 * links;
    graph g = {scratch,           scratch + links,  first, first + nodes, 0,
               first + 2 * nodes, first + 3 * nodes};
    uint64_t state = 1;
    connect_nodes(&g, net, &state);
    trace_routes(&g, net);
    if (net->entries >= NONE) return false;
    if (!(net->indices = calloc(net->entries, sizeof *net->indices))) return false;
    trace_routes(&g, net);
    for (size_t j = 0; j < net->demands; j++)
        net->total += net->demand[j] = 100 + 200 * ((double)(draw(&state) >> 11) * 0x1p-53);
    network_route(net, net->demand, net->loads);
    return true;
}

bool network_make(size_t nodes, size_t links, network *made) {
    if (nodes < 2 || nodes > UINT16_MAX) return false;
    if (links % 2 || links < 2 * (nodes - 1) || links > nodes * (nodes - 1)) return false;
    network net = {.nodes = nodes, .links = links, .demands = nodes * nodes};
    net.offsets = calloc(net.demands + 1, sizeof *net.offsets);
    net.demand = calloc(net.demands, sizeof *net.demand);
    net.loads = calloc(links, sizeof *net.loads);
    uint32_t *scratch = calloc(links + 2 * nodes, 2 * sizeof *scratch);
    bool done = net.offsets && net.demand && net.loads && scratch && fill(&net, scratch);
    free(scratch);
    if (!done) network_free(&net);
    *made = net;
    return done;
}

void network_route(const network *net, const double *flows, double *loads) {
    memset(loads, 0, net->links * sizeof *loads);
    for (size_t j = 0; j < net->demands; j++)
        for (uint32_t at = net->offsets[j]; at < net->offsets[j + 1]; at++)
            loads[net->indices[at]] += flows[j];
}

void network_free(network *net) {
    free(net->offsets);
    free(net->indices);
    free(net->demand);
    free(net->loads);
    *net = (network){0};
}
