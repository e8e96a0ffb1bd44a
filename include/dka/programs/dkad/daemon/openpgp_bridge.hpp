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
    OpenPgpBridge(const config::Config& config, store::Store& store, requests::Reader& reader,
                  openpgp::Indexer& indexer, lookup::Service& lookups, const Clock& clock);

    std::vector<http::Route> routes() const;
    intake::Intake::Bridge mail_handlers() const;

private:
    store::Store& store_;
    requests::Reader& reader_;
    openpgp::Indexer& indexer_;
    openpgp::SubmissionKey key_;
    openpgp::Answers answers_;
    openpgp::Directory directory_;
    openpgp::KeyServer key_server_;
    bool has_hkp_;
    Routine indexing_;
};

}  // namespace dka::daemon
