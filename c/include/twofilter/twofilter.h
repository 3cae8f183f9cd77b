/**
 * @file
 * twofilter for C99, and for any language that can call C. Link `libtwofilter.so`.
 *
 * Arrays are plain doubles in C's order, with the step first: measurements are
 * `[steps][components]`, means `[steps][states]` and covariances `[steps][states][states]`. NaN
 * marks what is missing. What you pass in is copied.
 *
 * A call that does not return TWOFILTER_OK has changed nothing: no handle, and nothing that a
 * pointer points to. A handle serves one thread at a time, unless all of them pass it as `const`.
 *
 * Options and results go by name, so that later releases can add some without a new binary
 * interface.
 */
#ifndef TWOFILTER_TWOFILTER_H
#define TWOFILTER_TWOFILTER_H

/* NOLINTBEGIN(modernize-*,readability-identifier-naming): this is C */
#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

/** How a call has ended. Later releases may add kinds of failure. */
typedef enum twofilter_status {
  TWOFILTER_OK = 0,           /**< It has done its work. */
  TWOFILTER_BAD_ARGUMENT = 1, /**< A null pointer, an unknown name, or a wrong size for one. */
  TWOFILTER_MODEL_ERROR = 2,  /**< The model, a sensor or an option is malformed. */
  TWOFILTER_DATA_ERROR = 3,   /**< Measurements or saved bytes are, or have the wrong size. */
  TWOFILTER_METHOD_ERROR = 4, /**< No answer can be had within the tolerance. */
  TWOFILTER_NO_MEMORY = 5,    /**< An allocation has failed. */
  TWOFILTER_TOO_OLD = 6,      /**< A time lies before an estimate that has matured. */
  TWOFILTER_OTHER_ERROR = 7   /**< Anything else. */
} twofilter_status;

/** The place and the cause of this thread's last failure. It lasts until the next. */
const char* twofilter_message(void);
/** That of the library, such as "0.1.0". */
const char* twofilter_version(void);

/** Numbers by name. Each call lists those that it takes, refuses others, and takes NULL for none.
 */
typedef struct twofilter_options twofilter_options;

/** Makes an empty set of options. */
twofilter_status twofilter_options_new(twofilter_options** made);
/** Sets one, in place of any earlier value. A flag is 0 or 1. */
twofilter_status twofilter_options_set(twofilter_options* options, const char* name,
                                       const double* values, size_t count);
/** Like every function that frees a handle, it takes NULL too. */
void twofilter_options_free(twofilter_options* options);

/** Arrays by name, from a call that estimates. */
typedef struct twofilter_result twofilter_result;

/** Points to one array, which lasts as long as the result does. It may have no entries. */
twofilter_status twofilter_result_values(const twofilter_result* result, const char* name,
                                         const double** values, size_t* count);
/** Empty, or sentences on why not to believe the result. Do look at it. */
const char* twofilter_result_note(const twofilter_result* result);
/** Frees a result, its arrays and its note. */
void twofilter_result_free(twofilter_result* result);

/** A model of matrices, or a timed model: a motion with its sensors. */
typedef struct twofilter_model twofilter_model;

/** Makes a model of matrices. Give it both matrices and both noises with twofilter_model_set(). */
twofilter_status twofilter_model_of_matrices(size_t states, size_t components,
                                             twofilter_model** made);
/**
 * Makes a timed model, whose states go x, vx, y, vy, and so on.
 *
 * `kind` is as in a model file, such as "constant-velocity", and `density` is its `noise`.
 * Options: "time_constant"; "turn_rate" or "turn_noise"; and the flag "geographic" for the frame
 * wgs84.
 */
twofilter_status twofilter_model_of_motion(const char* kind, size_t axes, double density,
                                           const twofilter_options* options,
                                           twofilter_model** made);
/**
 * Adds a sensor to a timed model. They are numbered from 0.
 *
 * `measures` has a word for each component, as in "range azimuth", and `sd` a deviation. Angles are
 * in radians. Options: "position", "bias_sd", "bias_drift" and the flag "robust". For any linear
 * sensor, leave `measures` empty and give its "matrix".
 */
twofilter_status twofilter_model_add_sensor(twofilter_model* model, const char* measures,
                                            const double* sd, size_t components,
                                            const twofilter_options* options);
/**
 * Sets a part of a model.
 *
 * Any model has "prior.mean", "prior.covariance" and the flags "prior.diffuse". Without a
 * "prior.covariance", nothing is known of the start. A timed model has "prior.time". One of
 * matrices has "transition.matrix", "transition.noise" and "transition.offset", and the same three
 * of "measurement". Each of those six is given once, or once for each step; a transition has one
 * step fewer.
 */
twofilter_status twofilter_model_set(twofilter_model* model, const char* name, const double* values,
                                     size_t count);
/** How many states its estimates have, biases included. */
twofilter_status twofilter_model_states(const twofilter_model* model, size_t* states);
/** Streams that were made from it go on. */
void twofilter_model_free(twofilter_model* model);

/**
 * Estimates every state from all measurements. `times` is NULL for a model of matrices.
 *
 * Options: "tolerance", "threads", and the flags "covariance" (1 by default), "robust" and
 * "filters". Results: "mean", "covariance", "log_likelihood", "misfit" and "converged"; where wild
 * measurements are sought, "outliers"; and with "filters", "forward.mean", "forward.covariance",
 * "backward.mean" and "backward.covariance".
 */
