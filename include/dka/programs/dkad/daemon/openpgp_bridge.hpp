#pragma once

#include "dka/core/intake/intake.hpp"
#include "dka/core/lookup/service.hpp"
#include "dka/features/openpgp/directory.hpp"
#include "dka/features/openpgp/indexer.hpp"
#include "dka/features/openpgp/key_server.hpp"
#include "dka/programs/dkad/config/config.hpp"

namespace dka::daemon {

// What [openpgp] enabled = true adds to the daemon.
class OpenPgpBridge {
public:
    // `on_indexed` is called whenever the index may have moved on.
    OpenPgpBridge(const config::Config& config, store::Store& store, requests::Reader& reader,
                  openpgp::Indexer& indexer, lookup::Service& lookups, const Clock& clock,
                  std::function<void()> on_indexed);

    // A record may have changed.
    void wake() { indexing_.wake(); }

    std::vector<http::Route> routes() const;
    intake::Intake::Bridge mail_handlers() const;

private:
    Routine::Pause index();

    store::Store& store_;
    requests::Reader& reader_;
    openpgp::Indexer& indexer_;
    openpgp::SubmissionKey key_;
    openpgp::Answers answers_;
    openpgp::Directory directory_;
    openpgp::KeyServer key_server_;
    bool has_hkp_;
    std::function<void()> on_indexed_;
    Routine indexing_;
};

}  // namespace dka::daemon
