/* Every function of the C interface, and every name of an option, a part or a result. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <twofilter/twofilter.h>

#define EXPECT(holds) expect(holds, __LINE__)
#define OK(call) EXPECT((call) == 0)

static const double times[] = {0, 1, 2};
static const double readings[] = {0, 0, 13};
static const double zero = 0;
static const double one = 1;

static void expect(int holds, int line) {
  if (holds) return;
  fprintf(stderr, "failed at line %d: %s\n", line, twofilter_message());
  exit(1);
}

static double entry(const twofilter_result* result, const char* name, size_t index) {
  const double* values = NULL;
  size_t count = 0;
  OK(twofilter_result_values(result, name, &values, &count));
  EXPECT(index < count);
  return values[index];
}

static int has(const twofilter_result* result, const char* name, size_t index, double value) {
  return fabs(entry(result, name, index) - value) < 1e-6;
}

/* Each word of `names` gets `count` of the values, and the next word those after them. */
static twofilter_options* options_of(const char* names, const double* values, size_t count) {
  twofilter_options* options = NULL;
  char name[32];
  int length = 0;
  OK(twofilter_options_new(&options));
  for (; sscanf(names, "%31s%n", name, &length) == 1; names += length, values += count)
    OK(twofilter_options_set(options, name, values, count));
  return options;
}

static void set_prior(twofilter_model* model) {
  OK(twofilter_model_set(model, "prior.mean", &zero, 1));
  OK(twofilter_model_set(model, "prior.covariance", &one, 1));
  OK(twofilter_model_set(model, "prior.diffuse", &zero, 1));
}

static void matrices(void) {
  twofilter_model* model = NULL;
  twofilter_result* result = NULL;
  twofilter_stream* stream = NULL;
  twofilter_options* options =
      options_of("tolerance threads covariance robust filters", (double[]){1e-9, 1, 1, 0, 1}, 1);
  twofilter_options* robust = options_of("robust", &one, 1);
  OK(twofilter_model_of_matrices(1, 1, &model));
  set_prior(model);
  OK(twofilter_model_set(model, "transition.matrix", &one, 1));
  OK(twofilter_model_set(model, "transition.noise", &one, 1));
  OK(twofilter_model_set(model, "transition.offset", &zero, 1));
  OK(twofilter_model_set(model, "measurement.matrix", &one, 1));
  OK(twofilter_model_set(model, "measurement.noise", &one, 1));
  OK(twofilter_model_set(model, "measurement.offset", &zero, 1));

  OK(twofilter_smooth(model, NULL, readings, 3, 1, options, &result));
  EXPECT(has(result, "mean", 1, 3) && has(result, "covariance", 1, 6.0 / 13));
  EXPECT(has(result, "misfit", 0, 65.0 / 3) && has(result, "converged", 0, 1));
  EXPECT(has(result, "log_likelihood", 0, -(3 * log(8 * atan(1)) + log(13) + 65) / 2));
  EXPECT(has(result, "forward.mean", 2, 8) && has(result, "forward.covariance", 0, 0.5));
  EXPECT(has(result, "backward.mean", 2, 0) && has(result, "backward.covariance", 2, 3));
  EXPECT(twofilter_result_note(result) != NULL);
  twofilter_result_free(result);
  OK(twofilter_smooth(model, NULL, (double[]){0, 0, 1000, 0, 0}, 5, 1, robust, &result));
  EXPECT(has(result, "outliers", 2, 1));
  OK(twofilter_stream_new(model, 2, robust, &stream));

  EXPECT(twofilter_model_set(model, "unknown", &one, 1) == TWOFILTER_BAD_ARGUMENT);
  EXPECT(strstr(twofilter_message(), "unknown") != NULL);
  twofilter_stream_free(stream);
  twofilter_result_free(result);
  twofilter_options_free(robust);
  twofilter_options_free(options);
  twofilter_model_free(model);
}

