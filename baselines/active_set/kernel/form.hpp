// The problem that the kernel solves. form.py states it in full, and builds its arrays.
#pragma once

#include <map>
#include <memory>
#include <string>

#include "vectors.hpp"

using Arrays = std::map<std::string, Vector>;

struct Entry {
  int index;
  double value;
};
using Entries = std::vector<Entry>;

// The cost max(least * v, most * v) of v = a x - limit, where x holds the relaxed columns.
// The multiplier of the row lies between `least` and `most`. A constraint has an infinite `most`.
struct Row {
  const double* dense = nullptr;  // the coefficients of the dense columns, if it has many
  Entries sparse;                 // all other coefficients
  double limit = 0, least = 0, most = INF;
  double size = 0;  // a bound on its terms over the box, from which rounding errors are bounded
  int index = -1;   // its place in Form::rows, or -1 for a cut
  Vector storage;   // the dense coefficients of a cut
  Entries origins;  // in a logged search, the rows of which a cut is the sum, and their factors

  double coefficient(int column, int dense_columns) const {
    if (dense && column < dense_columns) return dense[column];
    for (const Entry& entry : sparse)
      if (entry.index == column) return entry.value;
    return 0;
  }
};
using RowPointer = std::shared_ptr<const Row>;

// A binary that the relaxation leaves out. If it has a column, that column is zero while the
// indicator is off, and between `lower` and `upper` while it is on.
struct Indicator {
  int column;
  double lower, upper;
};

// The number of some indicators that are on. A node bounds it like a column, at `place`.
struct Cardinality {
  std::vector<int> members;
  int place;
};

// A row with projected columns: a x + use * v[used] - definition * v[defined] <= limit.
struct ChainRow {
  int row, used = -1, defined = -1;
  double use = 0, definition = 0;
};

// The convex function x^T matrix x + row. The first is part of the objective, the others are <= 0.
struct Quadratic {
  const double* matrix;
  Row row;
  Vector sizes;  // for each dense column, a bound on the terms of its row of the matrix
};

// The columns come in three runs: the relaxed ones, the indicators, and the projected ones.
// The relaxed columns begin with the dense ones.
struct Form {
  Arrays arrays;
  int dense, relaxed, branched, dense_rows;
  double constant, far, noise, rounding;
  Vector lower, upper, cost, extent;  // `extent` bounds each column's size, or is 1 if it is far
  std::vector<int> integers, far_dense;
  std::vector<char> is_integer, is_far;

  std::vector<Row> rows;
  Vector limits, least, most;
  std::vector<char> is_plain;  // whether a row holds only relaxed columns
  Vector transposed;           // the dense block, one column after another
  std::vector<Entries> sparse_columns;

  std::vector<Indicator> indicators;
  std::vector<int> indicator_of;           // for each relaxed column, or -1
  std::vector<Entries> indicator_entries;  // for each row
  std::vector<int> indicator_rows;
  std::vector<Cardinality> cardinalities;
  std::vector<std::vector<int>> cardinalities_of;  // for each indicator
  Vector root_lower, root_upper;  // of the relaxed columns, the indicators and the cardinalities

  std::vector<Entries> integer_entries;        // for each row that holds only integers
  std::vector<std::vector<int>> integer_rows;  // for each column, those of these rows that hold it
  std::vector<ChainRow> chain;                 // each column is defined before it is used

  std::vector<Quadratic> quadratics;
  Vector diagonal;     // for each relaxed column, the part of a quadratic that has a perspective
  int perspective_of;  // the quadratic to which the diagonal belongs, or -1
  double curvature = 0, cost_size = 0;

  bool is_logged;              // whether the search keeps its steps for a certificate
  int branched_cardinalities;  // the search may branch on so many of the first cardinalities

  explicit Form(Arrays given) : arrays(std::move(given)) {
    dense = number("dense"), relaxed = number("relaxed"), dense_rows = number("dense_rows");
    constant = number("constant"), far = number("far"), noise = number("noise");
    rounding = number("rounding"), perspective_of = number("perspective_of");
    diagonal = arrays.at("diagonal");
    is_logged = arrays.count("logged_cardinalities") > 0;
    read_columns();
    read_rows();
    read_cardinalities();
    branched_cardinalities = is_logged ? number("logged_cardinalities") : length(cardinalities);
  }
  Form(const Form&) = delete;

  // The rows of the form outlive every pointer, so they are not counted.
  RowPointer pointer(int row) const { return RowPointer(RowPointer(), &rows[row]); }

  double size_of(const Row& row) const {
    double size = std::abs(row.limit);
    for (int j = 0; row.dense && j < dense; ++j) size += std::abs(row.dense[j]) * extent[j];
    for (const Entry& entry : row.sparse) size += std::abs(entry.value) * extent[entry.index];
    return size;
  }

  double excess(const Row& row, const Vector& x) const {
    double value = -row.limit;
    for (int j = 0; row.dense && j < dense; ++j) value += row.dense[j] * x[j];
    for (const Entry& entry : row.sparse) value += entry.value * x[entry.index];
    return value;
  }

 private:
  double number(const char* name) const { return arrays.at(name).at(0); }

