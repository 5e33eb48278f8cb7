// The work on one node: propagate, relax, fix by reduced costs, round, and choose a split.
#pragma once

#include "ascent.hpp"
#include "propagation.hpp"
#include "relaxation.hpp"
#include "tree.hpp"

class NodeSolver {
 public:
  NodeSolver(const Form& form, State& state, Tree& tree, Tally& tally)
      : relaxation(form, state),
        form_(form),
        s_(state),
        tree_(tree),
        tally_(tally),
        propagation_(form, state),
        ascent_(form, state),
        rounding_(form, state, relaxation.separation),
        branching_(form) {}

  Relaxation relaxation;

  // Sets the state to the root's. Returns false if propagation shows that it has no point.
  bool start_root() {
    s_.lower = form_.root_lower, s_.upper = form_.root_upper;
    s_.weights.assign(form_.quadratics.size(), 0.0), s_.weights[0] = 1;
    s_.count_multipliers.assign(form_.cardinalities.size(), 0.0);
    propagation_.enqueue_everything();
    const bool has_points = propagation_.run();
    propagation_.changed.clear();
    if (has_points) relaxation.start_cold();
    return has_points;
  }

  // Goes from the parent's state to the node's, and raises `task.bound`.
  // Returns the split to branch on, or nothing if the node is closed with that bound.
  std::optional<Candidate> process(Task& task) {
    const Branch& branch = task.branch;
    const double inherited = task.bound;
    if (branch.column >= 0)
      propagation_.tighten(branch.column, branch.is_up ? branch.split + 1 : -INF,
                           branch.is_up ? INF : branch.split);
    is_root_ = branch.column < 0, number_ = task.number;
    const bool is_open = propagate(task.bound) && relax(task.bound, false);
    branching_.record(branch, std::min(task.bound, tree_.cutoff()) - inherited);
    if (is_root_) keep_root();
    if (is_root_ && is_open && outcome_ == Outcome::failed) tally_.failures = INF;
    const std::optional<Candidate> split = is_open ? find_split(task.bound) : std::nullopt;
    log_best();
    return split;
  }

 private:
  static constexpr int ASCENT_STEPS = 4, PRECISE_ASCENT_STEPS = 40, MOST_PASSES = 20;
  // A step on the multipliers is worth a new solve if it gains these shares of the gap.
  static constexpr double ROOT_SHARE = 1e-3, NODE_SHARE = 0.03;

  bool propagate(double& bound) {
    const bool has_points = propagation_.run();
    if (has_points)
      relaxation.update_bounds(propagation_.changed);
    else
      bound = INF;
    propagation_.changed.clear();
    return has_points;
  }

  // Raises the bound, and returns whether the node is still open.
  bool relax(double& bound, bool precisely) {
    ascent_.begin_node();
    const int most_steps = precisely || is_root_ ? PRECISE_ASCENT_STEPS : ASCENT_STEPS;
    double wanted_gain = tree_.cutoff() - bound;
    for (int steps = 0;;) {
      outcome_ = relaxation.solve(wanted_gain, tree_.deadline, own_bound_);
      raise(bound, own_bound_);
      if (bound >= tree_.cutoff()) return false;
      if (outcome_ == Outcome::gained) {
        wanted_gain = INF;
        continue;
      }
      if (outcome_ != Outcome::optimal || !ascent_.is_needed() || ++steps > most_steps) return true;
      const double gain = ascent_.plan(),
                   gap = std::min(tree_.cutoff() - own_bound_, 0.1 * std::abs(own_bound_));
      if (gain <= (precisely ? 1e-20 : (is_root_ ? ROOT_SHARE : NODE_SHARE) * gap)) return true;
      if (now() >= tree_.deadline) return true;
      if (tree_.cutoff() == INF && relaxation.duality.refutes(s_)) return raise(bound, INF), false;
      if (ascent_.step())
        relaxation.rebuild();
      else
        relaxation.update_count_multipliers();
      wanted_gain = INF;
    }
  }

  // Takes the bound of the last multipliers, if it is better.
  void raise(double& bound, double own) {
    is_last_best_ = own > bound;
    if (!is_last_best_) return;
    bound = own;
    if (form_.is_logged) best_ = relaxation.duality.multipliers, best_bound_ = own;
  }

  void log_best() {
    if (!best_.empty()) tree_.log.bound(number_, best_bound_, best_, false);
    best_.clear();
  }

  // The checker finds the fixings again from the last multipliers, which need not be the best.
  void log_fixings() {
    if (is_last_best_) best_.clear();
    tree_.log.bound(number_, own_bound_, relaxation.duality.multipliers, true);
  }

