#include "saving/archive.hpp"

#include "checks/text.hpp"
#include "twofilter/errors.hpp"

namespace twofilter::detail {
namespace {

constexpr std::size_t word_bytes = 8;
constexpr std::uint64_t signature = 0x4d41455254534632;  // "2FSTREAM"
constexpr std::uint64_t saved_format = 2;

std::array<std::byte, word_bytes> little_endian(std::uint64_t word) {
  std::array<std::byte, word_bytes> bytes{};
  for (std::size_t i = 0; i < word_bytes; ++i) bytes.at(i) = static_cast<std::byte>(word >> 8 * i);
  return bytes;
}

std::uint64_t checksum_of(std::span<const std::byte> bytes) {
  Fingerprint sum;
  sum.add_bytes(bytes);
  return sum.value();
}

[[noreturn]] void refuse_bytes(const std::string& cause) {
  throw DataError("saved stream", {}, cause);
}

}  // namespace

void Fingerprint::add_bytes(std::span<const std::byte> bytes) {
  for (const std::byte byte : bytes)
    hash_ = (hash_ ^ std::to_integer<std::uint64_t>(byte)) * 0x100000001b3;
}

void Fingerprint::add(double value) {
  const bool plain = !std::isnan(value) && value != 0;  // whatever their signs
  add_bytes(little_endian(plain ? std::bit_cast<std::uint64_t>(value) : value == 0 ? 0 : 1));
}

Archive Archive::for_writing(StreamKind kind, std::uint64_t fingerprint) {
  Archive archive;
  archive.format_ = saved_format;
  for (std::uint64_t each :
       {signature, saved_format, static_cast<std::uint64_t>(kind), fingerprint})
    archive.word(each);
  return archive;
}

Archive Archive::for_reading(std::span<const std::byte> bytes, StreamKind kind,
                             std::uint64_t fingerprint) {
  const auto starts_with = [&](std::uint64_t word) {
    return std::ranges::equal(bytes.first(word_bytes), little_endian(word));
  };
  if (bytes.size() < word_bytes || !starts_with(signature))
    refuse_bytes("these bytes are not one, or their start is damaged");
  std::array<std::uint64_t, 4> head{};
  if (bytes.size() < word_bytes * (head.size() + 1)) refuse_bytes("is cut short");
  Archive archive;
  archive.reading_ = true;
  archive.rest_ = bytes.first(bytes.size() - word_bytes);
  const std::uint64_t checksum = checksum_of(archive.rest_);
  for (std::uint64_t& each : head) archive.word(each);
  if (head[1] > saved_format) {
    refuse_bytes(text("has format ", head[1], ", but this release reads up to ", saved_format,
                      "; it comes from a newer release, or is damaged"));
  }
  if (!std::ranges::equal(bytes.last(word_bytes), little_endian(checksum)))
    refuse_bytes("is damaged or cut short: its checksum is wrong");
  archive.format_ = head[1];
  require(archive.format_ > 0);
  if (head[2] != static_cast<std::uint64_t>(kind)) refuse_bytes("is of another class of stream");
  if (head[3] != fingerprint)
    throw ModelError("model", {}, "is not the one that the stream was saved with");
  return archive;
}

std::vector<std::byte> Archive::finish() {
  std::uint64_t checksum = checksum_of(written_);
  word(checksum);
  return std::move(written_);
}

void Archive::require(bool sensible) {
  if (!sensible) refuse_bytes("is damaged: its contents make no sense");
}

void Archive::word(std::uint64_t& value) {
  if (!reading_) {
    for (const std::byte byte : little_endian(value)) written_.push_back(byte);
    return;
  }
  require(rest_.size() >= word_bytes);
  value = 0;
  for (std::size_t i = 0; i < word_bytes; ++i)
    value |= std::to_integer<std::uint64_t>(rest_[i]) << 8 * i;
  rest_ = rest_.subspan(word_bytes);
}

std::size_t Archive::length(std::size_t own) {
  visit(own);
  require(!reading_ || own <= rest_.size() / word_bytes);
  return own;
}

void Archive::visit(std::size_t& value) {
  std::uint64_t wide = value;
  word(wide);
  value = wide;
}

void Archive::visit(bool& value) {
  std::uint64_t wide = value ? 1 : 0;
  word(wide);
  value = wide != 0;
}

void Archive::visit(double& value) {
  auto bits = std::bit_cast<std::uint64_t>(value);
  word(bits);
  value = std::bit_cast<double>(bits);
}

void Archive::visit_sum(std::span<double> parts) {
  constexpr int bits_per_scaling = 500;
  constexpr std::size_t most_scalings = 40;
  std::size_t scalings = 0;
  std::array<double, 3> all{};
  std::ranges::copy(parts, all.begin());
  (*this)(scalings, all[0], all[1], all[2]);
  require(scalings <= most_scalings);
  for (std::size_t i = 0; i < parts.size(); ++i)
    parts[i] = std::ldexp(all.at(i), -bits_per_scaling * static_cast<int>(scalings));
}

void Archive::visit(std::string& text) {
  text.resize(length(text.size()));
  for (char& letter : text) {
    std::uint64_t wide = static_cast<unsigned char>(letter);
    word(wide);
    letter = static_cast<char>(wide);
  }
}

void Archive::visit(Prior& prior) {
  const std::size_t n = length(prior.mean.n_elem);
  require(!reading_ || n * n <= rest_.size());
  if (reading_) prior = {arma::vec(n), arma::mat(n, n)};
  (*this)(prior.mean, prior.covariance);
}

}  // namespace twofilter::detail
