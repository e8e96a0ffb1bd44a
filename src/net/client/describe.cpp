#include "dka/net/client/describe.hpp"

#include "dka/base/base/crypto.hpp"
#include "dka/base/base/encoding.hpp"
#include "dka/base/base/text.hpp"
#include "dka/base/terminal/console.hpp"

namespace dka::client {

void print_field(std::string_view label, std::string_view value) {
    console::say("{:<13}{}", fmt::format("{}:", label), value);
}

void print_identity(const keyfile::Identity& identity) {
    const keyfile::Identity shown = identity.shortened();
    for (const keyfile::KnownKey& key : shown.keys) {
        print_field("Kind", key.kind);
        print_field("Fingerprint", key.fingerprint);
        if (!key.comment.empty()) {
            print_field("Comment", key.comment);
        }
    }
    if (shown.unlisted > 0) {
        print_field("More keys", std::to_string(shown.unlisted));
    }
}

std::string summary_of(const keyfile::KnownKey& key) {
    return fmt::format("{} {}{}", key.kind, key.fingerprint,
                       key.comment.empty() ? "" : fmt::format(" ({})", key.comment));
}

std::vector<std::string> lines_about(const keyfile::Comparison& comparison) {
    std::vector<std::string> lines;
    for (const auto& [fate, identity] :
         {std::pair{"comes:", &comparison.come}, {"goes:", &comparison.go}, {"stays:", &comparison.stay}}) {
        for (const keyfile::KnownKey& key : identity->keys) {
            lines.push_back(fmt::format("  {:<7}{}", fate, summary_of(key)));
        }
    }
    return lines;
}

void print_record(const Record& record, const keyfile::Identity& identity, Time now) {
    const std::string file = record.key.file();
    const auto& methods = record.verification_methods;
    const Seconds age = now - record.updated_at;
    print_field("Address", record.name.address.str());
    print_field("Selector", record.name.selector.str());
    print_identity(identity);
    print_field("Size", fmt::format("{} bytes", file.size()));
    print_field("File hash", hex_encode(crypto::sha256(file)) + " (SHA-256)");
    print_field("Verified by", methods.empty() ? "nothing: the operator put it there" : join(methods, ", "));
    print_field("Version", std::to_string(record.version));
    print_field("Updated", fmt::format("{} ({})", format_iso8601(record.updated_at),
                                       age < Seconds(0) ? "in the future" : describe_duration(age) + " ago"));
    if (record.key.metadata != "{}") {
        print_field("Metadata", record.key.metadata);
    }
}

}  // namespace dka::client
