// One thread of the search. It takes the open node of least bound, and searches depth first from
// it.
//
// A depth-first step restores a copy of the parent's inverse, while a node from the queue needs a
// new factorisation. The dives are short at first, to find good points, and grow with the tree.
#pragma once

#include "node.hpp"

class Worker {
 public:
  Worker(const Form& form, Tree& tree)
      : form_(form), tree_(tree), solver_(form, state_, tree, tally_) {}

  void run() {
    OpenNode node;
    for (double nodes = 0; tree_.take(node, nodes);) {
      tally_ = Tally();
      const double work = solver_.relaxation.work();
      try {
        dive(node, clip(DIVE_SHARE * nodes, SHORTEST_DIVE, LONGEST_DIVE), work + MOST_WORK);
      } catch (const std::bad_alloc&) {
        // The part of the tree that is lost keeps the bound with which it was taken.
        tally_.closed_bound = node.task.bound, tally_.failures = INF, depth_ = 0;
      }
      tally_.work = solver_.relaxation.work() - work + WORK_OF_NODE * tally_.nodes;
      tree_.give_back(left_, tally_);
    }
  }

 private:
  static constexpr double DIVE_SHARE = 0.02, SHORTEST_DIVE = 8, LONGEST_DIVE = 2000,
                          MOST_WORK = 3e8;
  static constexpr double MOST_SAVED_CELLS = 1e7, WORK_OF_NODE = 3000;

  struct Saved {
    Task task;
    State state;
  };

  void dive(const OpenNode& node, double most_nodes, double most_work) {
    Task task = node.task;
    if (node.state) {
      node.state->restore(form_, state_);
      solver_.relaxation.rebuild();
    } else if (!solver_.start_root()) {
      return close({INF, {}, 1});
    }
    // Integers with wide ranges can be split again and again.
    const int deepest = 2 * length(form_.integers) + 100;
    for (int plunge = 0;; ++plunge) {
      std::optional<Candidate> split;
      if (task.bound < tree_.cutoff()) ++tally_.nodes, split = solver_.process(task);
      const bool is_late = now() >= tree_.deadline;
      if (split) {
        const double number =
            form_.is_logged ? tree_.log.split(task.number, split->column, split->split) : 0;
        save(child(task, *split, !split->up_first, number));
        task = child(task, *split, split->up_first, number);
        if (!is_late && plunge < deepest && tally_.failures < 1) continue;
        save(task);
        break;
      }
      close(task), plunge = 0;
      const bool is_long = tally_.nodes >= most_nodes || solver_.relaxation.work() >= most_work;
      if (depth_ == 0 || is_late || tree_.has_idle_thread() || tally_.failures >= 1) break;
      if (is_long && (!tree_.is_full() || now() >= tree_.pause)) break;
      // The others would wait for this dive. One thread goes on, so that its search repeats.
      if (tree_.is_parallel && now() >= tree_.pause) break;
      task = stack_[--depth_].task;
      std::swap(state_, stack_[depth_].state);
    }
    while (depth_ > 0) --depth_, queue(stack_[depth_].task, stack_[depth_].state);
  }

  static Task child(const Task& parent, const Candidate& split, bool is_up, double upper_number) {
    return {parent.bound,
            {split.column, is_up, split.split, is_up ? split.up : split.down},
            parent.share / 2,
            is_up ? upper_number : parent.number};
  }

  void save(const Task& task) {
    const double cells =
        std::pow(state_.inverse.size(), 2) + 16 * form_.branched + length(form_.rows);
    if (depth_ * cells > MOST_SAVED_CELLS) return queue(task, state_);
    if (depth_ == length(stack_)) stack_.emplace_back();
    stack_[depth_].task = task;
    stack_[depth_++].state = state_;
  }

  void queue(const Task& task, const State& state) {
    if (task.bound >= tree_.cutoff())
      close(task);
    else
      left_.push_back({task, std::make_unique<StoredState>(form_, state)});
  }

  void close(const Task& task) {
    tally_.closed_bound = std::min(tally_.closed_bound, task.bound);
    tally_.closed_share += task.share;
    if (form_.is_logged) tree_.log.leaf(task.number);
  }

  const Form& form_;
  Tree& tree_;
  State state_;
  Tally tally_;
  NodeSolver solver_;
  std::vector<Saved> stack_;
  int depth_ = 0;
  std::vector<OpenNode> left_;
};
