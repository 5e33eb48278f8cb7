// Newton steps on the multipliers of the quadratic rows and of the cardinalities.
//
// The relaxation's value is concave in these multipliers. Its gradient is the excess of each row,
// and its Hessian follows from the inverse of the KKT matrix. The value has kinks, so each
// multiplier has a trust radius, which shrinks when its gradient changes sign.
#pragma once

#include "state.hpp"

class Ascent {
 public:
  Ascent(const Form& form, State& state) : form_(form), s_(state) {
    for (int k = 1; k < length(form.quadratics); ++k) all_.push_back({k, -1});
    for (int g = 0; form.perspective_of >= 0 && g < length(form.cardinalities); ++g)
      all_.push_back({-1, g});
  }

  bool is_needed() const { return !all_.empty(); }

  void begin_node() {
    for (Multiplier& one : all_) one.radius = INF, one.last_step = 0;
  }

  // Plans a step from an optimal iterate, and returns what the bound is expected to gain.
  double plan() {
    free_.clear();
    for (Multiplier& one : all_) {
      one.step = 0;
      if (one.quadratic >= 0)
        differentiate_quadratic(one);
      else
        differentiate_cardinality(one);
      if (one.gradient != 0 || value(one) != 0) free_.push_back(&one);
    }
    if (free_.empty()) return 0;
    fill_hessian();
    solver_ = hessian_;
    for (int a = 0; a < length(free_); ++a)
      solver_[a][a] += DAMPING * (solver_[a][a] + gradient_per_size(*free_[a]));
    newton_steps();
    double gain = 0;
    for (int a = 0; a < length(free_); ++a) {
      gain += free_[a]->step * free_[a]->gradient;
      for (int b = 0; b < length(free_); ++b)
        gain -= 0.5 * free_[a]->step * hessian_[a][b] * free_[b]->step;
    }
    return std::abs(gain);
  }

  // Takes the planned step. Returns whether the weight of a quadratic has changed.
  bool step() {
    bool reweighted = false;
    for (Multiplier* one : free_) {
      value(*one) += one->step;
      if (one->last_step * one->gradient < 0) one->radius = 0.5 * std::abs(one->last_step);
      one->radius *= 1.3;
      one->last_step = one->step;
      reweighted |= one->quadratic >= 0 && one->step != 0;
    }
    return reweighted;
  }

 private:
  static constexpr double DAMPING = 1e-6, GROWTH = 3, SHRINKAGE = 0.75, VANISHING = 1e-2;

  struct Multiplier {
    int quadratic, cardinality;
    double gradient = 0, scale = 1, step = 0, last_step = 0, radius = INF;
    bool is_negative = false;
    Vector forces{};     // the derivative of each member's price
    Vector stretches{};  // the derivative of the logarithm of each member's squared breakpoint
  };

  double& value(const Multiplier& one) {
    return one.quadratic >= 0 ? s_.weights[one.quadratic] : s_.count_multipliers[one.cardinality];
  }

  double gradient_per_size(const Multiplier& one) {
    return std::abs(one.gradient) / std::max(std::abs(value(one)), one.scale);
  }

  void differentiate_quadratic(Multiplier& one) {
    const Quadratic& quadratic = form_.quadratics[one.quadratic];
    const bool has_diagonal = one.quadratic == form_.perspective_of;
    one.forces.assign(s_.members.size(), 0.0), one.stretches = one.forces;
    support_.clear();
    for (int j = 0; j < form_.dense; ++j)
      if (s_.x[j] != 0 || s_.slot[j] >= 0) support_.push_back({j, s_.x[j]});
    one.gradient = form_.excess(quadratic.row, s_.x);
    for (const auto [i, x] : support_) {
      const double* row = quadratic.matrix + static_cast<size_t>(i) * form_.dense;
      double product = 0;
      for (const auto [j, other] : support_) product += row[j] * other;
      const double d = has_diagonal ? form_.diagonal[i] : 0,
                   breakpoint = s_.envelopes[i].breakpoint(x);
      one.gradient += x * (product + d * (breakpoint != 0 ? breakpoint : x));
      if (s_.slot[i] < 0) continue;
      one.forces[s_.slot[i]] = 2 * product + d * (breakpoint != 0 ? breakpoint : 2 * x);
      if (has_diagonal && value(one) > 0) one.stretches[s_.slot[i]] = -1 / value(one);
    }
    for (const auto [j, coefficient] : quadratic.row.sparse)
      if (s_.slot[j] >= 0) one.forces[s_.slot[j]] += coefficient;
    if (value(one) == 0) one.gradient = std::max(one.gradient, 0.0);
  }

