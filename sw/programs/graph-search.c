// graph-search [SIZE]: breadth-first search of a random directed graph, 8 edges from each vertex.
#include "sw/programs/common/workload.h"

enum { degree = 8 };

struct Graph {
  uint64_t vertices;
  uint32_t (*edges)[degree];
  uint32_t* level;  // The root's is 1, and 0 is not reached.
  uint32_t* queue;
};

static uint64_t search(struct Graph graph) {
  uint64_t reached = 0;
  graph.level[0] = 1;
  graph.queue[reached++] = 0;
  for (uint64_t head = 0; head < reached; ++head) {
    const uint32_t from = graph.queue[head];
    for (int edge = 0; edge < degree; ++edge) {
      const uint32_t to = graph.edges[from][edge];
      if (graph.level[to] != 0) continue;
      graph.level[to] = graph.level[from] + 1;
      graph.queue[reached++] = to;
    }
  }
  return reached;
}

// Levels are distances if no edge skips one, and each vertex but the root has an edge from the
// level before its own. This takes the queue for its notes.
static bool levels_are_distances(struct Graph graph) {
  uint32_t* has_parent = memset(graph.queue, 0, graph.vertices * sizeof *graph.queue);
  for (uint64_t from = 0; from < graph.vertices; ++from) {
    for (int edge = 0; edge < degree && graph.level[from] != 0; ++edge) {
      const uint32_t to = graph.edges[from][edge];
      if (graph.level[to] == 0 || graph.level[to] > graph.level[from] + 1) return false;
      has_parent[to] |= graph.level[to] == graph.level[from] + 1;
    }
  }
  for (uint64_t vertex = 1; vertex < graph.vertices; ++vertex) {
    if (graph.level[vertex] != 0 && !has_parent[vertex]) return false;
  }
  return graph.level[0] == 1;
}

int main(int argc, char** argv) {
  const uint64_t vertex_bytes = (degree + 2) * sizeof(uint32_t);
  struct Graph graph;
  graph.vertices = argument(argc, argv, 1, "SIZE", 5 * MIB, vertex_bytes) / vertex_bytes;
  graph.edges = allocate_touched(graph.vertices * vertex_bytes);
  graph.level = (uint32_t*)(graph.edges + graph.vertices);
  graph.queue = graph.level + graph.vertices;
  uint64_t state = RANDOM_SEED;
  for (uint64_t from = 0; from < graph.vertices; ++from) {
    for (int edge = 0; edge < degree; ++edge) {
      graph.edges[from][edge] = (uint32_t)random_below(&state, graph.vertices);
    }
  }

  faultline_roi_begin();
  const uint64_t reached = search(graph);
  faultline_roi_end();
  return verdict(levels_are_distances(graph), reached, "vertices reached");
}
