#pragma once

#include "dka/features/openpgp/gate.hpp"
#include "dka/features/openpgp/index.hpp"
#include "dka/features/openpgp/submission_key.hpp"

namespace dka::openpgp {

constexpr std::string_view directory_path = "/.well-known/openpgpkey/";

// The Web Key Directory, by the advanced method and the direct one.
class Directory {
public:
    Directory(store::Store& store, const Index& index, const SubmissionKey& key, Gate gate)
        : store_(store), index_(index), key_(key), gate_(std::move(gate)) {}

    http::Route route() const;

private:
    http::Answer answer(const http::Request& request) const;
    http::SharedResponse find(const Domain& domain, const std::string& hash, const std::string& local_part) const;

    store::Store& store_;
    const Index& index_;
    const SubmissionKey& key_;
    Gate gate_;
};

}  // namespace dka::openpgp