  void differentiate_cardinality(Multiplier& one) {
    const Cardinality& cardinality = form_.cardinalities[one.cardinality];
    const double weight = s_.perspective_weight(form_);
    const double fewest = s_.lower[cardinality.place], most = s_.upper[cardinality.place];
    one.forces.assign(s_.members.size(), 0.0), one.stretches = one.forces;
    double on = 0, fixed_on = 0, norm = 0, least = 0;
    for (const int k : cardinality.members) {
      const int j = form_.indicators[k].column;
      fixed_on += s_.lower[form_.relaxed + k];
      on += s_.relaxed_indicator(form_, k);
      if (j < 0 || s_.x[j] == 0 || !s_.is_open(form_.relaxed + k)) continue;
      const double d = weight * form_.diagonal[j], breakpoint = s_.envelopes[j].breakpoint(s_.x[j]);
      norm += std::sqrt(d) * std::abs(s_.x[j]);
      least = std::max(least, d * s_.x[j] * s_.x[j]);
      if (breakpoint == 0 || s_.slot[j] < 0) continue;
      one.forces[s_.slot[j]] = 1 / breakpoint;
      if (s_.indicator_costs[k] > 0) one.stretches[s_.slot[j]] = 1 / s_.indicator_costs[k];
    }
    // This is the multiplier that the perspective would give to x if every indicator were
    // fractional.
    const double typical = norm / std::max(most - fixed_on, 1.0);
    one.is_negative = value(one) < 0 || (value(one) == 0 && on < fewest);
    one.scale = std::max(one.is_negative ? least : typical * typical, 1e-3 * std::abs(value(one)));
    one.gradient = on - (one.is_negative ? fewest : most);
    if (value(one) == 0 && !one.is_negative) one.gradient = std::max(one.gradient, 0.0);
    if (!(one.scale > 0)) one.gradient = 0, one.scale = 1;
  }

  // The negated Hessian. A breakpoint that lies inside its column's range adds a term of its own.
  void fill_hessian() {
    const int count = length(free_), size = length(s_.members);
    bends_.assign(size, 0.0);
    for (int i = 0; i < size; ++i) {
      const int j = s_.members[i].column, k = j < 0 ? -1 : form_.indicator_of[j];
      if (k < 0) continue;
      const Envelope& envelope = s_.envelopes[j];
      const double p = envelope.breakpoint(s_.x[j]);
      if (p != 0 && p > std::max(envelope.lower, form_.indicators[k].lower) && p < envelope.upper)
        bends_[i] = 0.5 * s_.indicator_costs[k] * s_.x[j] / p;
    }
    hessian_.assign_zeros(count);
    for (int a = 0; a < count; ++a) {
      s_.inverse.multiply(free_[a]->forces, image_, rows_);
      for (int b = 0; b < count; ++b)
        for (int i = 0; i < size; ++i)
          hessian_[a][b] += image_[i] * free_[b]->forces[i] +
                            bends_[i] * free_[a]->stretches[i] * free_[b]->stretches[i];
      hessian_[a][a] = std::max(hessian_[a][a], 0.0);
    }
  }

  void newton_steps() {
    const int count = length(free_);
    const bool is_joint = count > 1 && solver_.invert();
    for (int a = 0; a < count; ++a) {
      Multiplier& one = *free_[a];
      const double own = hessian_[a][a] + DAMPING * gradient_per_size(one);
      one.step = own > 0 ? one.gradient / own : 0;
      if (is_joint) {
        double joint = 0;
        for (int b = 0; b < count; ++b) joint += solver_[a][b] * free_[b]->gradient;
        if (std::abs(joint) <= 10 * std::max(std::abs(value(one)), one.scale)) one.step = joint;
      }
      one.step = trusted(one);
    }
  }

  double trusted(const Multiplier& one) {
    const double size = std::abs(value(one)), sign = one.is_negative ? -1 : 1;
    const bool has_turned = one.last_step * one.gradient < 0;
    const double radius = has_turned ? 0.65 * std::abs(one.last_step) : one.radius;
    const double outward = clip(sign * one.step, -radius, radius);
    if (outward <= -size && size < VANISHING * one.scale) return -value(one);
    return sign * clip(outward, -SHRINKAGE * size, std::max(GROWTH * size, one.scale - size));
  }

  const Form& form_;
  State& s_;
  std::vector<Multiplier> all_;
  std::vector<Multiplier*> free_;
  Inverse hessian_, solver_;
  Entries support_;
  Vector bends_, image_;
  Combination rows_;
};
