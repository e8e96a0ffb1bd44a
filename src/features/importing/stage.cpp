#include "dka/features/importing/stage.hpp"

#include <fcntl.h>
#include <unistd.h>

#include "dka/base/base/bytes.hpp"
#include "dka/base/base/crypto.hpp"

namespace dka::importing {
namespace {

constexpr std::size_t extent_size = 32 * 1024;
constexpr std::size_t largest_batch = 4 * 1024 * 1024;
constexpr std::size_t word_size = 8;

// A record in a bucket.
struct Item {
    std::string_view id;
    std::size_t turn = 0;
    std::size_t number = 0;
    std::string_view packed;
};

void append(std::string& bucket, const Item& item) {
    for (const std::size_t word : {item.turn, item.number, item.id.size(), item.packed.size()}) {
        bucket += big_endian(word, word_size);
    }
    bucket.append(item.id).append(item.packed);
}

std::vector<Item> sorted_items(std::string_view bucket) {
    const auto take = [&](std::size_t size) { return std::exchange(bucket, bucket.substr(size)).substr(0, size); };
    std::vector<Item> items;
    while (!bucket.empty()) {
        std::array<std::size_t, 4> words{};
        std::ranges::generate(words, [&] { return from_big_endian(take(word_size)); });
        items.push_back({take(words[2]), words[0], words[1], take(words[3])});
    }
    std::ranges::stable_sort(items, {}, [](const Item& item) { return store::owner_in(item.id); });
    return items;
}

std::string packed_form(const PartialRecord& given) {
    Fields fields{given.name.address.str(),
                  given.name.selector.str(),
                  given.key.public_key,
                  given.key.metadata,
                  given.version ? big_endian(*given.version, word_size) : "",
                  given.updated_at ? big_endian(to_unix(*given.updated_at), word_size) : ""};
    if (given.verification_methods) {
        fields.push_back(pack(*given.verification_methods));
    }
    return pack(fields);
}

PartialRecord unpacked(std::string_view packed) {
    Fields fields = unpack(packed);
    PartialRecord given{{value_or_throw(Address::parse(fields.at(0))), value_or_throw(Selector::parse(fields.at(1)))},
                        {std::move(fields.at(2)), std::move(fields.at(3))}};
    if (!fields.at(4).empty()) {
        given.version = static_cast<std::int64_t>(from_big_endian(fields[4]));
    }
    if (!fields.at(5).empty()) {
        given.updated_at = from_unix(static_cast<std::int64_t>(from_big_endian(fields[5])));
    }
    if (fields.size() > 6) {
        given.verification_methods = unpack(fields[6]);
    }
    return given;
}

}  // namespace

Stage::Ready::Ready(const PartialRecord& given, const store::Store& store)
    : id(store.id_of(given.name)), packed(packed_form(given)) {}

void Stage::add(const Ready& ready, std::size_t number) {
    Bucket& bucket = buckets_[from_big_endian(ready.id.substr(0, 2)) * bucket_count >> 16];
    append(bucket.rest, {ready.id, size_++, number, ready.packed});
    digest_ = crypto::sha256_of({digest_, ready.packed});
    if (bucket.rest.size() >= extent_size) {
        write_out(bucket);
    }
}

void Stage::write_out(Bucket& bucket) {
    if (!file_) {
        std::string name = folder_ / "import.XXXXXX";
        file_ = Descriptor(::mkostemp(name.data(), O_CLOEXEC));
        require(file_ && ::unlink(name.c_str()) == 0);
    }
    require(write_all(file_, bucket.rest));
    bucket.written.push_back({file_size_, bucket.rest.size()});
    file_size_ += std::ssize(bucket.rest);
    // Clearing it would keep the room of the largest key that it has held.
    std::string().swap(bucket.rest);
}

std::string Stage::read_in(const Bucket& bucket) const {
    std::string bytes;
    for (const auto& [offset, size] : bucket.written) {
        bytes.resize(bytes.size() + size);
        require(std::cmp_equal(::pread(file_.get(), &bytes[bytes.size() - size], size, offset), size));
    }
    bytes += bucket.rest;
    return bytes;
}

void Stage::require(bool succeeded) const {
    if (!succeeded) {
        throw Failure("cannot keep a working copy of the records in {}: {}", folder_.string(), system_error_text());
    }
}

void Stage::for_each_batch(std::size_t records, const std::function<void(Batch)>& visit) const {
    Batch batch;
    std::size_t bytes = 0;
    for (const Bucket& bucket : buckets_) {
        const std::string content = read_in(bucket);
        for (const Item& item : sorted_items(content)) {
            if ((batch.size() >= records || bytes >= largest_batch) &&
                store::owner_in(item.id) != store::owner_in(batch.back().id)) {
                visit(std::exchange(batch, {}));
                bytes = 0;
            }
            batch.push_back({std::string(item.id), item.turn, item.number, unpacked(item.packed)});
            bytes += item.packed.size();
        }
    }
    if (!batch.empty()) {
        visit(std::move(batch));
    }
}

}  // namespace dka::importing
