// The explicit inverse of the symmetric KKT matrix of a working set. It grows and shrinks in place.
#pragma once

#include <cstring>

#include "vectors.hpp"

class Inverse {
 public:
  Inverse() = default;
  Inverse(Inverse&&) = default;
  Inverse& operator=(Inverse&&) = default;
  Inverse(const Inverse& other) { *this = other; }

  // Copies only the part that is in use.
  Inverse& operator=(const Inverse& other) {
    size_ = 0;
    reserve(other.size_);
    size_ = other.size_;
    for (int i = 0; i < size_; ++i) std::memcpy((*this)[i], other[i], size_ * sizeof(double));
    return *this;
  }

  int size() const { return size_; }
  double* operator[](int i) { return &cells_[static_cast<size_t>(i) * stride_]; }
  const double* operator[](int i) const { return &cells_[static_cast<size_t>(i) * stride_]; }

  void assign_zeros(int size) {
    size_ = 0;
    reserve(size);
    size_ = size;
    for (int i = 0; i < size_; ++i) std::fill_n((*this)[i], size_, 0.0);
  }

  void append_zeros() {
    reserve(size_ + 1);
    for (int i = 0; i < size_; ++i) (*this)[i][size_] = 0;
    std::fill_n((*this)[size_], size_ + 1, 0.0);
    ++size_;
  }

  // Deletes a row and its column. The last row and column take their place.
  void remove(int slot) {
    if (slot == --size_) return;
    std::memcpy((*this)[slot], (*this)[size_], (size_ + 1) * sizeof(double));
    for (int i = 0; i < size_; ++i) (*this)[i][slot] = (*this)[i][size_];
  }

  void add(double factor, const Vector& left, const Vector& right) {
    add_outer(cells_.data(), size_, stride_, factor, left.data(), right.data());
  }

  void multiply(const Vector& vector, Vector& product, Combination& rows) const {
    product.assign(size_, 0.0);
    for (int i = 0; i < size_; ++i) rows.add((*this)[i], vector[i]);
    rows.add_to(product.data(), size_);
  }

  // Inverts the stored matrix by Gauss-Jordan elimination. Returns false if it is singular.
  bool invert() {
    constexpr double SMALLEST_PIVOT = 1e-11;
    std::vector<int> swapped(size_);
    Vector column(size_), row(size_);
    for (int k = 0; k < size_; ++k) {
      int best = k;
      for (int i = 0; i < size_; ++i) {
        column[i] = (*this)[i][k];
        if (i > k && std::abs(column[i]) > std::abs(column[best])) best = i;
      }
      const double pivot = column[best];
      if (!(std::abs(pivot) > SMALLEST_PIVOT)) return false;
      swapped[k] = best;
      if (best != k) std::swap_ranges((*this)[k], (*this)[k] + size_, (*this)[best]);
      column[best] = column[k], column[k] = 0;
      for (int i = 0; i < size_; ++i) (*this)[i][k] = i == k;
      const double reciprocal = 1 / pivot;
      for (int j = 0; j < size_; ++j) row[j] = (*this)[k][j] *= reciprocal;
      add(-1, column, row);
    }
    for (int k = size_ - 1; k >= 0; --k)
      for (int i = 0; swapped[k] != k && i < size_; ++i)
        std::swap((*this)[i][k], (*this)[i][swapped[k]]);
    return true;
  }

 private:
  void reserve(int size) {
    if (size <= stride_) return;
    const int stride = (size + size / 4 + 8) / 4 * 4;
    Vector cells(static_cast<size_t>(stride) * stride);
    for (int i = 0; i < size_; ++i)
      std::memcpy(&cells[static_cast<size_t>(i) * stride], (*this)[i], size_ * sizeof(double));
    cells_.swap(cells);
    stride_ = stride;
  }

  Vector cells_;
  int size_ = 0, stride_ = 0;
};