static void streams(void) {
  twofilter_model* model = NULL;
  twofilter_stream* stream = NULL;
  twofilter_stream* copy = NULL;
  twofilter_gate* gate = NULL;
  twofilter_result* result = NULL;
  twofilter_options* options = options_of("lag_seconds most_work", (double[]){5, 100}, 1);
  twofilter_options* sd = options_of("sd", &one, 1);
  twofilter_options* covariance = options_of("covariance", &one, 1);
  unsigned char* bytes = NULL;
  size_t size = 0;
  double distance = 0;
  double log_likelihood = 0;
  OK(twofilter_model_of_motion("random-walk", 1, 1, NULL, &model));
  OK(twofilter_model_add_sensor(model, "x", &one, 1, NULL));
  set_prior(model);
  OK(twofilter_model_set(model, "prior.time", &zero, 1));
  OK(twofilter_smooth(model, times, readings, 3, 1, NULL, &result));
  EXPECT(has(result, "mean", 1, 3));
  twofilter_result_free(result);

  OK(twofilter_stream_new(model, 0, options, &stream));
  OK(twofilter_stream_push(stream, 0, 0, readings, 1, sd, NULL));
  OK(twofilter_stream_gate(stream, 1, 0, NULL, &gate));
  OK(twofilter_gate_score(gate, (double[]){5}, 1, &distance, &log_likelihood));
  EXPECT(fabs(distance - 10) < 1e-6 && log_likelihood < -5);
  OK(twofilter_gate_prediction(gate, &result));
  EXPECT(has(result, "mean", 0, 0) && has(result, "covariance", 0, 2.5));
  twofilter_result_free(result);

  OK(twofilter_stream_copy(stream, &copy));
  twofilter_stream_free(stream);
  OK(twofilter_stream_push(copy, 1, TWOFILTER_ALL_SENSORS, readings + 1, 1, NULL, NULL));
  OK(twofilter_stream_save(copy, &bytes, &size));
  OK(twofilter_stream_restore(model, bytes, size, &stream));
  OK(twofilter_stream_push(stream, 2, 0, readings + 2, 1, covariance, &result));
  twofilter_result_free(result);
  OK(twofilter_stream_filtered(stream, &result));
  EXPECT(has(result, "mean", 0, 8) && entry(result, "log_likelihood", 0) < -32);
  twofilter_result_free(result);
  OK(twofilter_stream_at(stream, 1, &result));
  EXPECT(has(result, "mean", 0, 3));
  twofilter_result_free(result);
  OK(twofilter_stream_flush(stream, &result));
  EXPECT(has(result, "time", 2, 2) && has(result, "index", 2, 2) && has(result, "outlier", 2, 0));
  EXPECT(has(result, "covariance", 0, 5.0 / 13) && has(result, "misfit", 2, 65.0 / 3));
  EXPECT(twofilter_stream_push(stream, 0.5, 0, readings, 1, NULL, NULL) == TWOFILTER_TOO_OLD);
  EXPECT(twofilter_stream_gate(stream, 0.5, 0, NULL, &gate) == TWOFILTER_TOO_OLD);

  twofilter_result_free(result);
  twofilter_bytes_free(bytes);
  twofilter_gate_free(gate);
  twofilter_stream_free(copy);
  twofilter_stream_free(stream);
  twofilter_options_free(covariance);
  twofilter_options_free(sd);
  twofilter_options_free(options);
  twofilter_model_free(model);
}

/* Of a motion in two axes, and a sensor of two components. It frees both sets of options. */
static size_t states_of(const char* kind, twofilter_options* of_motion, const char* measures,
                        twofilter_options* of_sensor) {
  twofilter_model* model = NULL;
  size_t states = 0;
  OK(twofilter_model_of_motion(kind, 2, 1, of_motion, &model));
  OK(twofilter_model_add_sensor(model, measures, (double[]){1, 1}, 2, of_sensor));
  OK(twofilter_model_states(model, &states));
  twofilter_options_free(of_sensor);
  twofilter_options_free(of_motion);
  twofilter_model_free(model);
  return states;
}

