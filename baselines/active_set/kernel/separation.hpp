// Finds the row that an iterate violates most, and states it over the relaxed columns.
//
// Two kinds of row become cuts. An open indicator is replaced by a linear function of its column
// that holds in the node, and so in all nodes below it. A projected column is replaced by the row
// that defines it, which is a step of Fourier-Motzkin elimination.
#pragma once

#include "state.hpp"

class Separation {
 public:
  explicit Separation(const Form& form)
      : form_(form),
        activities_(form.rows.size()),
        excess_(form.rows.size()),
        projected_(form.lower.size() - form.branched),
        defining_(projected_.size()),
        link_of_(form.rows.size(), -1),
        sum_(form.relaxed) {
    for (int k = 0; k < length(form.chain); ++k) link_of_[form.chain[k].row] = k;
  }

  // Each row's a x - limit at the evaluated point, without the terms of its indicators.
  const Vector& activities() const { return activities_; }

  // The least value of each projected column that its rows allow at the evaluated point.
  const Vector& projected() const { return projected_; }

  void evaluate(const Vector& x) {
    for (int i = 0; i < length(activities_); ++i) activities_[i] = -form_.limits[i];
    for (int j = 0; j < form_.relaxed; ++j) {
      if (x[j] == 0) continue;
      if (j < form_.dense) rows_.add(form_.transposed.data() + size_t(j) * form_.dense_rows, x[j]);
      for (const auto [i, value] : form_.sparse_columns[j]) activities_[i] += value * x[j];
    }
    rows_.add_to(activities_.data(), form_.dense_rows);
    if (!form_.chain.empty()) follow_chain();
  }

  // The row whose excess and multiplier disagree most at the evaluated point, if any do.
  RowPointer most_violated(const State& state) {
    excess_ = activities_;
    for (const int i : form_.indicator_rows)
      for (const auto [k, value] : form_.indicator_entries[i]) {
        const Estimate bound = estimate(state, k, value > 0);
        excess_[i] += value * bound.constant;
        if (bound.slope != 0) excess_[i] += value * bound.slope * state.x[bound.column];
      }
    for (const Member& member : state.members)
      if (member.row && member.row->index >= 0) excess_[member.row->index] = 0;
    const int worst = worst_row(state.multipliers.data());
    if (worst < 0) return nullptr;
    if (link_of_[worst] >= 0) return chain_cut(form_.chain[link_of_[worst]]);
    return form_.indicator_entries[worst].empty() ? form_.pointer(worst) : local_cut(state, worst);
  }

 private:
  struct Estimate {
    double constant, slope;
    int column;
  };

  int worst_row(const double* y) {
    violations(excess_.data(), y, form_.least.data(), form_.most.data(), length(excess_));
    int worst = -1;
    double largest = PRIMAL_TOLERANCE;
    for (int i = 0; i < length(excess_); ++i)
      if (excess_[i] > largest) largest = excess_[i], worst = i;
    return worst;
  }

  VECTORISED static void violations(double* __restrict excess, const double* y, const double* least,
                                    const double* most, int count) {
    for (int i = 0; i < count; ++i) {
      const double above = excess[i], below = -excess[i];
      const double rising = y[i] < most[i] ? above : 0, falling = y[i] > least[i] ? below : 0;
      excess[i] = rising > falling ? rising : falling;
    }
  }

  // The linear bound on an indicator, from below or from above, that is tightest at the iterate.
  Estimate estimate(const State& state, int k, bool from_below) const {
    const int own = form_.relaxed + k;
    const auto [column, lower, upper] = form_.indicators[k];
    if (column < 0 || !state.is_open(own))
      return {from_below ? state.lower[own] : state.upper[own], 0, column};
    const double x = state.x[column];
    if (!from_below)
      return lower > 0 && x < lower ? Estimate{0, 1 / lower, column} : Estimate{1, 0, column};
    if (lower >= 0 || x > 0) return {0, 1 / upper, column};
    return {0, x < 0 ? 1 / lower : 0, column};
  }

  void follow_chain() {
    std::copy(form_.lower.begin() + form_.branched, form_.lower.end(), projected_.begin());
    std::fill(defining_.begin(), defining_.end(), nullptr);
    for (const ChainRow& link : form_.chain) {
      double& activity = activities_[link.row];
      if (link.used >= 0) activity += link.use * projected_[link.used];
      if (link.defined < 0) continue;
      const double value = activity * (1 / link.definition);
      if (value > projected_[link.defined])
        projected_[link.defined] = value, defining_[link.defined] = &link;
      activity = 0;
    }
  }

  RowPointer chain_cut(const ChainRow& last) {
    double factor = 1;
    for (const ChainRow* link = &last; link;) {
      add(form_.rows[link->row], factor);
      if (link->used < 0) break;
      const int used = link->used;
      factor *= link->use;
      link = defining_[used];
      if (link)
        factor /= link->definition;
      else
        add_constant(factor * form_.lower[form_.branched + used]);
    }
    return finished_cut();
  }

  RowPointer local_cut(const State& state, int row) {
    add(form_.rows[row], 1);
    for (const auto [k, value] : form_.indicator_entries[row]) {
      const Estimate bound = estimate(state, k, value > 0);
      add_constant(value * bound.constant);
      if (bound.slope == 0) continue;
      sum_[bound.column] += value * bound.slope;
      size_ += std::abs(value * bound.slope) * form_.extent[bound.column];
    }
    return finished_cut();
  }

  void add(const Row& row, double factor) {
    if (row.dense) rows_.add(row.dense, factor);
    for (const auto [j, value] : row.sparse) sum_[j] += factor * value;
    limit_ += factor * row.limit;
    size_ += factor * row.size;
    if (form_.is_logged) origins_.push_back({row.index, factor});
  }

  void add_constant(double constant) {
    limit_ -= constant;
    size_ += std::abs(constant);
  }

  RowPointer finished_cut() {
    rows_.add_to(sum_.data(), form_.dense);
    const auto cut = std::make_shared<Row>();
    cut->storage.assign(sum_.begin(), sum_.begin() + form_.dense);
    if (form_.dense) cut->dense = cut->storage.data();
    for (int j = form_.dense; j < form_.relaxed; ++j)
      if (sum_[j] != 0) cut->sparse.push_back({j, sum_[j]});
    cut->limit = limit_, cut->size = size_;
    cut->origins.swap(origins_);
    std::fill(sum_.begin(), sum_.end(), 0.0);
    limit_ = size_ = 0;
    return cut;
  }

  const Form& form_;
  Vector activities_, excess_, projected_;
  std::vector<const ChainRow*> defining_;
  std::vector<int> link_of_;
  Combination rows_;
  Vector sum_;  // the cut that is being summed, with `origins_`, `limit_` and `size_`
  Entries origins_;
  double limit_ = 0, size_ = 0;
};
