/* A radar follows one target among clutter. Half way, the stream is saved and restored. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <twofilter/twofilter.h>

static void check(twofilter_status status) {
  if (status == TWOFILTER_OK) return;
  fprintf(stderr, "%s\n", twofilter_message());
  exit(1);
}

/* Each estimate's time, x, y, and the variance of x. It frees the result. */
static void print(twofilter_result* matured) {
  const double *time, *mean, *covariance;
  size_t count, entries, k;
  check(twofilter_result_values(matured, "time", &time, &count));
  check(twofilter_result_values(matured, "mean", &mean, &entries));
  check(twofilter_result_values(matured, "covariance", &covariance, &entries));
  for (k = 0; k < count; ++k)
    printf("%g %.12g %.12g %.12g\n", time[k], mean[4 * k], mean[4 * k + 2], covariance[16 * k]);
  if (twofilter_result_note(matured)[0] != 0) printf("%s\n", twofilter_result_note(matured));
  twofilter_result_free(matured);
}

static twofilter_stream* saved_and_restored(twofilter_stream* stream,
                                            const twofilter_model* model) {
  unsigned char* bytes;
  size_t size;
  check(twofilter_stream_save(stream, &bytes, &size));
  twofilter_stream_free(stream);
  check(twofilter_stream_restore(model, bytes, size, &stream));
  twofilter_bytes_free(bytes);
  return stream;
}

int main(void) {
  const double sd[] = {20, 0.005};
  twofilter_model* model;
  twofilter_stream* stream;
  twofilter_result* matured;
  int time;
  check(twofilter_model_of_motion("constant-velocity", 2, 0.5, NULL, &model));
  check(twofilter_model_add_sensor(model, "range azimuth", sd, 2, NULL));
  check(twofilter_stream_new(model, 3, NULL, &stream));

  for (time = 0; time < 20; ++time) {
    const double x = 1000 + 50 * time, y = 4000 - 30 * time, clutter = time == 12 ? 500 : 0;
    const double plot[] = {hypot(x, y) + 20 * sin(7 * time) + clutter,
                           atan2(x, y) + 0.005 * cos(5 * time)};
    double squared_distance = 0;
    if (time == 10) stream = saved_and_restored(stream, model);
    if (time > 1) {
      twofilter_gate* gate;
      check(twofilter_stream_gate(stream, time, 0, NULL, &gate));
      check(twofilter_gate_score(gate, plot, 2, &squared_distance, NULL));
      twofilter_gate_free(gate);
    }
    if (squared_distance > 14) continue;
    check(twofilter_stream_push(stream, time, 0, plot, 2, NULL, &matured));
    print(matured);
  }
  check(twofilter_stream_flush(stream, &matured));
  print(matured);
  twofilter_stream_free(stream);
  twofilter_model_free(model);
  return 0;
}
