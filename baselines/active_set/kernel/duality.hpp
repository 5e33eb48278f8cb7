// The Lagrangian bound of a node. It is valid for any iterate and any multipliers.
//
// Each multiplier is moved into its range, and each quadratic is replaced by its tangent at the
// iterate, apart from its diagonal. What remains is separable, and is minimised exactly over each
// column's bounds, or over {0} and its range if it is semicontinuous. The multiplier of each
// cardinality is then improved by a selection. The result is lowered by its rounding error.
#pragma once

#include "state.hpp"

class Duality {
 public:
  explicit Duality(const Form& form)
      : gradient(form.relaxed),
        on_costs(form.indicators.size()),
        form_(form),
        terms_(form.relaxed) {}

  Vector gradient;  // of the Lagrangian at the iterate, without the diagonal
  Vector on_costs;  // what each open indicator adds to the bound by being on instead of off

  // In a logged search, what the last bound or refutation rests on: the multipliers of the cost, of
  // the rows, of the quadratics and of the cardinalities, and then the point of the tangents.
  Vector multipliers;

  double bound(const State& state) {
    start(1, &state);
    add_multipliers(state);
    return minimum(state, 1, state.perspective_weight(form_), 1);
  }

  // Computes only the gradient.
  void differentiate(const State& state) {
    start(1, nullptr);
    add_multipliers(state);
  }

  // Whether a ray of multipliers proves that the node has no point (Farkas's lemma).
  bool refutes(const State& state, const std::vector<Member>& ray) {
    start(0, &state);
    add_ray(ray, 1e-10);
    rows_.add_to(gradient.data(), form_.dense);
    return minimum(state, 0, 0, 0) > 0;
  }

  // Whether the state's own multipliers prove that, once the objective is left out. Those that have
  // not grown with the others belong to the objective.
  bool refutes(const State& state) {
    start(0, &state);
    add_ray(state.members, 1e-6);
    for (int k = 1; k < length(state.weights); ++k) add_tangent(state, k);
    rows_.add_to(gradient.data(), form_.dense);
    const double weight = form_.perspective_of > 0 ? state.perspective_weight(form_) : 0;
    return minimum(state, 0, weight, 1) > 0;
  }

 private:
  static constexpr double NEGLIGIBLE_MULTIPLIER = 1e-13, FAR_ROUNDING = 4e-15;

  // `proven` is the state of which something is to be proven, if there is one.
  void start(double cost_weight, const State* proven) {
    is_logging_ = proven && form_.is_logged;
    if (is_logging_) {
      multipliers.assign(place_of_cardinality(length(form_.cardinalities)), 0.0);
      multipliers[0] = cost_weight;
      multipliers.insert(multipliers.end(), proven->x.begin(), proven->x.begin() + form_.dense);
    }
    for (int j = 0; j < form_.relaxed; ++j) {
      gradient[j] = cost_weight * form_.cost[j];
      terms_[j] = std::abs(gradient[j]);
    }
    constant_ = cost_weight * form_.constant;
    size_ = cost_weight * form_.cost_size;
  }

  int place_of_quadratic(int k) const { return 1 + length(form_.rows) + k; }
  int place_of_cardinality(int g) const { return place_of_quadratic(length(form_.quadratics)) + g; }

  void add_multipliers(const State& state) {
    for (int i = 0; i < length(form_.rows); ++i)
      if (state.multipliers[i] != 0 && form_.is_plain[i])
        add_row(form_.rows[i], state.multipliers[i]);
    for (const Member& member : state.members)
      if (member.row) add_row(*member.row, member.multiplier);
    for (int k = 0; k < length(state.weights); ++k) add_tangent(state, k);
    rows_.add_to(gradient.data(), form_.dense);
  }

  // Adds the constraints whose multipliers are above a share of the largest. A row that has a
  // finite price is a part of the objective.
  void add_ray(const std::vector<Member>& ray, double least_share) {
    double largest = 0;
    for (const Member& member : ray) largest = std::max(largest, std::abs(member.multiplier));
    for (const Member& member : ray)
      if (std::abs(member.multiplier) > least_share * largest && member.row->most == INF)
        add_row(*member.row, member.multiplier);
  }

  void add_row(const Row& row, double y) {
    y = clip(y, row.least, row.most);
    if (!(std::abs(y) > NEGLIGIBLE_MULTIPLIER)) return;
    add_linear(row, y);
    if (!is_logging_) return;
    if (row.index >= 0) multipliers[1 + row.index] += y;
    for (const auto [i, factor] : row.origins) multipliers[1 + i] += y * factor;
  }

  void add_linear(const Row& row, double y) {
    constant_ -= y * row.limit;
    size_ += std::abs(y) * row.size;
    if (row.dense) add_dense(row.dense, y);
    for (const auto [j, value] : row.sparse) {
      gradient[j] += y * value;
      terms_[j] += std::abs(y * value);
    }
  }

  void add_dense(const double* row, double factor) {
    rows_.add(row, factor);
    for (const int j : form_.far_dense) terms_[j] += std::abs(factor * row[j]);
  }

