#pragma once

#include <functional>
#include <vector>

#include "dka/base/base/files.hpp"
#include "dka/store/store.hpp"

namespace dka::importing {

struct Staged {
    std::string id;
    // Its turn in the input.
    std::size_t turn = 0;
    // What its source knows it by, such as a line.
    std::size_t number = 0;
    PartialRecord given;
};

// Holds any number of records in a file that has no name, and gives them back in the order of the store's index: in
// any other, each short transaction would rewrite a page of that index for every record.
class Stage {
public:
    using Batch = std::vector<Staged>;

    // The slow part of adding a record, which any thread may do.
    struct Ready {
        Ready(const PartialRecord& given, const store::Store& store);

        std::string id;
        std::string packed;
    };

    explicit Stage(Path folder) : folder_(std::move(folder)), buckets_(bucket_count) {}

    void add(const Ready& ready, std::size_t number);

    std::size_t size() const { return size_; }
    // The same for the same records in the same order.
    const std::string& digest() const { return digest_; }
    // A batch has about `records`, or fewer large ones. The records of an address come together, in their turns.
    void for_each_batch(std::size_t records, const std::function<void(Batch)>& visit) const;

private:
    // One at a time is sorted in memory. Ids are hashes, so they fill them evenly.
    static constexpr std::size_t bucket_count = 1024;

    struct Extent {
        std::int64_t offset = 0;
        std::size_t size = 0;
    };
    struct Bucket {
        std::vector<Extent> written;
        std::string rest;
    };

    void write_out(Bucket& bucket);
    std::string read_in(const Bucket& bucket) const;
    void require(bool succeeded) const;

    Path folder_;
    Descriptor file_;
    std::int64_t file_size_ = 0;
    std::vector<Bucket> buckets_;
    std::size_t size_ = 0;
    std::string digest_;
};

}  // namespace dka::importing