  std::optional<Candidate> find_split(double& bound) {
    bool is_precise = !ascent_.is_needed();
    for (int pass = 0; pass < MOST_PASSES; ++pass) {
      if (outcome_ == Outcome::too_large) tally_.failures = INF;
      if (outcome_ == Outcome::too_large || outcome_ == Outcome::out_of_time) return std::nullopt;
      if (outcome_ == Outcome::failed) break;
      if (const double cost = rounding_.round(); cost < tree_.cutoff())
        tree_.offer(cost, &rounding_.point);
      if (bound >= tree_.cutoff()) return std::nullopt;
      fix_by_reduced_costs();
      const bool has_fixed = !propagation_.changed.empty();
      if (has_fixed && form_.is_logged) log_fixings();
      if (!propagate(bound)) return std::nullopt;
      std::vector<Candidate>& candidates = rounding_.candidates;
      const auto is_decided = [&](const Candidate& one) {
        return one.split < s_.lower[one.column] || one.split >= s_.upper[one.column];
      };
      candidates.erase(std::remove_if(candidates.begin(), candidates.end(), is_decided),
                       candidates.end());
      if (candidates.empty() && !has_fixed && is_precise) rounding_.list_nearly_integral();
      if (!candidates.empty()) return branching_.choose(candidates);
      if (!has_fixed && std::exchange(is_precise, true)) break;
      if (!relax(bound, !has_fixed)) return std::nullopt;
    }
    return last_resort();
  }

  // The relaxation gives no reason to branch, and yet its bound does not close the node.
  std::optional<Candidate> last_resort() {
    int best = -1;
    const Vector& on_costs = relaxation.duality.on_costs;
    for (int k = 0; k < length(on_costs); ++k)
      if (s_.is_open(form_.relaxed + k) && (best < 0 || on_costs[k] < on_costs[best])) best = k;
    const auto& multipliers = s_.count_multipliers;
    const bool has_failed = outcome_ == Outcome::failed;
    const bool is_dualised =
        std::any_of(multipliers.begin(), multipliers.end(), [](double y) { return y != 0; });
    const bool may_help = best >= 0 && (on_costs[best] <= 0 || is_dualised);
    tally_.failures += has_failed || !may_help;
    if (may_help || (has_failed && best >= 0))
      return Candidate{form_.relaxed + best, 0, 0, 0, true};
    for (const int j : form_.integers)
      if (has_failed && s_.is_open(j) && !form_.is_far[j])
        return Candidate{j, std::floor((s_.lower[j] + s_.upper[j]) / 2), 0, 0, true};
    return std::nullopt;
  }

  // Cuts off the values of each integer at which the node's own bound would pass the cutoff.
  void fix_by_reduced_costs() {
    const double room = tree_.cutoff() - own_bound_;
    if (!(room > 0 && room < INF)) return;  // Another thread may have lowered the cutoff.
    for (const int j : form_.integers) {
      if (!s_.is_open(j)) continue;
      if (j < form_.relaxed && (form_.indicator_of[j] >= 0 || form_.is_far[j])) continue;
      if (j < form_.relaxed && form_.is_logged) continue;  // The checker fixes only indicators.
      const double slope = j < form_.relaxed ? relaxation.duality.gradient[j]
                                             : relaxation.duality.on_costs[j - form_.relaxed];
      if (std::abs(slope) * (s_.upper[j] - s_.lower[j]) <= room) continue;
      const double steps =
          std::min(std::floor(room / std::abs(slope)), s_.upper[j] - s_.lower[j] - 1);
      tally_.closed_bound =
          std::min(tally_.closed_bound, own_bound_ + (steps + 1) * std::abs(slope));
      if (slope > 0)
        propagation_.tighten(j, -INF, s_.lower[j] + steps);
      else
        propagation_.tighten(j, s_.upper[j] - steps, INF);
    }
  }

  void keep_root() {
    tree_.root = s_.x;
    for (int k = 0; k < length(form_.indicators); ++k)
      tree_.root->push_back(s_.relaxed_indicator(form_, k));
  }

  const Form& form_;
  State& s_;
  Tree& tree_;
  Tally& tally_;
  Propagation propagation_;
  Ascent ascent_;
  Rounding rounding_;
  Branching branching_;
  Outcome outcome_ = Outcome::optimal;
  double own_bound_ = -INF;  // that of the last multipliers, which may be below the parent's
  bool is_root_ = false;

  // These serve the log: the node, and its best multipliers if they are not logged yet.
  double number_ = 0, best_bound_ = -INF;
  Vector best_;
  bool is_last_best_ = false;
};
