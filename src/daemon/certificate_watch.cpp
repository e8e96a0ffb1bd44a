#include "dka/daemon/certificate_watch.hpp"

#include <sys/stat.h>

namespace dka::daemon {
namespace {

// It follows links, as certbot renews by repointing one. The change time also moves when permissions are mended.
std::string stamp_of(const Path& file) {
    struct stat status{};
    ::stat(file.c_str(), &status);
    return fmt::format("{} {} {}.{};", status.st_ino, status.st_size, status.st_ctim.tv_sec, status.st_ctim.tv_nsec);
}

}  // namespace

std::optional<std::string> objection_to(const net::TlsIdentity& next, const net::TlsIdentity& current,
                                        const config::Config& config, Time now) {
    const std::string& host = config.hostname().str();
    const std::string file = config.tls.files.certificate.string();
    if (next.expires_at() <= now && current.expires_at() > now) {
        return fmt::format("{}{} expired at {}", file, config.tls.options.more.empty() ? "" : " or one in tls.more",
                           format_iso8601(next.expires_at()));
    }
    if (!next.covers(host) && current.covers(host)) {
        return fmt::format("{} is not for {}", file, host);
    }
    return std::nullopt;
}

void CertificateWatch::check(const config::Config& config, Live<net::TlsIdentity>& identity, Time now) {
    std::string stamp = stamp_of(config.tls.files.certificate) + stamp_of(config.tls.files.private_key);
    for (const net::CertificateFiles& files : config.tls.options.more) {
        stamp += stamp_of(files.certificate) + stamp_of(files.private_key);
    }
    // The two files are written one after the other, so wait until they have been still for a moment.
    if (stamp != std::exchange(seen_, stamp) || stamp == std::exchange(tried_, stamp)) {
        return;
    }
    auto next = net::TlsIdentity::load(config.tls.files, config.tls.options);
    const auto current = identity.get();
    if (const auto objection = next ? objection_to(*next, *current, config, now) : next.error()) {
        log::error("keeping the old certificate: {}", *objection);
    } else if (next->fingerprint() != current->fingerprint()) {
        log::info("took up a new certificate, which expires at {}", format_iso8601(next->expires_at()));
        identity.set(std::move(*next));
    }
}

}  // namespace dka::daemon
