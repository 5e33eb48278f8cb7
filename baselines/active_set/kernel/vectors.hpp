// The two dense operations in which the search spends most of its time.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>
#include <vector>

// GCC compiles such a function twice, and picks the wider instructions where the processor has
// them.
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && __GNUC__ >= 12
#define VECTORISED __attribute__((target_clones("arch=x86-64-v3", "default"), optimize("O3")))
#else
#define VECTORISED
#endif

using Vector = std::vector<double>;
constexpr double INF = std::numeric_limits<double>::infinity();

template <class Items>
int length(const Items& items) {
  return static_cast<int>(items.size());
}

inline double clip(double value, double lower, double upper) {
  return std::min(std::max(value, lower), upper);
}

// Adds the sum of weights[k] * rows[k] to `out`.
VECTORISED static void add_rows(double* __restrict out, int width, const double* const* rows,
                                const double* weights, int count) {
  int k = 0;
  for (; k + 4 <= count; k += 4) {
    const double *a = rows[k], *b = rows[k + 1], *c = rows[k + 2], *d = rows[k + 3];
    const double wa = weights[k], wb = weights[k + 1], wc = weights[k + 2], wd = weights[k + 3];
    for (int j = 0; j < width; ++j) out[j] += wa * a[j] + wb * b[j] + wc * c[j] + wd * d[j];
  }
  for (; k < count; ++k) {
    const double *a = rows[k], wa = weights[k];
    for (int j = 0; j < width; ++j) out[j] += wa * a[j];
  }
}

// Adds factor * left * right^T to a square matrix. Rows in which `left` is zero are skipped.
VECTORISED static void add_outer(double* __restrict matrix, int size, int stride, double factor,
                                 const double* left, const double* right) {
  for (int i = 0; i < size; ++i) {
    if (left[i] == 0) continue;
    double* __restrict row = matrix + static_cast<size_t>(i) * stride;
    const double weight = factor * left[i];
    for (int j = 0; j < size; ++j) row[j] += weight * right[j];
  }
}

// A linear combination of dense rows, which is collected first and then added in one pass.
class Combination {
 public:
  void add(const double* row, double weight) {
    if (weight == 0) return;
    if (count_ == length(rows_)) {
      rows_.resize(2 * count_ + 16);
      weights_.resize(rows_.size());
    }
    rows_[count_] = row;
    weights_[count_++] = weight;
  }

  // Adds the combination to `out`, and starts a new one.
  void add_to(double* out, int width) {
    add_rows(out, width, rows_.data(), weights_.data(), count_);
    count_ = 0;
  }

 private:
  std::vector<const double*> rows_;
  Vector weights_;
  int count_ = 0;
};
