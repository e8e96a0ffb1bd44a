#pragma once

#include <cstdint>
#include <string_view>

#include "dka/base/base/files.hpp"
#include "dka/base/base/quota.hpp"

namespace dka::delivery {

// A folder of mail that other programs can read. Its calls throw if the disk fails.
class Maildir {
public:
    // Creates it if need be.
    explicit Maildir(Path folder);

    // Returns once the message would survive a power cut.
    void add(std::string_view sender, std::string_view message, const ClientId& client = {}) const;

    struct Contents {
        Taken messages;
        Taken bytes;
    };
    Contents contents(const ClientId& client) const;

private:
    Path folder_;
};

}  // namespace dka::delivery
