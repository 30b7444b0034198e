#include "dgsi/quantile_network.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <numeric>

#include "blocks/network_pass.hpp"
#include "dgsi/keys.hpp"
#include "math/dispatch.hpp"
#include "math/elementary.hpp"
#include "math/normal.hpp"
#include "math/require.hpp"

namespace dgsi::quantile_network {
namespace {

struct Levels {
  std::array<double, width> probabilities;
  std::array<double, width> scores;

  // Closer together in the tails, where quantiles bend most.
  Levels() {
    for (std::size_t k = 0; k < width; ++k) {
      const double root = std::sin(std::numbers::pi * static_cast<double>(2 * k + 1) / (4 * width));
      probabilities[k] = root * root;
    }
    normal_quantile(probabilities, scores);
  }
};

/// Random hidden layers, under outputs that ignore them.
Floats first_weights(const Pass& pass, std::span<const double> outputs, std::uint64_t seed) {
  Floats weights(pass.start(Pass::layers));
  for (std::size_t i = 0; i < pass.start(2); ++i) {
    const std::size_t fan_in = i < width ? 2 : pass.inputs(i < pass.start(1) ? 0 : 1);
    const double reach = std::sqrt(3 / static_cast<double>(fan_in));
    weights[i] = static_cast<float>(reach * (2 * keyed_uniform(seed, i) - 1));
  }
  for (std::size_t k = 0; k < outputs.size(); ++k) {
    weights[pass.start(2) + k] = static_cast<float>(outputs[k]);
  }
  return weights;
}

double interpolate(const Levels& levels, float* quantiles, double score) {
  // They must not cross. Few do, so sorting by insertion is quick.
  int crossings = 0;
  for (std::size_t k = 1; k < width; ++k) crossings += quantiles[k] < quantiles[k - 1];
  for (float* next = quantiles + 1; crossings && next != quantiles + width; ++next) {
    for (float* at = next; at != quantiles && at[0] < at[-1]; --at) std::swap(at[0], at[-1]);
  }
  std::size_t above = 0;
  for (const double knot : levels.scores) above += knot < score;
  // Beyond the knots, the slope of three segments is steadier than that of one.
  const std::size_t high = above == 0 ? 3 : std::min(above, width - 1);
  const std::size_t low = above == 0 || above == width ? high - 3 : high - 1;
  const double along = (score - levels.scores[low]) / (levels.scores[high] - levels.scores[low]);
  return quantiles[low] + along * (quantiles[high] - quantiles[low]);
}

/// Adam, with a rate that rises quickly and then falls to zero. `to_slopes(outputs, targets)`
/// replaces a batch's outputs by the loss's slopes in them.
template <class Loss>
Floats descend(ConstColumns features, ConstColumn target, std::span<const double> first_outputs,
               std::uint64_t seed, Training training, const Loss& to_slopes) {
  require(features.rows() == target.size() && target.size() >= batch, "a network needs at least ",
          batch, " rows, each with a target");
  Pass pass(features.columns());
  Floats weights = first_weights(pass, first_outputs, seed);
  Floats gradient(weights.size()), momentum(weights.size()), power(weights.size());
  for (std::size_t step = 0; step < training.steps; ++step) {
    const std::size_t first = step % (target.size() / batch) * batch;
    pass.forward(weights.data(), features.slice_rows(first, batch));
    vectorized([=, outputs = pass.outputs()] { to_slopes(outputs, &target[first]); });
    pass.backward(weights.data(), gradient.data());

    const float left = 1 - static_cast<float>(step) / static_cast<float>(training.steps);
    const float rate = training.rate * std::min(static_cast<float>(step + 1) / 50, left * left);
    vectorized([rate, size = weights.size(), weights = weights.data(), gradient = gradient.data(),
                momentum = momentum.data(), power = power.data()] {
      for (std::size_t i = 0; i < size; ++i) {
        // The floor keeps the averages of an idle unit from becoming subnormal, which is slow.
        const float slope = gradient[i] + 1e-15F;
        momentum[i] += 0.1F * (slope - momentum[i]);
        power[i] += 0.01F * (slope * slope - power[i]);
        weights[i] -= rate * momentum[i] / (std::sqrt(power[i]) + 1e-6F);
      }
    });
  }
  return weights;
}

/// Calls `use(first_row, rows, outputs)` for each batch.
template <class Use>
void for_each_batch(std::span<const float> weights, ConstColumns features, const Use& use) {
  Pass pass(features.columns());
  require(weights.size() == pass.start(Pass::layers), "the features do not fit the network");
  for (std::size_t first = 0; first < features.rows(); first += batch) {
    const std::size_t rows = std::min(batch, features.rows() - first);
    pass.forward(weights.data(), features.slice_rows(first, rows));
    use(first, rows, pass.outputs());
  }
}

}  // namespace

std::vector<float> train(ConstColumns features, ConstColumn target, std::uint64_t seed,
                         Training training) {
  const Levels levels;
  // The pinball loss's slope on each side of the target, with the same variance at every level.
  std::array<float, width> too_high, too_low;
  for (std::size_t k = 0; k < width; ++k) {
    const double level = levels.probabilities[k];
    too_high[k] = static_cast<float>(std::sqrt((1 - level) / level));
    too_low[k] = -1 / too_high[k];
  }
  const auto to_slopes = [=](float* outputs, const double* targets) {
    for (std::size_t i = 0; i < batch; ++i) {
      const auto y = static_cast<float>(targets[i]);
      float* row = outputs + i * width;
      for (std::size_t k = 0; k < width; ++k) {
        const float high = too_high[k], low = too_low[k];
        row[k] = row[k] > y ? high : low;
      }
    }
  };
  return descend(features, target, levels.scores, seed, training, to_slopes);
}

std::vector<float> train_classifier(ConstColumns features, ConstColumn target, std::size_t classes,
                                    std::uint64_t seed, Training training) {
  require(1 <= classes && classes <= width, "a network tells apart up to ", width, " classes");
  // The cross-entropy's slopes are the probabilities, less 1 for the true class.
  const auto to_slopes = [=](float* outputs, const double* targets) {
    std::array<double, batch * width> odds;
    for (std::size_t i = 0; i < batch; ++i) {
      const float* row = outputs + i * width;
      const float top = *std::max_element(row, row + classes);
      for (std::size_t k = 0; k < classes; ++k) odds[i * classes + k] = row[k] - top;
    }
    // The floor keeps slopes from becoming subnormal.
    for (std::size_t j = 0; j < batch * classes; ++j) odds[j] = fast::exp(fast::max(odds[j], -25));
    std::fill_n(outputs, batch * width, 0.0F);
    for (std::size_t i = 0; i < batch; ++i) {
      const double* row = &odds[i * classes];
      const double sum = std::accumulate(row, row + classes, 0.0);
      for (std::size_t k = 0; k < classes; ++k) {
        const bool is_true = static_cast<double>(k) == targets[i];
        outputs[i * width + k] = static_cast<float>(row[k] / sum - is_true);
      }
    }
  };
  return descend(features, target, {}, seed, training, to_slopes);
}

void outputs(std::span<const float> weights, ConstColumns features, Columns values) {
  require(values.rows() == features.rows() && values.columns() == width, "each row has ", width,
          " outputs");
  for_each_batch(weights, features, [&](std::size_t first, std::size_t rows, const float* found) {
    for (std::size_t k = 0; k < width; ++k) {
      double* column = &values[k][first];
      for (std::size_t i = 0; i < rows; ++i) column[i] = found[i * width + k];
    }
  });
}

void predict(std::span<const float> weights, ConstColumns features, ConstColumn scores,
             Column quantiles) {
  require(scores.size() == features.rows(), "each row needs one score");
  const Levels levels;
  for_each_batch(weights, features, [&](std::size_t first, std::size_t rows, float* found) {
    vectorized([=, &levels] {
      for (std::size_t i = 0; i < rows; ++i) {
        quantiles[first + i] = interpolate(levels, found + i * width, scores[first + i]);
      }
    });
  });
}

}  // namespace dgsi::quantile_network
