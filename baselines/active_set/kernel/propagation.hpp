// Tightens a node's bounds by its indicators, and by the rows that hold only integers.
#pragma once

#include "state.hpp"

class Propagation {
 public:
  Propagation(const Form& form, State& state)
      : form_(form), s_(state), is_queued_(form.rows.size() + form.cardinalities.size()) {}

  std::vector<int> changed;  // the columns whose bounds have changed, until the caller clears it

  void tighten(int j, double lower, double upper) {
    if (lower <= s_.lower[j] && upper >= s_.upper[j]) return;
    s_.lower[j] = std::max(s_.lower[j], lower), s_.upper[j] = std::min(s_.upper[j], upper);
    if (s_.lower[j] > s_.upper[j]) {
      is_empty_ = true;
      return;
    }
    if (j >= form_.branched) return enqueue(length(form_.rows) + j - form_.branched);
    changed.push_back(j);
    for (const int row : form_.integer_rows[j]) enqueue(row);
    const int k = j < form_.relaxed ? form_.indicator_of[j] : j - form_.relaxed;
    if (k >= 0) follow_link(k);
    if (j >= form_.relaxed)
      for (const int g : form_.cardinalities_of[k]) enqueue(length(form_.rows) + g);
  }

  void enqueue_everything() {
    for (int k = 0; k < length(form_.indicators); ++k) follow_link(k);
    for (int row = 0; row < length(is_queued_); ++row)
      if (row >= length(form_.rows) || !form_.integer_entries[row].empty()) enqueue(row);
  }

  // Draws the consequences of all changes so far. Returns false if the node has no point.
  bool run() {
    int visits = MOST_VISITS * length(is_queued_);
    while (!queue_.empty()) {
      const int row = queue_.back();
      queue_.pop_back();
      is_queued_[row] = false;
      if (is_empty_ || visits-- <= 0) continue;
      if (row >= length(form_.rows)) {
        visit(form_.cardinalities[row - length(form_.rows)]);
      } else {
        visit(row, 1);
        if (form_.least[row] < 0) visit(row, -1);
      }
    }
    return !std::exchange(is_empty_, false);
  }

 private:
  static constexpr int MOST_VISITS = 10;
  static constexpr double SLACK = 1e-9;  // as a share of the row's terms

  void enqueue(int row) {
    if (!is_queued_[row]) is_queued_[row] = true, queue_.push_back(row);
  }

  void follow_link(int k) {
    const auto [j, lower, upper] = form_.indicators[k];
    const int own = form_.relaxed + k;
    if (j < 0) return;
    if (s_.lower[j] > 0 || s_.upper[j] < 0) tighten(own, 1, 1);
    if (s_.lower[j] > upper || s_.upper[j] < lower) tighten(own, 0, 0);
    if (s_.upper[own] == 0) tighten(j, 0, 0);
    if (s_.lower[own] == 1) tighten(j, lower, upper);
  }

  void visit(const Cardinality& cardinality) {
    double on = 0, possible = 0;
    for (const int k : cardinality.members)
      on += s_.lower[form_.relaxed + k], possible += s_.upper[form_.relaxed + k];
    const double fewest = s_.lower[cardinality.place], most = s_.upper[cardinality.place];
    is_empty_ |= on > most || possible < fewest;
    if (on != most && possible != fewest) return;
    const double value = on != most;
    for (const int k : cardinality.members)
      if (s_.is_open(form_.relaxed + k)) tighten(form_.relaxed + k, value, value);
  }

  // Propagates sign * (a x - limit) <= 0.
  void visit(int row, double sign) {
    const Entries& entries = form_.integer_entries[row];
    double room = sign * form_.limits[row], size = std::abs(room), widest = 0;
    for (const auto [j, value] : entries) {
      const double at_lower = sign * value * s_.lower[j], at_upper = sign * value * s_.upper[j];
      const double term = std::min(at_lower, at_upper);
      room -= term, size += std::abs(term) + std::abs(value);
      widest = std::max(widest, std::abs(at_upper - at_lower));
    }
    room += SLACK * size;
    if (room < 0) is_empty_ = true;
    if (!(room >= 0 && room < widest)) return;
    // The links may fix further columns meanwhile, so all new bounds are found first.
    found_.clear();
    for (const auto [j, value] : entries) {
      if (!s_.is_open(j)) continue;
      const double steps = std::floor(room / std::abs(value) + SLACK);
      if (sign * value > 0)
        found_.push_back({j, -INF, s_.lower[j] + steps});
      else
        found_.push_back({j, s_.upper[j] - steps, INF});
    }
    for (const auto [j, lower, upper] : found_) tighten(j, lower, upper);
  }

  struct Range {
    int column;
    double lower, upper;
  };

  const Form& form_;
  State& s_;
  std::vector<int> queue_;  // rows, and after them cardinalities
  std::vector<char> is_queued_;
  std::vector<Range> found_;
  bool is_empty_ = false;
};
