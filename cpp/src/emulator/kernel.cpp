#include "dgsi/emulators.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "math/elementary.hpp"
#include "math/require.hpp"

namespace dgsi::emulator {
namespace {

/// Points are taken so many at a time that their running sums stay in registers.
template <class Real>
constexpr std::size_t lanes = 128 / sizeof(Real);
template <class Real>
using Lanes = std::array<Real, lanes<Real>>;

/// Beyond this every correlation is 0. It keeps powers and exponentials finite and normal.
template <class Real>
constexpr double reach = sizeof(Real) == sizeof(double) ? 300 : 40;

/// One coordinate of some points, with the exponentials whose ratios give exp(-r).
template <class Real, std::size_t Count>
struct Coordinate {
  std::array<Real, Count> x, up, down;
};

template <class Real, bool Rough>
class Sweep {
 public:
  using Values = Lanes<Real>;
  static constexpr std::size_t width = lanes<Real>;

  Sweep(const Kernel& kernel, ConstColumns centres)
      : size_(centres.columns()),
        count_(centres.rows()),
        joint_(kernel.joint.begin(), kernel.joint.end()),
        additive_(kernel.additive.begin(), kernel.additive.end()),
        centres_(count_ * size_),
        tile_(size_) {
    for (std::size_t c = 0; c < count_; ++c) {
      for (std::size_t j = 0; j < size_; ++j) read(centres[j], c, centres_[c * size_ + j]);
    }
  }

  void matrix(ConstColumns points, Columns result) {
    run(points, result, [&](std::size_t c, std::size_t, Values* sums) { sums[c] = kernel(c); });
  }

  void product(ConstColumns points, ConstColumns weights, Columns result) {
    run(points, result, [&](std::size_t c, std::size_t, Values* sums) {
      const Values values = kernel(c);
      for (std::size_t k = 0; k < weights.columns(); ++k) {
        const auto weight = static_cast<Real>(weights[k][c]);
        for (std::size_t i = 0; i < width; ++i) sums[k][i] += weight * values[i];
      }
    });
  }

  void slopes(ConstColumns points, ConstColumns weights, Columns result) {
    run(points, result, [&](std::size_t c, std::size_t first, Values* sums) {
      const Values product = parts(c)[0];
      Values weight{};
      std::copy_n(&weights[c][first], std::min(width, points.rows() - first), weight.begin());
      for (std::size_t j = 0; j < size_; ++j) {
        const Real joint = joint_[j], additive = additive_[j];
        const Centre centre = centres_[c * size_ + j];
        Values by_x, by_joint, by_additive;
        for (std::size_t i = 0; i < width; ++i) {
          const auto [v, slope] = variogram(tile_[j], i, centre);
          const Real others = (1 + product[i]) / (1 - joint * v);
          by_x[i] = weight[i] * slope * (joint * others + additive);
          by_joint[i] = weight[i] * v * others;
          by_additive[i] = weight[i] * v;
        }
        for (std::size_t i = 0; i < width; ++i) sums[j][i] -= by_x[i];
        for (std::size_t i = 0; i < width; ++i) sums[size_ + j][i] -= by_joint[i];
        for (std::size_t i = 0; i < width; ++i) sums[2 * size_ + j][i] -= by_additive[i];
      }
    });
  }

 private:
  using Centre = Coordinate<Real, 1>;
  using Points = Coordinate<Real, width>;
  struct Variogram {
    Real value, slope;
  };

  template <std::size_t Count>
  DGSI_INLINE static void read(ConstColumn column, std::size_t first,
                               Coordinate<Real, Count>& target) {
    std::array<double, Count> x{};
    // Clamping in the loop below would keep GCC from vectorising that for Arm.
    std::ranges::transform(column.subspan(first, std::min(Count, column.size() - first)), x.begin(),
                           [](double v) { return fast::clamp(v, -reach<Real>, reach<Real>); });
    for (std::size_t i = 0; i < Count; ++i) {
      target.x[i] = static_cast<Real>(x[i]);
      if constexpr (Rough) {
        target.up[i] = static_cast<Real>(fast::exp(x[i]));
        target.down[i] = 1 / target.up[i];
      }
    }
  }

