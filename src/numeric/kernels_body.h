/* The source of every kernel in kernels.h. The including file defines KERNELS,
 * KERNELS_NAME, LANES and TARGET. */
#include "numeric/kernels.h"
#include "numeric/vectors.h"

#include <math.h>

INLINE void put(float *to, Floats value, bool add) {
  store(to, add ? load(to) + value : value);
}

/* Four rows by two vectors of a product. */
typedef struct {
  Floats s0, s1, s2, s3, t0, t1, t2, t3;
} Tile;

INLINE void add_products(Tile *tile, const float *from, size_t step, Floats left,
                         Floats right) {
  tile->s0 += from[0] * left;
  tile->t0 += from[0] * right;
  tile->s1 += from[step] * left;
  tile->t1 += from[step] * right;
  tile->s2 += from[2 * step] * left;
  tile->t2 += from[2 * step] * right;
  tile->s3 += from[3 * step] * left;
  tile->t3 += from[3 * step] * right;
}

INLINE void put_tile(const Tile *tile, size_t n, float *c, bool add) {
  put(c, tile->s0, add);
  put(c + LANES, tile->t0, add);
  put(c + n, tile->s1, add);
  put(c + n + LANES, tile->t1, add);
  put(c + 2 * n, tile->s2, add);
  put(c + 2 * n + LANES, tile->t2, add);
  put(c + 3 * n, tile->s3, add);
  put(c + 3 * n + LANES, tile->t3, add);
}

/* Eight sums in flight hide the latency of a multiply-add. AVX-512 and Arm have the
 * registers for sixteen, which also halves the loads of b. */
#ifdef __aarch64__
enum { TILE_ROWS = 8 };
#else
enum { TILE_ROWS = LANES == 16 ? 8 : 4 };
#endif

INLINE void tile_by_2(size_t n, size_t k, Strided a, const float *b, float *c, bool add) {
  Tile upper = {.s0 = {0}}, lower = {.s0 = {0}};
  for (size_t i = 0; i < k; i++) {
    const float *from = a.values + i * a.column_step;
    const Floats left = load(b + i * n), right = load(b + i * n + LANES);
    add_products(&upper, from, a.row_step, left, right);
    if (TILE_ROWS == 8)
      add_products(&lower, from + 4 * a.row_step, a.row_step, left, right);
  }
  put_tile(&upper, n, c, add);
  if (TILE_ROWS == 8)
    put_tile(&lower, n, c + 4 * n, add);
}

INLINE void tile_8_by_1(size_t n, size_t k, Strided a, const float *b, float *c,
                        bool add) {
  Floats s0 = {0}, s1 = {0}, s2 = {0}, s3 = {0}, s4 = {0}, s5 = {0}, s6 = {0}, s7 = {0};
  const size_t step = a.row_step;
  for (size_t i = 0; i < k; i++) {
    const float *from = a.values + i * a.column_step;
    const Floats lanes = load(b + i * n);
    s0 += from[0] * lanes;
    s1 += from[step] * lanes;
    s2 += from[2 * step] * lanes;
    s3 += from[3 * step] * lanes;
    s4 += from[4 * step] * lanes;
    s5 += from[5 * step] * lanes;
    s6 += from[6 * step] * lanes;
    s7 += from[7 * step] * lanes;
  }
  put(c, s0, add);
  put(c + n, s1, add);
  put(c + 2 * n, s2, add);
  put(c + 3 * n, s3, add);
  put(c + 4 * n, s4, add);
  put(c + 5 * n, s5, add);
  put(c + 6 * n, s6, add);
  put(c + 7 * n, s7, add);
}

INLINE Strided from_row(Strided a, size_t row) {
  a.values += row * a.row_step;
  return a;
}

static TARGET void multiply(size_t m, size_t n, size_t k, Strided a, const float *b,
                            float *c, bool add) {
  const size_t pair = 2 * (size_t)LANES;
  size_t j = 0;
  for (; j + pair <= n; j += pair)
    for (size_t i = 0; i < m; i += TILE_ROWS)
      tile_by_2(n, k, from_row(a, i), b + j, c + i * n + j, add);
  if (j < n)
    for (size_t i = 0; i < m; i += 8)
      tile_8_by_1(n, k, from_row(a, i), b + j, c + i * n + j, add);
}

static TARGET void silu(size_t count, float *z, float *slope) {
  for (size_t i = 0; i < count; i += LANES) {
    const Floats input = load(z + i);
    const Floats gate = 1.0F / (1.0F + vector_exp(-input));
    const Floats output = input * gate;
    store(z + i, output);
    if (slope)
      store(slope + i, gate + output * (1.0F - gate));
  }
}