static void motions(void) {
  const double ones[] = {1, 1, 1, 1, 1, 1, 1, 0};
  twofilter_model* model = NULL;
  twofilter_stream* stream = NULL;
  twofilter_options* facts = options_of("position velocity", ones, 2);
  EXPECT(states_of("singer", options_of("time_constant", ones, 1), "range azimuth",
                   options_of("position bias_sd bias_drift", ones, 2)) == 8);
  EXPECT(states_of("coordinated-turn", options_of("turn_rate", ones, 1), "",
                   options_of("matrix", ones, 8)) == 4);
  EXPECT(states_of("coordinated-turn", options_of("turn_noise", ones, 1), "x y",
                   options_of("robust", ones, 1)) == 5);
  EXPECT(states_of("constant-velocity", options_of("geographic", ones, 1), "latitude longitude",
                   NULL) == 4);

  OK(twofilter_options_set(facts, "orientation", &one, 1));
  OK(twofilter_model_of_motion("constant-velocity", 2, 1, NULL, &model));
  OK(twofilter_model_add_sensor(model, "range azimuth", ones, 2, NULL));
  OK(twofilter_stream_new(model, 1, NULL, &stream));
  OK(twofilter_stream_push(stream, 0, 0, (double[]){100, 1}, 2, facts, NULL));
  twofilter_stream_free(stream);
  twofilter_model_free(model);
  twofilter_options_free(facts);
}

static void tracks(void) {
  const size_t length = 3;
  const double places[] = {0, 0, 1, 0, 2, 0};
  twofilter_result* result = NULL;
  twofilter_options* options =
      options_of("process_noise measurement_noise slow_error every threads geographic robust",
                 (double[]){2, 3, 0, 0.5, 1, 0, 0}, 1);
  twofilter_options* stated =
      options_of("accuracy speeds courses", (double[]){1, 1, 1, 1, 1, 1, 90, 90, 90}, 3);
  OK(twofilter_smooth_tracks(times, places, &length, 1, 2, options, &result));
  EXPECT(has(result, "lengths", 0, 5) && has(result, "time", 1, 0.5));
  EXPECT(has(result, "mean", 4, 0.5) && has(result, "mean", 6, 1) && entry(result, "sd", 0) > 0);
  EXPECT(has(result, "process_noise", 0, 2) && has(result, "measurement_noise", 0, 3));
  EXPECT(has(result, "slow_error", 0, 0));
  twofilter_result_free(result);
  OK(twofilter_smooth_tracks(times, places, &length, 1, 2, stated, &result));
  EXPECT(has(result, "status", 2, TWOFILTER_FIX_USED));
  twofilter_result_free(result);
  twofilter_options_free(stated);
  twofilter_options_free(options);
}

int main(void) {
  const twofilter_status statuses[] = {
      TWOFILTER_OK,           TWOFILTER_BAD_ARGUMENT, TWOFILTER_MODEL_ERROR, TWOFILTER_DATA_ERROR,
      TWOFILTER_METHOD_ERROR, TWOFILTER_NO_MEMORY,    TWOFILTER_TOO_OLD,     TWOFILTER_OTHER_ERROR};
  const twofilter_fix_status fixes[] = {TWOFILTER_FIX_USED, TWOFILTER_FIX_OUTLIER,
                                        TWOFILTER_FIX_DUPLICATE, TWOFILTER_FIX_NO_FIX,
                                        TWOFILTER_FIX_NO_TIME};
  for (int i = 0; i < 8; ++i) EXPECT((int)statuses[i] == i);
  for (int i = 0; i < 5; ++i) EXPECT((int)fixes[i] == i);
  EXPECT(strchr(twofilter_version(), '.') != NULL);
  matrices();
  streams();
  motions();
  tracks();
  return 0;
}
