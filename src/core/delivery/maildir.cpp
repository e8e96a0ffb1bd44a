#include "dka/core/delivery/maildir.hpp"

#include "dka/base/base/crypto.hpp"
#include "dka/base/base/encoding.hpp"
#include "dka/base/base/text.hpp"
#include "dka/core/delivery/transport.hpp"

namespace dka::delivery {
namespace {

// It goes into a file's name, which mail programs keep when they move the file.
std::string mark_of(const ClientId& client) {
    return client.name.empty() ? "" : ".C" + hex_encode(crypto::sha256(client.name).substr(0, 8));
}

class MaildirTransport final : public Transport {
public:
    explicit MaildirTransport(Path folder) : folder_(std::move(folder)) {}

    net::Task<Delivery> deliver(const Message& message) override {
        const std::function add = [&] { Maildir(folder_).add(message.sender, message.text); };
        co_await net::run_on(writers_, add);
        co_return Sent{"written to the Maildir"};
    }

    net::Task<Probe> probe(std::string /*sender*/, Domain /*domain*/) override {
        co_return Probe{Refused{fmt::format("mail goes into {}, and reaches nobody", folder_.string())}};
    }

private:
    Path folder_;
    Workers writers_{"maildir", 4};
};

}  // namespace

Maildir::Maildir(Path folder) : folder_(std::move(folder)) {
    if (!is_present(folder_ / "new")) {
        for (const Path& path : {folder_, folder_ / "tmp", folder_ / "cur", folder_ / "new"}) {
            create_private_directory(path);
        }
    }
}

void Maildir::add(std::string_view sender, std::string_view message, const ClientId& client) const {
    const auto now = std::chrono::floor<std::chrono::microseconds>(std::chrono::system_clock::now()).time_since_epoch();
    const std::string name = fmt::format("{}.M{:06}R{}{}.dkad", now.count() / 1'000'000, now.count() % 1'000'000,
                                         crypto::random_alphanumeric(12), mark_of(client));
    NewFile file(folder_ / "new" / name, Access::owner_only, folder_ / "tmp" / name);
    file.write(fmt::format("Return-Path: <{}>\n{}", sender, replace_all(message, "\r\n", "\n")));
    file.commit();
}

Maildir::Contents Maildir::contents(const ClientId& client) const {
    const std::string mark = mark_of(client);
    Contents contents;
    for (const char* part : {"new", "cur"}) {
        for (const auto& entry : std::filesystem::directory_iterator(folder_ / part)) {
            // A mail program may move the file meanwhile.
            std::error_code is_gone;
            const std::uint64_t size = entry.file_size(is_gone);
            if (is_gone) {
                continue;
            }
            ++contents.messages.overall;
            contents.bytes.overall += size;
            if (contains(entry.path().filename().native(), mark)) {
                ++contents.messages.by_client;
                contents.bytes.by_client += size;
            }
        }
    }
    return contents;
}

std::unique_ptr<Transport> maildir_transport(Path folder) {
    return std::make_unique<MaildirTransport>(std::move(folder));
}

}  // namespace dka::delivery