static TARGET void scale_by(size_t count, float *values, const float *factors) {
  for (size_t i = 0; i < count; i += LANES)
    store(values + i, load(values + i) * load(factors + i));
}

static TARGET void exponential(size_t count, const float *z, float *result) {
  for (size_t i = 0; i < count; i += LANES)
    store(result + i, vector_exp(load(z + i)));
}

static TARGET void adam(size_t count, float *weights, const float *gradient, float *first,
                        float *second, AdamStep step) {
  for (size_t i = 0; i < count; i += LANES) {
    const Floats g = load(gradient + i);
    Floats mean = 0.9F * load(first + i) + 0.1F * g;
    /* Both floors keep idle weights out of the slow subnormal range. */
    mean = keep_where((mean > 1e-20F) | (mean < -1e-20F), mean);
    const Floats square = 0.99F * load(second + i) + (0.01F * g * g + 1e-16F);
    store(first + i, mean);
    store(second + i, square);
    store(weights + i,
          load(weights + i) - step.rate * mean * inverse_sqrt(square * step.unbias));
  }
}

static TARGET void shrink_row(size_t width, float *row, float amount, float relief) {
  Floats squares = {0};
  for (size_t j = 0; j < width; j += LANES)
    squares += load(row + j) * load(row + j);
  float total = 0;
  for (int lane = 0; lane < LANES; lane++)
    total += squares[lane];
  const float length = sqrtf(total), cut = amount / (1 + length / relief);
  const float factor = length > cut ? 1 - cut / length : 0;
  for (size_t j = 0; j < width; j += LANES)
    store(row + j, load(row + j) * factor);
}

static TARGET void split_shares(size_t count, const float *x, float threshold,
                                float *left, float *right) {
  for (size_t i = 0; i < count; i += LANES) {
    const Floats moved = keep_where(load(x + i) > threshold, load(left + i));
    store(right + i, moved);
    store(left + i, load(left + i) - moved);
  }
}

static TARGET void add_shares(size_t count, const float *shares, float value,
                              float *sum) {
  for (size_t i = 0; i < count; i += LANES)
    store(sum + i, load(sum + i) + load(shares + i) * value);
}

INLINE void keep_better_cut(const NodeRows *node, Floats at, Floats sum, Floats weight,
                            Floats *best, Floats *best_at) {
  const Floats rest = node->total_weight - weight;
  const Floats gain = sum * sum / (weight * rest + 1e-10F);
  const Ints better =
      (gain > *best) & (weight >= node->min_leaf) & (rest >= node->min_leaf);
  *best = choose(better, gain, *best);
  *best_at = choose(better, at, *best_at);
}

static TARGET void best_cuts(const NodeRows *node, float *gain, float *cut) {
  const size_t count = node->count, stride = node->stride;
  for (size_t column = 0; column < stride; column += LANES) {
    const float *x = node->x + column;
    Floats best = {0}, best_at = {0};
    for (size_t i = 0; i < count; i += 2) {
      const Floats a = load(x + (size_t)node->row[i] * stride);
      const Floats b = load(x + (size_t)node->row[i + 1 < count ? i + 1 : i] * stride);
      Floats sum_a = {0}, weight_a = {0}, sum_b = {0}, weight_b = {0};
      for (size_t j = 0; j < count; j++) {
        const Floats other = load(x + (size_t)node->row[j] * stride);
        const Floats target = splat(node->weighted_target[j]);
        const Floats weight = splat(node->weight[j]);
        sum_a += keep_where(other <= a, target);
        weight_a += keep_where(other <= a, weight);
        sum_b += keep_where(other <= b, target);
        weight_b += keep_where(other <= b, weight);
      }
      keep_better_cut(node, a, sum_a, weight_a, &best, &best_at);
      keep_better_cut(node, b, sum_b, weight_b, &best, &best_at);
    }
    store(gain + column, best);
    store(cut + column, best_at);
  }
}

static TARGET void standardize(size_t count, const double *x, double centre,
                               double factor, float limit, float *result) {
  size_t i = 0;
  for (; i + LANES <= count; i += LANES) {
    WideDoubles value;
    memcpy(&value, x + i, sizeof value);
    const Floats scaled = __builtin_convertvector((value - centre) * factor, Floats);
    store(result + i, hold_within(scaled, limit));
  }
  for (; i < count; i++)
    result[i] = (float)fmax(fmin((x[i] - centre) * factor, limit), -limit);
}

