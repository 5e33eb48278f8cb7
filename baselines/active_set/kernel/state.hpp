// A node of the tree, with the iterate of its relaxation.
#pragma once

#include "envelope.hpp"
#include "form.hpp"
#include "inverse.hpp"

constexpr double PRIMAL_TOLERANCE = 1e-9;

// A member of the working set: a basic column, or a row that holds with equality.
struct Member {
  int column = -1;
  Piece line{};  // the slope at which the column is priced; its range is empty if that is outdated
  RowPointer row;
  double multiplier = 0;
};

struct State {
  Vector lower, upper;  // the node's bounds on the relaxed columns, indicators and cardinalities
  Vector x;
  Vector multipliers;        // of the rows outside the working set
  Vector weights;            // the multipliers of the quadratics, the first of which is 1
  Vector count_multipliers;  // of the cardinalities
  std::vector<Member> members;

  // The rest follows from the fields above.
  Inverse inverse;
  int updates = 0;        // the pivots since the inverse was last computed afresh
  std::vector<int> slot;  // each column's place among the members, or -1
  std::vector<Envelope> envelopes;
  Vector indicator_costs;  // each indicator's cost, with the multipliers of its cardinalities
  Vector prices;           // minus the gradient of the Lagrangian, without the separable costs
  Vector floor, ceiling;   // the prices between which a nonbasic column stays where it is

  bool is_open(int column) const { return lower[column] < upper[column]; }

  // The factor on the diagonal.
  double perspective_weight(const Form& form) const {
    return form.perspective_of < 0 ? 0 : weights[form.perspective_of];
  }

  // The value of an indicator at which its column's envelope is attained.
  double relaxed_indicator(const Form& form, int k) const {
    const Indicator& indicator = form.indicators[k];
    if (!is_open(form.relaxed + k)) return lower[form.relaxed + k];
    if (indicator.column < 0) return indicator_costs[k] < 0;
    const double value = x[indicator.column];
    if (std::abs(value) <= PRIMAL_TOLERANCE) return indicator_costs[k] < 0 && indicator.lower <= 0;
    const double breakpoint = envelopes[indicator.column].breakpoint(value);
    return breakpoint == 0 ? 1 : value / breakpoint;
  }
};

// A node in the queue. It keeps only the numbers that differ from the root's.
struct StoredState {
  Entries lower, upper, x, multipliers;
  Vector weights, count_multipliers;
  std::vector<Member> members;

  StoredState(const Form& form, const State& state)
      : lower(differences(state.lower, form.root_lower.data())),
        upper(differences(state.upper, form.root_upper.data())),
        x(differences(state.x, nullptr)),
        multipliers(differences(state.multipliers, nullptr)),
        weights(state.weights),
        count_multipliers(state.count_multipliers),
        members(state.members) {}

  void restore(const Form& form, State& state) const {
    state.lower = form.root_lower, state.upper = form.root_upper;
    state.x.assign(form.relaxed, 0.0);
    state.multipliers.assign(form.rows.size(), 0.0);
    for (const auto [j, value] : lower) state.lower[j] = value;
    for (const auto [j, value] : upper) state.upper[j] = value;
    for (const auto [j, value] : x) state.x[j] = value;
    for (const auto [i, value] : multipliers) state.multipliers[i] = value;
    state.weights = weights, state.count_multipliers = count_multipliers, state.members = members;
  }

  size_t bytes() const {
    size_t total = sizeof(*this) + members.size() * sizeof(Member);
    total += (lower.size() + upper.size() + x.size() + multipliers.size()) * sizeof(Entry);
    for (const Member& member : members)
      if (member.row) total += member.row->storage.size() * sizeof(double);
    return total;
  }

 private:
  static Entries differences(const Vector& values, const double* usual) {
    Entries found;
    for (int j = 0; j < length(values); ++j)
      if (values[j] != (usual ? usual[j] : 0)) found.push_back({j, values[j]});
    found.shrink_to_fit();
    return found;
  }
};