twofilter_status twofilter_smooth(const twofilter_model* model, const double* times,
                                  const double* measurements, size_t steps, size_t components,
                                  const twofilter_options* options, twofilter_result** made);

/** The numbers in the "status" of twofilter_smooth_tracks(). */
typedef enum twofilter_fix_status {
  TWOFILTER_FIX_USED = 0,      /**< It has counted. */
  TWOFILTER_FIX_OUTLIER = 1,   /**< It has been set aside. */
  TWOFILTER_FIX_DUPLICATE = 2, /**< It repeats an earlier one. */
  TWOFILTER_FIX_NO_FIX = 3,    /**< It has no position. */
  TWOFILTER_FIX_NO_TIME = 4    /**< It cannot be placed on the track. */
} twofilter_fix_status;

/**
 * Smooths tracks with no model, as the program does. They follow each other in `times` and in
 * `positions`, which is `[fixes][axes]`, and `lengths` says how many fixes each has.
 *
 * Options: "process_noise", "measurement_noise", "slow_error", "every", "threads", the flags
 * "geographic" (for latitude, longitude and height) and "robust" (1 by default), and for each fix
 * "accuracy", "speeds" and "courses".
 *
 * Results, for each estimate: "time", "mean" and "sd". On a plane both go x, y, vx, vy. On the
 * Earth "mean" goes lat, lon, v_east, v_north, and "sd" goes east, north, v_east, v_north, in
 * metres. A height follows the other positions, and its velocity comes last. For each fix:
 * "status". For each track: "lengths", which counts its estimates, "process_noise",
 * "measurement_noise" and "slow_error". That last is part of "sd", and on the Earth it is 2.5 m or
 * more by default.
 */
twofilter_status twofilter_smooth_tracks(const double* times, const double* positions,
                                         const size_t* lengths, size_t tracks, size_t axes,
                                         const twofilter_options* options, twofilter_result** made);

/**
 * Smooths as the measurements come in.
 *
 * Its results have, for each of their estimates: "time", "index" (of its measurement), "mean",
 * "covariance", "outlier" and "misfit". With a model of matrices, a time is the number of a step.
 */
typedef struct twofilter_stream twofilter_stream;

/** In place of the number of a sensor: the components of all of them at once. */
#define TWOFILTER_ALL_SENSORS ((size_t)-1)

/**
 * Makes a stream whose estimates mature when `lag` more measurements have come.
 *
 * Options of a timed model: "lag_seconds" in place of that, and "most_work". Of one of matrices:
 * the flag "robust".
 */
twofilter_status twofilter_stream_new(const twofilter_model* model, size_t lag,
                                      const twofilter_options* options, twofilter_stream** made);
/** Makes a copy that goes its own way. */
twofilter_status twofilter_stream_copy(twofilter_stream* stream, twofilter_stream** made);
/**
 * Takes one sensor's measurement. With a model of matrices it is the next step's, whatever the time
 * and the sensor.
 *
 * `facts` are options that hold for this measurement alone: "sd" or "covariance", and the sensor's
 * "position", "velocity" and "orientation". Unless `matured` is NULL, it gets the estimates that
 * this push has matured, which may be none.
 */
twofilter_status twofilter_stream_push(twofilter_stream* stream, double time, size_t sensor,
                                       const double* values, size_t count,
                                       const twofilter_options* facts, twofilter_result** matured);
/** Matures all that is left, at the end of a track. */
twofilter_status twofilter_stream_flush(twofilter_stream* stream, twofilter_result** matured);
/** Gives the estimate at the latest measurement, and the "log_likelihood" of all so far. */
twofilter_status twofilter_stream_filtered(twofilter_stream* stream, twofilter_result** made);
/** Gives the estimate at a later time or, for a timed model, at any since the last that has
 * matured. */
twofilter_status twofilter_stream_at(twofilter_stream* stream, double time,
                                     twofilter_result** made);
/** Gives the whole stream but its model as bytes, which any later release can restore. */
twofilter_status twofilter_stream_save(twofilter_stream* stream, unsigned char** bytes,
                                       size_t* size);
/** Frees those bytes. */
void twofilter_bytes_free(unsigned char* bytes);
/** Makes a stream that goes on bit for bit as the saved one would. It needs the same model. */
twofilter_status twofilter_stream_restore(const twofilter_model* model, const unsigned char* bytes,
                                          size_t size, twofilter_stream** made);
/** Its results and gates stay as they are. */
void twofilter_stream_free(twofilter_stream* stream);

/** What one sensor should measure of one track at one time. */
typedef struct twofilter_gate twofilter_gate;

/** Makes one, for a measurement that would be pushed with these arguments. */
twofilter_status twofilter_stream_gate(twofilter_stream* stream, double time, size_t sensor,
                                       const twofilter_options* facts, twofilter_gate** made);
/** Gives the "mean" of that measurement, and the "covariance" of its residual. */
twofilter_status twofilter_gate_prediction(const twofilter_gate* gate, twofilter_result** made);
/** How well a plot fits: its squared distance in deviations, and its log-likelihood. Either pointer
 * may be NULL. What is NaN does not count, so a plot of nothing but NaN has the distance 0. */
twofilter_status twofilter_gate_score(const twofilter_gate* gate, const double* values,
                                      size_t count, double* squared_distance,
                                      double* log_likelihood);
/** Frees a gate. */
void twofilter_gate_free(twofilter_gate* gate);

#ifdef __cplusplus
}
#endif
/* NOLINTEND(modernize-*,readability-identifier-naming) */

#endif
