// The steps of a search, as a certificate needs them. Nothing is logged unless one is asked for.
//
// The root is node 0. At a split the lower side keeps the node's number, and the upper side gets
// the next one.
#pragma once

#include <mutex>

#include "vectors.hpp"

class Log {
 public:
  enum Kind { BOUND, SPLIT, LEAF };

  // These are read and cleared between runs, while no thread works.
  Vector steps;   // for each step: its kind, its node, and the column and the value of a split
  Vector bounds;  // for each step of the kind BOUND: the bound, and then its multipliers

  // The value of its step is 1 if the multipliers have also fixed an indicator.
  void bound(double node, double bound, const Vector& multipliers, bool fixes) {
    const std::lock_guard lock(mutex_);
    steps.insert(steps.end(), {BOUND, node, 0, fixes ? 1.0 : 0.0});
    bounds.push_back(bound);
    bounds.insert(bounds.end(), multipliers.begin(), multipliers.end());
  }

  // Returns the number of the upper side.
  double split(double node, double column, double value) {
    const std::lock_guard lock(mutex_);
    steps.insert(steps.end(), {SPLIT, node, column, value});
    return ++splits_;
  }

  void leaf(double node) {
    const std::lock_guard lock(mutex_);
    steps.insert(steps.end(), {LEAF, node, 0, 0});
  }

 private:
  std::mutex mutex_;
  double splits_ = 0;
};
