#pragma once

#include "dka/features/openpgp/answers.hpp"
#include "dka/features/openpgp/index.hpp"
#include "dka/features/openpgp/submission_key.hpp"

namespace dka::openpgp {

constexpr std::string_view directory_path = "/.well-known/openpgpkey/";

// The Web Key Directory, by the advanced method and the direct one.
class Directory {
public:
    Directory(Answers& answers, const Index& index, const SubmissionKey& key)
        : answers_(answers), index_(index), key_(key) {}

    http::Route route() const;

private:
    http::Answer answer(const http::Request& request) const;
    http::SharedResponse find(const store::Transaction& transaction, const Domain& domain, const std::string& hash,
                              const std::string& local_part) const;

    Answers& answers_;
    const Index& index_;
    const SubmissionKey& key_;
};

}  // namespace dka::openpgp
