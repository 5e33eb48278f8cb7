// Rounds a relaxed iterate to a point, and lists the integers that keep it from being one.
#pragma once

#include "separation.hpp"

// A split of an integer into values up to `split` and values above it.
struct Candidate {
  int column;
  double split;
  double down, up;  // how far the iterate lies from each side
  bool up_first;
};

class Rounding {
 public:
  Rounding(const Form& form, const State& state, Separation& separation)
      : point(form.lower.size()),
        form_(form),
        s_(state),
        separation_(separation),
        needs_(form.indicators.size()),
        is_blamed_(form.indicators.size()) {}

  Vector point;
  std::vector<Candidate> candidates;

  // Returns the rounded point's cost, or infinity if it is infeasible.
  // The iterate must be the last point that the separation has evaluated.
  double round() {
    candidates.clear();
    is_feasible_ = true;
    round_columns();
    round_indicators();
    blame_indicators();
    list_indicators();
    if (form_.perspective_of >= 0 && !candidates.empty()) list_cardinalities();
    return is_feasible_ ? cost() : INF;
  }

  // Lists the integers that are fractional by less than the usual tolerance.
  void list_nearly_integral() {
    for (const int j : form_.integers)
      if (j < form_.relaxed && s_.is_open(j) && s_.x[j] != std::round(s_.x[j])) list_column(j);
  }

 private:
  static constexpr double INTEGRAL = 1e-7, ROW_TOLERANCE = 4 * PRIMAL_TOLERANCE;

  void list_column(int j) {
    const double x = s_.x[j], split = clip(std::floor(x), s_.lower[j], s_.upper[j] - 1);
    candidates.push_back({j, split, std::abs(x - split), std::abs(split + 1 - x), x - split > 0.5});
  }

  void round_columns() {
    for (int j = 0; j < form_.relaxed; ++j) point[j] = clip(s_.x[j], s_.lower[j], s_.upper[j]);
    for (const int j : form_.integers) {
      if (j >= form_.relaxed) break;
      point[j] = std::round(point[j]);
      if (std::abs(point[j] - s_.x[j]) <= INTEGRAL) continue;
      is_feasible_ = false;
      if (s_.is_open(j)) list_column(j);
    }
  }

  void round_indicators() {
    for (int k = 0; k < length(needs_); ++k) {
      const auto [j, lower, upper] = form_.indicators[k];
      const int own = form_.relaxed + k;
      needs_[k] = j < 0 || std::abs(s_.x[j]) <= PRIMAL_TOLERANCE ? 0 : std::abs(s_.x[j]);
      const bool pays = form_.cost[own] < 0 && can_be_idle(k);
      point[own] = clip(needs_[k] > 0 || pays, s_.lower[own], s_.upper[own]);
      is_blamed_[k] = false;
      if (j < 0) continue;
      if (point[own] == 0)
        point[j] = 0;
      else
        point[j] = clip(point[j], lower, upper);
      if (std::abs(point[j] - s_.x[j]) <= (form_.is_integer[j] ? 0.5 : PRIMAL_TOLERANCE)) continue;
      is_feasible_ = false, is_blamed_[k] = true;
    }
  }

  bool can_be_idle(int k) const {
    return form_.indicators[k].column < 0 || form_.indicators[k].lower <= 0;
  }

  double excess_of(int row) const {
    double excess = separation_.activities()[row];
    for (const auto [k, value] : form_.indicator_entries[row])
      excess += value * point[form_.relaxed + k];
    return excess;
  }

  // Switches on idle indicators where that helps a row. Those of a row that still fails are blamed.
  void blame_indicators() {
    for (const int row : form_.indicator_rows) {
      double excess = excess_of(row);
      for (const auto [k, value] : form_.indicator_entries[row]) {
        if (excess <= ROW_TOLERANCE) break;
        const int own = form_.relaxed + k;
        if (value > 0 || point[own] > 0 || !s_.is_open(own) || !can_be_idle(k)) continue;
        point[own] = 1, needs_[k] = excess;
        is_blamed_[k] |= form_.cost[own] > 0;
        excess += value;
      }
    }
    for (const int row : form_.indicator_rows) {
      if (excess_of(row) <= ROW_TOLERANCE) continue;
      is_feasible_ = false;
      for (const auto [k, value] : form_.indicator_entries[row])
        is_blamed_[k] |= (value > 0) == (point[form_.relaxed + k] > 0);
    }
  }

  void list_indicators() {
    for (int k = 0; k < length(needs_); ++k) {
      const int own = form_.relaxed + k, j = form_.indicators[k].column;
      if (!s_.is_open(own) || (needs_[k] == 0 && !is_blamed_[k])) continue;
      double on = j < 0 ? 1 : s_.relaxed_indicator(form_, k);
      if (!is_blamed_[k] && on >= 1 - INTEGRAL) continue;
      if (j >= 0 && form_.indicators[k].lower > 0)
        on = std::min(on, s_.x[j] / form_.indicators[k].lower);
      candidates.push_back({own, 0, needs_[k], 1 - on, j >= 0});
    }
  }

  // Where few indicators are on, a fraction in their sum is worth a split of its own.
  void list_cardinalities() {
    constexpr double FEW = 25, FRACTION = 0.05;
    for (int g = 0; g < form_.branched_cardinalities; ++g) {
      if (s_.count_multipliers[g] != 0) continue;
      double on = 0;
      for (const int k : form_.cardinalities[g].members) on += s_.relaxed_indicator(form_, k);
      const double split = std::floor(on), down = on - split;
      if (on < FEW && down > FRACTION && down < 1 - FRACTION)
        candidates.push_back({form_.cardinalities[g].place, split, down, 1 - down, down > 0.5});
    }
  }

  double cost() {
    separation_.evaluate(point);
    std::copy(separation_.projected().begin(), separation_.projected().end(),
              point.begin() + form_.branched);
    double total = form_.constant;
    for (int j = 0; j < form_.branched; ++j) total += form_.cost[j] * point[j];
    for (int i = 0; i < length(form_.rows); ++i) {
      const double excess = excess_of(i), price = excess > 0 ? form_.most[i] : form_.least[i];
      if (price == 0) continue;
      if (!std::isinf(price))
        total += price * excess;
      else if (std::abs(excess) > ROW_TOLERANCE)
        return INF;
    }
    for (int k = 1; k < length(form_.quadratics); ++k)
      if (quadratic_value(k) > ROW_TOLERANCE) return INF;
    return total + quadratic_value(0);
  }

  double quadratic_value(int k) const {
    const Quadratic& quadratic = form_.quadratics[k];
    double value = form_.excess(quadratic.row, point);
    for (int i = 0; quadratic.matrix && i < form_.dense; ++i) {
      if (point[i] == 0) continue;
      const double* row = quadratic.matrix + static_cast<size_t>(i) * form_.dense;
      double product = k == form_.perspective_of ? form_.diagonal[i] * point[i] : 0;
      for (int j = 0; j < form_.dense; ++j) product += row[j] * point[j];
      value += product * point[i];
    }
    return value;
  }

  const Form& form_;
  const State& s_;
  Separation& separation_;
  Vector needs_;  // for each indicator, the size of the column or the excess that needs it on
  std::vector<char> is_blamed_;
  bool is_feasible_ = true;
};