  DGSI_INLINE static Variogram variogram(const Points& points, std::size_t i,
                                         const Centre& centre) {
    const Real r = points.x[i] - centre.x[0];
    if constexpr (Rough) {
      const Real one = points.up[i] * centre.down[0], other = points.down[i] * centre.up[0];
      const Real decay = one < other ? one : other;
      return {1 - (1 + std::abs(r)) * decay, r * decay};
    } else {
      // (1 + r^2)^4 - 1, with no cancellation at short distances.
      const Real once = r * r, twice = once * (2 + once), excess = twice * (2 + twice);
      return {excess / (1 + excess), 8 * r / ((1 + excess) * (1 + once))};
    }
  }

  /// The two parts of the kernel between the tile and a centre: the product less 1, and the sum.
  DGSI_INLINE std::array<Values, 2> parts(std::size_t c) const {
    Values product{}, sum{};
    for (std::size_t j = 0; j < size_; ++j) {
      const Real joint = joint_[j], additive = additive_[j];
      const Centre centre = centres_[c * size_ + j];
      for (std::size_t i = 0; i < width; ++i) {
        const Real v = variogram(tile_[j], i, centre).value;
        product[i] -= joint * v * (1 + product[i]);
        sum[i] += additive * v;
      }
    }
    return {product, sum};
  }

  DGSI_INLINE Values kernel(std::size_t c) const {
    auto [product, sum] = parts(c);
    for (std::size_t i = 0; i < width; ++i) product[i] -= sum[i];
    return product;
  }

  /// Calls `visit(centre, first_row, sums)` for each tile of points and each centre. It adds to
  /// `sums`, which has one entry for each column of `result` and is then stored there.
  template <class Visit>
  void run(ConstColumns points, Columns result, const Visit& visit) {
    std::vector<Values> sums(result.columns());
    vectorized([&] {
      for (std::size_t first = 0; first < points.rows(); first += width) {
        for (std::size_t j = 0; j < size_; ++j) read(points[j], first, tile_[j]);
        std::ranges::fill(sums, Values{});
        for (std::size_t c = 0; c < count_; ++c) visit(c, first, sums.data());
        const std::size_t count = std::min(width, points.rows() - first);
        for (std::size_t k = 0; k < sums.size(); ++k) {
          for (std::size_t i = 0; i < count; ++i) result[k][first + i] = sums[k][i];
        }
      }
    });
  }

  std::size_t size_, count_;
  std::vector<Real> joint_, additive_;
  std::vector<Centre> centres_;
  std::vector<Points> tile_;
};

/// Calls `use` with the sweep for the kernel's correlation.
template <class Real, class Use>
void with_sweep(const Kernel& kernel, ConstColumns points, ConstColumns centres, const Use& use) {
  const std::size_t size = kernel.joint.size();
  require(kernel.additive.size() == size && points.columns() == size && centres.columns() == size,
          "the kernel, the points and the centres must have as many coordinates");
  kernel.rough ? use(Sweep<Real, true>(kernel, centres)) : use(Sweep<Real, false>(kernel, centres));
}

}  // namespace

void Kernel::matrix(ConstColumns points, ConstColumns centres, Columns result) const {
  with_sweep<double>(*this, points, centres, [&](auto sweep) { sweep.matrix(points, result); });
}

void Kernel::product(ConstColumns points, ConstColumns centres, ConstColumns weights, bool single,
                     Columns result) const {
  require(weights.rows() == centres.rows(), "the weights need one row for each centre");
  const auto use = [&](auto sweep) { sweep.product(points, weights, result); };
  single ? with_sweep<float>(*this, points, centres, use)
         : with_sweep<double>(*this, points, centres, use);
}

void Kernel::slopes(ConstColumns points, ConstColumns weights, Columns result) const {
  require(weights.rows() == points.rows() && weights.columns() == points.rows(),
          "the weights need one row and one column for each point");
  with_sweep<double>(*this, points, points,
                     [&](auto sweep) { sweep.slopes(points, weights, result); });
}

}  // namespace dgsi::emulator
