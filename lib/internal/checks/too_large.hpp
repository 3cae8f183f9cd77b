#pragma once

#include <memory>
#include <new>
#include <string>

namespace twofilter::detail {

/// A failure to allocate that says what was too large.
class TooLarge : public std::bad_alloc {
 public:
  explicit TooLarge(std::string message)
      : message_(std::make_shared<const std::string>(std::move(message))) {}

  [[nodiscard]] const char* what() const noexcept override { return message_->c_str(); }

 private:
  std::shared_ptr<const std::string> message_;  // so that a copy cannot throw
};

}  // namespace twofilter::detail
