/* A net with two hidden SiLU layers and a linear skip from the inputs to the heads. The
 * heads give the law of each output. A Gaussian output's mean adds a least-squares fit.
 *
 * Biases are weights on a constant input and on a constant last unit of the first layer.
 */
#ifndef DYADJ_NET_H
#define DYADJ_NET_H

#include "models/linear.h"

/* Positions in Training.settings. */
enum { HIDDEN, STEPS, BATCH, RATE, SPARSITY, PATIENCE, SECONDARY };

/* Padded sizes, and where each row-major matrix starts among the weights. */
typedef struct {
  size_t inputs, hidden, heads, used_heads;
  size_t first, second, last, skip, count;
} NetShape;

/* How an input is scaled. A positive knee means log(1 + x / knee) comes first. */
typedef struct {
  double knee, centre, factor;
} NetInput;

/* How an output is scaled, and the range that results must stay in. */
typedef struct {
  double family, centre, scale, low, high;
} NetOutput;

/* A view of a stored net. reals: the linear part, the hidden width, inputs, outputs. */
typedef struct {
  Linear linear;
  NetInput *input;
  NetOutput *output;
  NetShape shape;
  float *weights;
} Net;

/* net_storage.c */
NetShape net_shape(size_t inputs, size_t hidden, size_t heads);
Net net_view(const Model *model);
void measure_net(const Training *training, Model *model);
void describe_net(const Training *training, Model *model);
bool net_is_valid(const Model *model);
/* `spare` holds `rows` doubles, and may be x itself. */
void scale_net_input(NetInput input, const double *x, size_t rows, double *spare,
                     float *scaled);

/* net_heads.c */
size_t head_count(Family family);

/* Sets the scale of an output, and turns `values` into its training targets. `linear` is
 * the least-squares fit. Returns a starting value for the first head. */
float scale_net_output(NetOutput *output, const double *linear, size_t rows,
                       double *values);

/* One row's negative log likelihood, and its derivative in each head, where a normal
 * law's part is weighted by its variance. `power` holds
 * exp(head). */
float head_loss(const NetOutput *output, size_t outputs, const float *head,
                const float *power, const float *target);
void head_gradient(const NetOutput *output, size_t outputs, const float *head,
                   const float *power, const float *target, float *gradient);

/* Turns one output's heads (each `stride` apart) into means and draws. On entry,
 * block->mean holds the linear part. */
void head_results(NetOutput output, const float *head, const float *power, size_t stride,
                  const Block *block, size_t index);

/* net_layers.c: the working arrays for a batch, all row-major. */
typedef struct {
  size_t rows; /* those in use */
  float *x, *target;
  float *first, *first_slope, *second, *second_slope, *head, *power;
  float *head_error, *second_error, *first_error, *transposed;
} NetBatch;

NetBatch lay_out_batch(NetShape shape, size_t outputs, size_t capacity, Arena *arena);

/* The loss summed over the batch, and its gradient in the weights. */
double batch_loss(const Net *net, const NetBatch *batch);
void batch_gradient(const Net *net, const NetBatch *batch, float *gradient);

/* net_data.c: the scaled training rows, row-major. */
typedef struct {
  float *x, *target;
  float *head_start; /* by head: the best guess without inputs */
  /* Scratch. */
  double *values, *spare;
  float *scaled;
} NetData;

NetData lay_out_net_data(const Training *training, NetShape shape, Arena *arena);
void load_net_data(const Training *training, const Net *net, const NetData *data,
                   Team *team);

/* net_train.c */
void train_net(const Training *training, Model *model, Arena *arena, Team *team);

#endif
