// Numbers the distinct texts of a column. For labels as short as stations' and phases', this is
// several times as fast as Arrow's general hashing.
#include <algorithm>
#include <string_view>

#include "bindings/arrays.hpp"

namespace octo::bindings {
namespace {

constexpr size_t kWord = sizeof(std::uint64_t);
constexpr std::uint64_t kGolden = 0x9E3779B97F4A7C15;  // 2^64 over the golden ratio

class Labels {
 public:
  explicit Labels(std::string_view all) : end_(all.data() + all.size()) {}

  std::int64_t number(std::string_view text) {
    const std::uint64_t key = key_of(text);
    size_t at = home(key);
    for (; slots_[at].number >= 0; at = (at + 1) & (slots_.size() - 1)) {
      const Slot& slot = slots_[at];
      if (slot.key != key || slot.size != text.size()) continue;
      if (text.size() <= kWord || texts_[slot.number] == text) return slot.number;
    }
    slots_[at] = {key, text.size(), static_cast<std::int64_t>(texts_.size())};
    texts_.push_back(text);
    if (8 * texts_.size() > slots_.size()) grow();
    return static_cast<std::int64_t>(texts_.size()) - 1;
  }
  const std::vector<std::string_view>& texts() const { return texts_; }

 private:
  struct Slot {
    std::uint64_t key = 0;
    size_t size = 0;
    std::int64_t number = -1;
  };

  // Up to eight bytes, as they lie in memory. Reading a whole word and masking it is quickest.
  std::uint64_t word(const char* start, size_t count) const {
    static constexpr unsigned char kMasks[2 * kWord] = {255, 255, 255, 255, 255, 255, 255, 255};
    std::uint64_t bytes = 0, mask;
    if (end_ - start >= static_cast<std::ptrdiff_t>(kWord)) {
      std::memcpy(&bytes, start, kWord);
    } else if (count > 0) {
      std::memcpy(&bytes, start, count);
    }
    std::memcpy(&mask, kMasks + kWord - count, kWord);
    return bytes & mask;
  }
  // A text of one word is its own key.
  std::uint64_t key_of(std::string_view text) const {
    std::uint64_t key = word(text.data(), std::min(text.size(), kWord));
    for (size_t done = kWord; done < text.size(); done += kWord) {
      key *= kGolden;
      key ^= key >> 32 ^ word(text.data() + done, std::min(text.size() - done, kWord));
    }
    return key;
  }
  size_t home(std::uint64_t key) const { return ((key ^ key >> 32) * kGolden) >> (64 - bits_); }
  void grow() {
    std::vector<Slot> former(size_t{1} << ++bits_);
    former.swap(slots_);
    for (const Slot& slot : former) {
      if (slot.number < 0) continue;
      size_t at = home(slot.key);
      while (slots_[at].number >= 0) at = (at + 1) & (slots_.size() - 1);
      slots_[at] = slot;
    }
  }

  const char* end_;
  int bits_ = 8;
  std::vector<Slot> slots_ = std::vector<Slot>(size_t{1} << bits_);
  std::vector<std::string_view> texts_;
};

py::tuple number_texts(const Array<std::int64_t>& offsets, const Array<std::uint8_t>& bytes) {
  const std::int64_t *first = offsets.data(), *last = first + offsets.size();
  if (first == last || *first < 0 || last[-1] > bytes.size() || !std::is_sorted(first, last))
    throw std::invalid_argument("the offsets must ascend within the bytes");
  const auto* all = reinterpret_cast<const char*>(bytes.data());
  Labels labels({all, static_cast<size_t>(bytes.size())});
  Array<std::int64_t> numbers(offsets.size() - 1);
  std::int64_t* number = numbers.mutable_data();
  for (; first + 1 != last; ++first)
    *number++ = labels.number({all + first[0], static_cast<size_t>(first[1] - first[0])});
  py::list texts;
  for (const std::string_view text : labels.texts())
    texts.append(py::bytes(text.data(), text.size()));
  return py::make_tuple(numbers, texts);
}

}  // namespace

void bind_labels(py::module_& module) {
  module.def("number_texts", &number_texts, "offsets"_a, "bytes"_a);
}

}  // namespace octo::bindings
