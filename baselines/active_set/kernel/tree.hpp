// What the threads of a search share: the open nodes, the incumbent, and the bound of closed nodes.
#pragma once

#include <atomic>
#include <condition_variable>
#include <mutex>
#include <optional>

#include "branching.hpp"
#include "clock.hpp"
#include "log.hpp"

// A node that is yet to be relaxed. `share` is its part of the tree, which halves at each split.
struct Task {
  double bound = -INF;
  Branch branch;
  double share = 1;
  double number = 0;  // in the log
};

struct OpenNode {
  Task task;
  std::unique_ptr<StoredState> state;  // the parent's; the root has none

  bool operator<(const OpenNode& other) const { return task.bound > other.task.bound; }
};

struct Tally {
  double closed_bound = INF, nodes = 0, work = 0, closed_share = 0, failures = 0;
};

class Tree {
 public:
  explicit Tree(const Form& form)
      : relative_(form.arrays.at("gaps")[0]),
        absolute_(form.arrays.at("gaps")[1]),
        zero_(form.arrays.at("gaps")[2]),
        most_bytes_(form.arrays.at("most_bytes")[0]) {
    open_.emplace_back();
  }

  // These are read and set between runs, while no thread works.
  Tally tally;
  Log log;
  std::optional<Vector> incumbent, root;
  double cost = INF;
  bool is_parallel = false;
  double pause = INF, deadline = INF, most_work = INF;

  double cutoff() const { return cutoff_.load(std::memory_order_relaxed); }
  bool has_idle_thread() const { return idle_.load(std::memory_order_relaxed) > 0; }
  bool is_full() const { return bytes_.load(std::memory_order_relaxed) > most_bytes_; }
  bool is_finished() const { return open_.empty() || open_.front().task.bound >= cutoff(); }
  double bound() const {
    return std::min(tally.closed_bound, open_.empty() ? INF : open_.front().task.bound);
  }

  // Takes a feasible point if it is the best so far. A null point gives only its cost.
  void offer(double own_cost, const Vector* point) {
    const std::lock_guard lock(mutex_);
    if (!(own_cost < cost)) return;
    cost = own_cost;
    if (point) incumbent = *point;
    const double slack =
        std::max({relative_ * std::abs(cost), absolute_, std::abs(cost) <= zero_ ? zero_ : 0});
    cutoff_ = cost - 0.9 * slack;
  }

  // Takes the open node of least bound. Returns false when the run is over.
  bool take(OpenNode& node, double& nodes_so_far) {
    std::unique_lock lock(mutex_);
    ++idle_;
    changed_.wait(lock, [&] { return !is_finished() || busy_ == 0; });
    --idle_;
    const bool is_paused = tally.work >= most_work || tally.failures == INF || now() >= pause;
    if (is_finished() || (is_paused && tally.nodes > 0)) return false;
    std::pop_heap(open_.begin(), open_.end());
    node = std::move(open_.back());
    open_.pop_back();
    if (node.state) bytes_ -= node.state->bytes();
    nodes_so_far = tally.nodes;
    ++busy_;
    return true;
  }

  // Ends the work on a node that was taken, and adds what is left of its subtree.
  void give_back(std::vector<OpenNode>& left, const Tally& own) {
    const std::lock_guard lock(mutex_);
    for (OpenNode& node : left) {
      if (node.state) bytes_ += node.state->bytes();
      open_.push_back(std::move(node));
      std::push_heap(open_.begin(), open_.end());
    }
    left.clear();
    tally.closed_bound = std::min(tally.closed_bound, own.closed_bound);
    tally.nodes += own.nodes, tally.work += own.work;
    tally.closed_share += own.closed_share, tally.failures += own.failures;
    --busy_;
    changed_.notify_all();
  }

 private:
  const double relative_, absolute_, zero_, most_bytes_;
  std::vector<OpenNode> open_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::atomic<double> cutoff_{INF};
  std::atomic<size_t> bytes_{0};
  std::atomic<int> idle_{0};
  int busy_ = 0;
};
