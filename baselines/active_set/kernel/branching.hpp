// Chooses the integer to branch on by pseudocosts: the gains that earlier branches have shown.
#pragma once

#include "rounding.hpp"

// One side of a split, as a child node remembers it.
struct Branch {
  int column = -1;
  bool is_up = false;
  double split = 0, distance = 0;
};

class Branching {
 public:
  explicit Branching(const Form& form) : form_(form), own_(2 * form.root_lower.size()) {}

  void record(const Branch& branch, double gain) {
    if (branch.column < 0 || !(branch.distance > 1e-6) || std::isnan(gain)) return;
    // Without a cutoff, an infeasible child gains infinitely.
    if (gain < INF)
      overall_.add(gain, 1);
    else
      gain = INFEASIBLE_CREDIT * overall_.mean();
    const double effort = effort_of(branch.column, branch.is_up, branch.distance);
    own_[2 * branch.column + branch.is_up].add(gain, effort);
    of_kind_[2 * kind_of(branch.column) + branch.is_up].add(gain, effort);
  }

  // Takes the largest product of the two expected gains. Switching an indicator on rarely gains at
  // once, but it uses up a cardinality. So that side is credited with a few times the usual gain.
  const Candidate& choose(const std::vector<Candidate>& candidates) const {
    const double usual = overall_.mean() + 1e-12;
    const Candidate* best = &candidates.front();
    double best_score = -1;
    for (const Candidate& one : candidates) {
      const Kind kind = kind_of(one.column);
      if (kind == CARDINALITY && !of_kind_[2 * kind].count) return one;
      const double down = estimate(one.column, false, one.down) + LEAST_CREDIT * usual;
      const double up = estimate(one.column, true, one.up) + UP_CREDITS[kind] * usual;
      if (down * up > best_score) best = &one, best_score = down * up;
    }
    return *best;
  }

 private:
  enum Kind { RELAXED_INTEGER, COLUMN_INDICATOR, ROW_INDICATOR, CARDINALITY, KINDS };
  static constexpr double INFEASIBLE_CREDIT = 10;
  static constexpr double LEAST_CREDIT = 0.01, UP_CREDITS[KINDS] = {LEAST_CREDIT, 3, 10, 3};

  struct Average {
    double gain = 0, effort = 0, count = 0;

    void add(double own_gain, double own_effort) {
      gain += own_gain, effort += own_effort, ++count;
    }
    double mean() const { return count ? gain / effort : 0; }
  };

  Kind kind_of(int column) const {
    if (column < form_.relaxed) return RELAXED_INTEGER;
    if (column >= form_.branched) return CARDINALITY;
    return form_.indicators[column - form_.relaxed].column >= 0 ? COLUMN_INDICATOR : ROW_INDICATOR;
  }

  // The loss from giving up a column grows faster than its size, in linear models too.
  double effort_of(int column, bool is_up, double distance) const {
    return kind_of(column) == COLUMN_INDICATOR && !is_up ? distance * std::sqrt(distance)
                                                         : distance;
  }

  // The mean of the column's kind counts as one more observation.
  double estimate(int column, bool is_up, double distance) const {
    const Average &own = own_[2 * column + is_up], &kind = of_kind_[2 * kind_of(column) + is_up];
    const double rate = (own.count * own.mean() + (kind.count ? kind.mean() : 1)) / (own.count + 1);
    return effort_of(column, is_up, distance) * rate;
  }

  const Form& form_;
  std::vector<Average> own_;
  Average of_kind_[2 * KINDS], overall_;
};