  // The rows of a matrix that is given in compressed sparse form.
  std::vector<Entries> matrix(const std::string& name) const {
    const Vector &starts = arrays.at(name + "_starts"), &columns = arrays.at(name + "_columns");
    const Vector& values = arrays.at(name + "_values");
    std::vector<Entries> result(starts.size() - 1);
    for (int i = 0; i < length(result); ++i)
      for (size_t k = starts[i]; k < starts[i + 1]; ++k)
        result[i].push_back({static_cast<int>(columns[k]), values[k]});
    return result;
  }

  void read_columns() {
    lower = arrays.at("lower"), upper = arrays.at("upper"), cost = arrays.at("cost");
    const Vector& partners = arrays.at("partners");
    branched = relaxed + length(partners);
    indicator_of.assign(relaxed, -1);
    for (int k = 0; k < length(partners); ++k) {
      indicators.push_back({int(partners[k]), arrays.at("on_lower")[k], arrays.at("on_upper")[k]});
      if (partners[k] >= 0) indicator_of[partners[k]] = k;
    }
    cost_size = std::abs(constant);
    for (int j = 0; j < branched; ++j) {
      const double largest = std::max(-lower[j], upper[j]);
      is_integer.push_back(arrays.at("is_integer")[j] != 0);
      is_far.push_back(largest > far);
      extent.push_back(is_far[j] ? 1 : largest);
      cost_size += std::abs(cost[j]) * extent[j];
      if (is_integer[j]) integers.push_back(j);
      if (is_far[j] && j < dense) far_dense.push_back(j);
    }
  }

  void read_rows() {
    limits = arrays.at("limits"), least = arrays.at("least"), most = arrays.at("most");
    const double* block = arrays.at("dense_block").data();
    const std::vector<Entries> entries = matrix("sparse");
    const int count = length(limits);
    rows.resize(count), indicator_entries.resize(count), integer_entries.resize(count);
    sparse_columns.resize(relaxed), integer_rows.resize(branched);
    transposed.resize(static_cast<size_t>(dense) * dense_rows);
    std::vector<ChainRow> links(count);
    for (int i = 0; i < count; ++i) {
      Row& row = rows[i];
      row.index = links[i].row = i, row.limit = limits[i], row.least = least[i], row.most = most[i];
      if (i < dense_rows) row.dense = block + static_cast<size_t>(i) * dense;
      for (int j = 0; row.dense && j < dense; ++j)
        transposed[static_cast<size_t>(j) * dense_rows + i] = row.dense[j];
      for (const auto [j, value] : entries[i]) {
        if (j < relaxed) {
          row.sparse.push_back({j, value});
          sparse_columns[j].push_back({i, value});
        } else if (j < branched) {
          indicator_entries[i].push_back({j - relaxed, value});
        } else if (value > 0) {
          links[i].used = j - branched, links[i].use = value;
        } else {
          links[i].defined = j - branched, links[i].definition = -value;
        }
      }
      row.size = size_of(row);
      is_plain.push_back(row.sparse.size() == entries[i].size());
      if (!indicator_entries[i].empty()) indicator_rows.push_back(i);
      note_if_integer(row, entries[i]);
    }
    for (const double row : arrays.at("chain")) chain.push_back(links[row]);
    read_quadratics();
  }

  void note_if_integer(const Row& row, Entries entries) {
    for (int j = 0; row.dense && j < dense; ++j)
      if (row.dense[j] != 0) entries.push_back({j, row.dense[j]});
    for (const Entry& entry : entries)
      if (entry.index >= branched || !is_integer[entry.index]) return;
    // The checker of a certificate propagates only the rows of indicators.
    for (const Entry& entry : entries)
      if (is_logged && entry.index < relaxed) return;
    if (row.most < INF) return;
    for (const Entry& entry : entries) integer_rows[entry.index].push_back(row.index);
    integer_entries[row.index] = std::move(entries);
  }

  void read_quadratics() {
    const std::vector<Entries> linear = matrix("quadratic");
    for (int k = 0; k < length(linear); ++k) {
      const Vector& given = arrays.at("matrix" + std::to_string(k));
      Quadratic one{given.empty() ? nullptr : given.data(), Row(), Vector(dense)};
      one.row.sparse = linear[k], one.row.limit = arrays.at("quadratic_limits")[k];
      one.row.size = size_of(one.row);
      for (int i = 0; one.matrix && i < dense; ++i) {
        const double* row = one.matrix + static_cast<size_t>(i) * dense;
        for (int j = 0; j < dense; ++j) one.sizes[i] += std::abs(row[j]) * extent[j];
        const double own = k == perspective_of ? diagonal[i] : 0;
        one.row.size += own * extent[i] * extent[i];
        curvature = std::max(curvature, row[i] + own);
      }
      quadratics.push_back(std::move(one));
    }
  }

  void read_cardinalities() {
    root_lower.assign(lower.begin(), lower.begin() + branched);
    root_upper.assign(upper.begin(), upper.begin() + branched);
    cardinalities_of.resize(indicators.size());
    for (const Entries& members : matrix("cardinality")) {
      const int g = length(cardinalities);
      cardinalities.push_back({{}, branched + g});
      root_lower.push_back(arrays.at("fewest")[g]), root_upper.push_back(arrays.at("most_on")[g]);
      for (const Entry& member : members) {
        cardinalities[g].members.push_back(member.index - relaxed);
        cardinalities_of[member.index - relaxed].push_back(g);
      }
    }
  }
};
