#include "dka/programs/dkad/daemon/certificates.hpp"

#include <algorithm>

#include <sys/stat.h>

#include "dka/base/base/metrics.hpp"
#include "dka/net/tls/self_signed.hpp"

namespace dka::daemon {
namespace {

// It follows links, as certbot renews by repointing one. The change time also moves when permissions are mended.
std::string stamp_of(const Path& file) {
    struct stat status{};
    ::stat(file.c_str(), &status);
    return fmt::format("{} {} {}.{};", status.st_ino, status.st_size, status.st_ctim.tv_sec, status.st_ctim.tv_nsec);
}

}  // namespace

Certificates::Certificates(const config::Config& config, net::TlsIdentity from_files, const Clock& clock)
    : clock_(clock), hostname_(config.hostname().str()) {
    take_up(config, std::move(from_files));
}

std::string Certificates::gauges() const {
    using metrics::render_gauge;
    const std::lock_guard lock(mutex_);
    const auto lacks_one = [&](const auto& entry) { return entry.second.expires_at <= clock_.now(); };
    const auto is_failing = [&](const auto& entry) { return shared_.backoff_of(entry.first) != nullptr; };
    return render_gauge("dkad_certificate_expiry_timestamp_seconds", "When the first TLS certificate expires.",
                        to_unix(served_.get()->expires_at())) +
           render_gauge("dkad_acme_missing_certificates", "Names that have no valid certificate from ACME.",
                        std::ranges::count_if(shared_.managed_names, lacks_one)) +
           render_gauge("dkad_acme_failing_names", "Names for which the last dealing with the authority failed.",
                        std::ranges::count_if(shared_.managed_names, is_failing));
}

std::optional<std::string> Certificates::objection_to(const net::TlsIdentity& from_files,
                                                      const config::Config& config) const {
    const auto current = served_.get();
    const Time now = clock_.now();
    const std::string file = config.tls.files.certificate.string();
    if (config.acme.enabled && (from_files.certificates.empty() || current->by_name.contains(hostname_))) {
        return std::nullopt;
    }
    if (from_files.expires_at() <= now && current->expires_at() > now) {
        return fmt::format("{}{} expired at {}", file, config.tls.more.empty() ? "" : " or one in tls.more",
                           format_iso8601(from_files.expires_at()));
    }
    if (from_files.find(hostname_) == nullptr && current->find(hostname_) != nullptr) {
        return fmt::format("{} is not for {}", file, hostname_);
    }
    return std::nullopt;
}

void Certificates::take_up(const config::Config& config, net::TlsIdentity from_files) {
    const std::lock_guard lock(mutex_);
    options_ = config.tls.options;
    from_files_ = std::move(from_files);
    issued_.clear();
    if (!config.acme.enabled) {
        shared_ = {};
    }
    compose();
}

void Certificates::take_up(const acme::SharedState& shared) {
    const std::lock_guard lock(mutex_);
    shared_ = shared;
    compose();
}

void Certificates::check_files(const config::Config& config) {
    std::string stamp;
    for (const net::CertificateFiles& files : config.tls.all_files()) {
        stamp += stamp_of(files.certificate) + stamp_of(files.private_key);
    }
    // The two files are written one after the other, so wait until they have been still for a moment.
    if (stamp != std::exchange(files_seen_, stamp) || stamp == std::exchange(files_tried_, stamp)) {
        return;
    }
    auto next = net::TlsIdentity::load(config.tls.all_files(), config.tls.options);
    if (const auto objection = next ? objection_to(*next, config) : next.error()) {
        log::error("keeping the old certificate: {}", *objection);
    } else if (next->fingerprint() != from_files_.fingerprint()) {
        const Time expiry = next->expires_at();
        take_up(config, std::move(*next));
        log::info("took up a new certificate, which expires at {}", format_iso8601(expiry));
    }
}

void Certificates::compose() {
    const auto parse = [&](std::string_view chain, std::string_view key) {
        return value_or_throw(net::ServerCertificate::parse(chain, key, options_));
    };
    const Time now = clock_.now();
    net::TlsIdentity identity = from_files_;
    for (const auto& [name, managed] : shared_.managed_names) {
        if (managed.chain.empty()) {
            continue;
        }
        if (Issued& issued = issued_[name]; issued.chain != managed.chain) {
            issued = {managed.chain, parse(managed.chain, managed.key)};
        }
        const net::ServerCertificate* in_file = from_files_.find(name);
        if (managed.expires_at > now || in_file == nullptr || in_file->is_self_signed()) {
            identity.by_name.emplace(name, issued_[name].certificate);
        }
    }
    if (const auto own = identity.by_name.find(hostname_); own != identity.by_name.end()) {
        // Such as the one that init made, which must not raise the alarm when it expires.
        std::erase_if(identity.certificates, [](const auto& each) { return each.is_self_signed(); });
        identity.certificates.insert(identity.certificates.begin(), own->second);
    } else if (identity.certificates.empty()) {
        const net::IssuedCertificate stopgap = net::self_signed_certificate(std::vector{hostname_});
        identity.certificates.push_back(parse(stopgap.certificate, stopgap.private_key));
    }
    if (!shared_.challenge.certificate.empty()) {
        identity.challenge = parse(shared_.challenge.certificate, shared_.challenge.key);
    }
    served_.set(std::move(identity));
}

}  // namespace dka::daemon
