#include "io/byte_input.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

#include <array>
#include <cerrno>
#include <system_error>
#include <utility>

#include "io/input_error.hpp"

namespace twofilter::app {
namespace {

constexpr std::size_t piece_size = 1U << 16U;

std::string system_message() { return std::generic_category().message(errno); }

}  // namespace

class ByteInput::Unpacker {
 public:
  Unpacker() {
    constexpr int gzip_window = 16 + MAX_WBITS;
    if (inflateInit2(&stream_, gzip_window) != Z_OK) throw std::bad_alloc();
  }
  Unpacker(const Unpacker&) = delete;
  Unpacker& operator=(const Unpacker&) = delete;
  ~Unpacker() { inflateEnd(&stream_); }

  [[nodiscard]] bool is_whole() const { return is_whole_; }

  /// Moves up to one piece from `packed` to `bytes`. False if the data are damaged.
  bool unpack(std::string& packed, std::string& bytes) {
    if (is_whole_) {  // another member may follow, after any padding
      packed.erase(0, packed.find_first_not_of('\0'));
      if (packed.empty()) return true;
      inflateReset(&stream_);
    }
    const std::size_t before = bytes.size();
    bytes.resize(before + piece_size);
    stream_.next_in = reinterpret_cast<Bytef*>(packed.data());
    stream_.avail_in = packed.size();
    stream_.next_out = reinterpret_cast<Bytef*>(&bytes[before]);
    stream_.avail_out = piece_size;
    const int status = inflate(&stream_, Z_NO_FLUSH);
    bytes.erase(before + piece_size - stream_.avail_out);
    packed.erase(0, packed.size() - stream_.avail_in);
    is_whole_ = status == Z_STREAM_END;
    return is_whole_ || status == Z_OK || status == Z_BUF_ERROR;
  }

 private:
  z_stream stream_{};
  bool is_whole_ = false;
};

ByteInput::ByteInput(const std::string& path)
    : name_(path == "-" ? "standard input" : path),
      descriptor_(path == "-" ? STDIN_FILENO : open(path.c_str(), O_RDONLY | O_CLOEXEC)) {
  if (descriptor_ < 0)
    throw InputError(fmt::format("{}: cannot open: {}", name_, system_message()));
  if (struct stat status{}; fstat(descriptor_, &status) == 0 && S_ISREG(status.st_mode)) {
    is_live_ = false;
    stored_size_ = status.st_size;
  }
}

ByteInput::~ByteInput() {
  if (descriptor_ != STDIN_FILENO) close(descriptor_);
}

/// False if the input is to end. What a pipe holds by then has been sent, and is still read.
bool ByteInput::wait() {
  constexpr int reads_of_full_pipe = 16;
  if (!before_waiting_ && stop_descriptor_ < 0) return true;
  std::array<pollfd, 2> watched{{{descriptor_, POLLIN, 0}, {stop_descriptor_, POLLIN, 0}}};
  if (poll(watched.data(), watched.size(), 0) <= 0) {
    if (before_waiting_) before_waiting_();
    while (poll(watched.data(), watched.size(), -1) < 0 && errno == EINTR) {
    }
  }
  was_stopped_ = watched[1].revents != 0;
  if (was_stopped_ && !is_live_) throw InputError("interrupted, so no file has been written");
  return !was_stopped_ || (watched[0].revents != 0 && ++reads_since_stop_ <= reads_of_full_pipe);
}

bool ByteInput::read_stored(std::string& bytes) {
  ended_ = ended_ || !wait();
  if (ended_) return false;
  const std::size_t before = bytes.size();
  bytes.resize(before + piece_size);
  ssize_t count = 0;
  do {
    count = read(descriptor_, &bytes[before], piece_size);
  } while (count < 0 && errno == EINTR);
  if (count < 0) throw InputError(fmt::format("{}: cannot read: {}", name_, system_message()));
  bytes.resize(before + count);
  ended_ = count == 0;
  return !ended_;
}

bool ByteInput::append_to(std::string& bytes) {
  const std::size_t before = bytes.size();
  if (!std::exchange(started_, true)) {
    while (packed_.size() < 2 && read_stored(packed_)) {
    }
    if (!packed_.starts_with("\x1F\x8B"))
      return (bytes += std::exchange(packed_, {})).size() > before;
    unpacker_ = std::make_unique<Unpacker>();
  }
  if (!unpacker_) return read_stored(bytes);
  do {
    if (!unpacker_->unpack(packed_, bytes))
      throw InputError(fmt::format("{}: is gzip, but is damaged", name_));
  } while (bytes.size() == before && (!packed_.empty() || read_stored(packed_)));
  if (bytes.size() == before && !unpacker_->is_whole() && !was_stopped_)
    throw InputError(fmt::format("{}: is gzip, but has been cut short", name_));
  return bytes.size() > before;
}

}  // namespace twofilter::app
