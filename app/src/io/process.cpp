#include "io/process.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <csignal>

#include "io/output.hpp"

namespace twofilter::app {
namespace {

std::atomic<int> interrupt_pipe = -1;
std::atomic<int> deferred_signal = 0;

void die_of(int signal) {
  remove_staged_files();
  static_cast<void>(std::signal(signal, SIG_DFL));
  static_cast<void>(std::raise(signal));
}

extern "C" void on_signal(int signal) {
  // One interrupt often comes twice, to the process and to its group. So only one from the keyboard
  // counts as a second.
  const bool defers = interrupt_pipe >= 0 && signal != SIGPIPE && signal != SIGXFSZ &&
                      !(deferred_signal != 0 && signal == SIGINT && isatty(STDERR_FILENO) != 0);
  if (!defers) return die_of(signal);
  deferred_signal = signal;
  if (write(interrupt_pipe, "", 1) < 0) die_of(signal);
}

}  // namespace

void prepare_process() {
  // A closed one gets a file that refuses its use, except that notes may go nowhere.
  for (const int descriptor : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) {
    if (fcntl(descriptor, F_GETFD) < 0)
      open("/dev/null", descriptor == STDOUT_FILENO ? O_RDONLY : O_WRONLY);
  }
  for (const int signal : {SIGINT, SIGTERM, SIGHUP, SIGPIPE, SIGXFSZ}) {
    if (std::signal(signal, on_signal) == SIG_IGN) static_cast<void>(std::signal(signal, SIG_IGN));
  }
}

int defer_interrupt() {
  std::array<int, 2> ends{};
  if (pipe(ends.data()) != 0) return -1;
  for (const int end : ends) {
    fcntl(end, F_SETFD, FD_CLOEXEC);
    fcntl(end, F_SETFL, O_NONBLOCK);
  }
  interrupt_pipe = ends[1];
  return ends[0];
}

void raise_deferred_interrupt() {
  if (deferred_signal != 0) die_of(deferred_signal);
}

}  // namespace twofilter::app
