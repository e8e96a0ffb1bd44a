#pragma once

#include <cstdint>
#include <string_view>

#include "dka/base/base/files.hpp"

namespace dka::delivery {

// A folder of mail that other programs can read. Its calls throw if the disk fails.
class Maildir {
public:
    // Creates it if need be.
    explicit Maildir(Path folder);

    // Returns once the message would survive a power cut.
    void add(std::string_view sender, std::string_view message) const;

    struct Contents {
        std::size_t messages = 0;
        std::uint64_t bytes = 0;
    };
    Contents contents() const;

private:
    Path folder_;
};

}  // namespace dka::delivery
