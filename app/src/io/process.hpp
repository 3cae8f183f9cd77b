// What the program, but no library, does to its process: signals, descriptors and limits.
#pragma once

namespace twofilter::app {

/// Has staged files removed on a signal, and keeps other files off the standard descriptors.
void prepare_process();

/// From now on the first interrupt only makes the returned descriptor readable.
int defer_interrupt();

/// Dies of that interrupt, if there was one, so that a shell can tell.
void raise_deferred_interrupt();

}  // namespace twofilter::app