  // x^T Q x >= 2 p^T Q x - p^T Q p at the iterate p.
  void add_tangent(const State& state, int k) {
    const Quadratic& quadratic = form_.quadratics[k];
    const double weight = k == 0 ? 1 : state.weights[k];
    if (!(weight > 0)) return;
    add_linear(quadratic.row, weight);
    if (is_logging_) multipliers[place_of_quadratic(k)] = weight;
    if (!quadratic.matrix) return;
    support_.clear();
    for (int j = 0; j < form_.dense; ++j)
      if (state.x[j] != 0) support_.push_back({j, state.x[j]});
    double overshoot = 1;
    for (const auto [j, x] : support_)
      overshoot = std::max(overshoot, std::abs(x) / std::max(form_.extent[j], 1e-100));
    for (const auto [i, x] : support_) {
      const double* row = quadratic.matrix + static_cast<size_t>(i) * form_.dense;
      double product = 0;
      for (const auto [j, other] : support_) product += row[j] * other;
      add_dense(row, 2 * weight * x);
      constant_ -= weight * x * product;
      size_ += (2 + overshoot) * weight * std::abs(x) * quadratic.sizes[i];
    }
  }

  static double least_cost(double slope, double d, double lower, double upper) {
    const double x = d > 0 ? clip(-slope / (2 * d), lower, upper) : slope > 0 ? lower : upper;
    return x * (slope + d * x);
  }

  // Only towards an infinite bound may a slope within the noise of its terms count as zero.
  double least_far_cost(const State& state, int j, double noise) const {
    const double slope = gradient[j], error = FAR_ROUNDING * terms_[j];
    const double lower = state.lower[j], upper = state.upper[j];
    const double near = (1 + std::abs(state.x[j])) * (std::abs(slope) + error);
    const bool is_noise = std::abs(slope) <= noise * terms_[j];
    const auto cost_at = [&](double end) {
      if (!std::isinf(end)) return slope * end - error * std::abs(end);
      return is_noise ? -near : slope * end;
    };
    return std::min(cost_at(lower), cost_at(upper));
  }

  // An iterate near an artificial bound shows that some slope is more than noise.
  bool has_run_away(const State& state) const {
    for (int j = 0; j < form_.relaxed; ++j)
      if (form_.is_far[j] && std::abs(state.x[j]) > form_.far / 2) return true;
    return false;
  }

  double minimum(const State& state, double cost_weight, double diagonal_weight,
                 double count_weight) {
    diagonal_weight = std::max(diagonal_weight, 0.0);
    const double noise = cost_weight > 0 && has_run_away(state) ? 0 : form_.noise;
    double total = constant_;
    for (int j = 0; j < form_.relaxed; ++j)
      if (form_.indicator_of[j] < 0)
        total += form_.is_far[j] ? least_far_cost(state, j, noise)
                                 : least_cost(gradient[j], 0, state.lower[j], state.upper[j]);
    for (int k = 0; k < length(on_costs); ++k) {
      const auto [j, lower, upper] = form_.indicators[k];
      on_costs[k] = cost_weight * form_.cost[form_.relaxed + k];
      if (j >= 0 && state.upper[form_.relaxed + k] > 0)
        on_costs[k] += least_cost(gradient[j], diagonal_weight * form_.diagonal[j],
                                  std::max(lower, state.lower[j]), std::min(upper, state.upper[j]));
    }
    total += dualise_cardinalities(state, count_weight);
    for (int k = 0; k < length(on_costs); ++k) {
      const int own = form_.relaxed + k;
      total += on_costs[k] * (on_costs[k] > 0 ? state.lower[own] : state.upper[own]);
    }
    total -= form_.rounding * size_;
    return total < INF ? total : -INF;
  }

  // Adds each cardinality's multiplier to `on_costs`, and returns the constant that they add.
  double dualise_cardinalities(const State& state, double weight) {
    const int count = length(form_.cardinalities);
    const auto shift = [&](int g, double amount) {
      if (amount == 0) return;
      for (const int k : form_.cardinalities[g].members) on_costs[k] += amount;
      size_ += 2 * std::abs(amount) * length(form_.cardinalities[g].members);
    };
    for (int g = 1; g < count; ++g) shift(g, weight * state.count_multipliers[g]);
    double constant = 0;
    for (int g = 0; g < count; ++g) {
      const Cardinality& cardinality = form_.cardinalities[g];
      if (g > 0) shift(g, -weight * state.count_multipliers[g]);
      const double multiplier = best_multiplier(state, cardinality);
      shift(g, multiplier);
      if (is_logging_) multipliers[place_of_cardinality(g)] = multiplier;
      constant -= multiplier * (multiplier > 0 ? state.upper : state.lower)[cardinality.place];
    }
    return constant;
  }

  // The multiplier that leaves the last indicator that may or must be on at no cost.
  double best_multiplier(const State& state, const Cardinality& cardinality) {
    costs_.clear();
    int most = state.upper[cardinality.place], fewest = state.lower[cardinality.place], gaining = 0;
    const bool has_fewest = fewest > 0;
    for (const int k : cardinality.members) {
      if (state.lower[form_.relaxed + k] > 0) --most, --fewest;
      if (!state.is_open(form_.relaxed + k)) continue;
      if (std::isnan(on_costs[k])) return 0;
      gaining += on_costs[k] < 0;
      if (on_costs[k] < 0 || has_fewest) costs_.push_back(on_costs[k]);
    }
    const int last = gaining >= most ? most : gaining < fewest ? fewest : 0;
    if (last <= 0 || last > length(costs_)) return 0;
    std::nth_element(costs_.begin(), costs_.begin() + last - 1, costs_.end());
    return -costs_[last - 1];
  }

  const Form& form_;
  Combination rows_;
  Entries support_;
  Vector terms_;  // for each far column, the sum of the sizes of its gradient's terms
  Vector costs_;
  double constant_ = 0, size_ = 0;
  bool is_logging_ = false;
};
