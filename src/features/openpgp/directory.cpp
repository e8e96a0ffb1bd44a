#include "dka/features/openpgp/directory.hpp"

#include "dka/base/base/encoding.hpp"
#include "dka/base/base/metrics.hpp"
#include "dka/base/base/text.hpp"
#include "dka/formats/keyfile/openpgp_names.hpp"
#include "response.hpp"

namespace dka::openpgp {
namespace {

metrics::Counter requests("dkad_wkd_lookups_total", "Web Key Directory lookups that reached the store.", "status",
                          {"200", "404"});

http::SharedResponse not_found() {
    return respond(404, "text/plain", "Not found\n");
}

}  // namespace

http::Route Directory::route() const {
    return answers_.route(fmt::format("{}*", directory_path), std::bind_front(&Directory::answer, this));
}

http::Answer Directory::answer(const http::Request& request) const {
    std::string_view path = std::string_view(request.path).substr(directory_path.size());
    std::string_view host = request.host;
    const bool is_direct = path.starts_with("hu/") || !contains(path, "/");
    const auto domain =
        Domain::parse(percent_decode(is_direct ? take_until(host, ':') : take_until(path, '/')).value_or(""));
    if (!domain || !(answers_.serves(*domain) || *domain == key_.address().domain())) {
        return not_found();
    }
    if (path == "policy") {
        return respond(200, "text/plain", fmt::format("submission-address: {}\n", key_.address().str()));
    }
    if (path == "submission-address") {
        return respond(200, "text/plain", key_.address().str() + '\n');
    }
    if (!take_prefix(path, "hu/") || path.size() != 32) {
        return not_found();
    }
    const std::string local_part = http::query_parameter(request.query, "l").value_or("").value_or("");
    return answers_.from_store(
        request, fmt::format("wkd {} {} {}", domain->str(), path, local_part), requests,
        [this, domain = *domain, hash = std::string(path), local_part](const store::Transaction& transaction) {
            return find(transaction, domain, hash, local_part);
        });
}

http::SharedResponse Directory::find(const store::Transaction& transaction, const Domain& domain,
                                     const std::string& hash, const std::string& local_part) const {
    static const std::string own_hash = directory_hash(submission_local_part);
    std::optional<std::string> found;
    const bool is_own_key = hash == own_hash && domain == key_.address().domain();
    if (!is_own_key && answers_.serves(domain)) {
        found = index_.find_for_directory(transaction, domain, hash, local_part);
    }
    // Some clients ask for the submission key in their own domain's directory.
    if (!found && hash == own_hash) {
        found = key_.certificate();
    }
    return found ? respond(200, "application/octet-stream", *found) : not_found();
}

}  // namespace dka::openpgp