static TARGET void add_scaled(size_t count, const double *x, double centre, double factor,
                              double *result) {
  size_t i = 0;
  for (; i + LANES / 2 <= count; i += LANES / 2) {
    Doubles value, sum;
    memcpy(&value, x + i, sizeof value);
    memcpy(&sum, result + i, sizeof sum);
    sum += (value - centre) * factor;
    memcpy(result + i, &sum, sizeof sum);
  }
  for (; i < count; i++)
    result[i] += (x[i] - centre) * factor;
}

static TARGET void move_towards(size_t count, const double *from, const double *to,
                                double share, double *result) {
  size_t i = 0;
  for (; i + LANES / 2 <= count; i += LANES / 2) {
    Doubles start, end;
    memcpy(&start, from + i, sizeof start);
    memcpy(&end, to + i, sizeof end);
    start += share * (end - start);
    memcpy(result + i, &start, sizeof start);
  }
  for (; i < count; i++)
    result[i] = from[i] + share * (to[i] - from[i]);
}

static TARGET void dot_products(size_t count, const double *const *left,
                                const double *const *right, double *dots) {
  Doubles s0 = {0}, s1 = {0}, s2 = {0}, s3 = {0}, t0 = {0}, t1 = {0}, t2 = {0}, t3 = {0};
  size_t i = 0;
  for (; i + LANES / 2 <= count; i += LANES / 2) {
    const Doubles a = load_doubles(left[0] + i), b = load_doubles(left[1] + i);
    const Doubles c = load_doubles(left[2] + i), d = load_doubles(left[3] + i);
    const Doubles s = load_doubles(right[0] + i), t = load_doubles(right[1] + i);
    s0 += a * s, s1 += b * s, s2 += c * s, s3 += d * s;
    t0 += a * t, t1 += b * t, t2 += c * t, t3 += d * t;
  }
  const Doubles sums[DOT_LEFT * DOT_RIGHT] = {s0, s1, s2, s3, t0, t1, t2, t3};
  for (int k = 0; k < DOT_LEFT * DOT_RIGHT; k++) {
    double dot = 0;
    for (int lane = 0; lane < LANES / 2; lane++)
      dot += sums[k][lane];
    for (size_t rest = i; rest < count; rest++)
      dot += left[k % DOT_LEFT][rest] * right[k / DOT_LEFT][rest];
    dots[k] = dot;
  }
}

static TARGET float multiply_add_only(size_t rounds, float factor) {
  const Floats by = splat(factor);
  Floats a = by, b = a + 1, c = b + 1, d = c + 1, e = d + 1, f = e + 1;
  Floats g = f + 1, h = g + 1, i = h + 1, j = i + 1, k = j + 1, l = k + 1;
  for (size_t round = 0; round < rounds; round++) {
    a = a * by + by, b = b * by + by, c = c * by + by, d = d * by + by;
    e = e * by + by, f = f * by + by, g = g * by + by, h = h * by + by;
    i = i * by + by, j = j * by + by, k = k * by + by, l = l * by + by;
  }
  return (a + b + c + d + e + f + g + h + i + j + k + l)[0];
}

static TARGET void transpose(size_t rows, size_t columns, const float *from, float *to) {
  typedef float Four __attribute__((vector_size(16)));
  for (size_t i = 0; i < rows; i += 4)
    for (size_t j = 0; j < columns; j += 4) {
      Four a, b, c, d;
      memcpy(&a, from + i * columns + j, sizeof a);
      memcpy(&b, from + (i + 1) * columns + j, sizeof b);
      memcpy(&c, from + (i + 2) * columns + j, sizeof c);
      memcpy(&d, from + (i + 3) * columns + j, sizeof d);
      const Four e = {a[0], b[0], a[1], b[1]}, f = {a[2], b[2], a[3], b[3]};
      const Four g = {c[0], d[0], c[1], d[1]}, h = {c[2], d[2], c[3], d[3]};
      a = (Four){e[0], e[1], g[0], g[1]}, b = (Four){e[2], e[3], g[2], g[3]};
      c = (Four){f[0], f[1], h[0], h[1]}, d = (Four){f[2], f[3], h[2], h[3]};
      memcpy(to + j * rows + i, &a, sizeof a);
      memcpy(to + (j + 1) * rows + i, &b, sizeof b);
      memcpy(to + (j + 2) * rows + i, &c, sizeof c);
      memcpy(to + (j + 3) * rows + i, &d, sizeof d);
    }
}

const Kernels KERNELS = {
    KERNELS_NAME, LANES,        multiply,     silu,       scale_by,         exponential,
    adam,         shrink_row,   split_shares, add_shares, best_cuts,        standardize,
    add_scaled,   move_towards, dot_products, transpose,  multiply_add_only};
