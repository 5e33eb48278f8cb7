// The functions that library.py calls through ctypes. Every array that crosses holds doubles.
#include <thread>

#include "worker.hpp"

#ifdef _WIN32
#define EXPORTED extern "C" __declspec(dllexport)
#else
#define EXPORTED extern "C" __attribute__((visibility("default")))
#endif

struct Search {
  Form form;
  Tree tree;
  std::vector<std::unique_ptr<Worker>> workers;

  explicit Search(Arrays arrays) : form(std::move(arrays)), tree(form) {}
};

// Returns a search of the named arrays, or null if there is not enough memory.
EXPORTED Search* create(int count, const char** names, const double** values, const size_t* sizes) {
  try {
    Arrays arrays;
    for (int k = 0; k < count; ++k) arrays[names[k]].assign(values[k], values[k] + sizes[k]);
    return new Search(std::move(arrays));
  } catch (const std::bad_alloc&) {
    return nullptr;
  }
}

EXPORTED void destroy(Search* search) { delete search; }

// Searches for points that cost less than `cost`. No dive begins after `pause` seconds or once
// the total work has reached `most_work`, and none goes on after `deadline` seconds.
EXPORTED void run(Search* search, int threads, double cost, double pause, double deadline,
                  double most_work, double* report) {
  Tree& tree = search->tree;
  tree.offer(cost, nullptr);
  tree.pause = now() + std::min(pause, deadline), tree.deadline = now() + deadline;
  tree.most_work = most_work, tree.is_parallel = threads > 1;
  std::vector<std::thread> others;
  try {
    for (int k = 0; k < threads; ++k) {
      if (k == length(search->workers))
        search->workers.push_back(std::make_unique<Worker>(search->form, tree));
      if (k > 0) others.emplace_back(&Worker::run, search->workers[k].get());
    }
  } catch (const std::exception&) {
    // The search goes on with the threads that could be started.
  }
  if (!search->workers.empty()) search->workers[0]->run();
  for (std::thread& other : others) other.join();
  const Tally& tally = tree.tally;
  const double numbers[] = {tree.cost,
                            tree.bound(),
                            tally.nodes,
                            tally.work,
                            tally.closed_share,
                            tally.failures,
                            double(tree.is_finished())};
  std::copy(std::begin(numbers), std::end(numbers), report);
}

// Copies the incumbent or the root's relaxed point, and returns whether there is one.
EXPORTED int copy_point(const Search* search, int of_root, double* out) {
  const auto& point = of_root ? search->tree.root : search->tree.incumbent;
  if (point) std::copy(point->begin(), point->end(), out);
  return point.has_value();
}

// Returns the length of the log's steps or bounds. Given `out`, it moves them there.
EXPORTED size_t take_log(Search* search, int of_bounds, double* out) {
  Vector& part = of_bounds ? search->tree.log.bounds : search->tree.log.steps;
  const size_t size = part.size();
  if (out) std::copy(part.begin(), part.end(), out), part.clear();
  return size;
}

// The root's bound at any iterate and any multipliers. Tests show with it that all are valid.
EXPORTED double bound_at(Search* search, const double* x, const double* multipliers) {
  const Form& form = search->form;
  State state;
  Tally tally;
  NodeSolver solver(form, state, search->tree, tally);
  if (!solver.start_root()) return INF;
  state.members.clear();
  state.x.assign(x, x + form.relaxed);
  for (Vector* part : {&state.multipliers, &state.weights, &state.count_multipliers})
    for (double& multiplier : *part) multiplier = *multipliers++;
  state.weights[0] = 1;
  return solver.relaxation.duality.bound(state);
}

// Setuptools links every extension with this symbol, though Python never imports the library.
EXPORTED void* PyInit__kernel() { return nullptr; }
