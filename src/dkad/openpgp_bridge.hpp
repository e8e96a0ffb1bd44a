#pragma once

#include "config.hpp"
#include "dka/lookup/service.hpp"
#include "dka/openpgp/directory.hpp"
#include "intake.hpp"

namespace dka::dkad {

// What [openpgp] enabled = true adds to the daemon.
class OpenPgpBridge {
public:
    OpenPgpBridge(const Config& config, store::Store& store, lookup::Service& lookups, const Clock& clock);

    http::Route route() const { return directory_.route(); }
    Intake::Bridge mail_handlers() const;

private:
    store::Store& store_;
    const Clock& clock_;
    openpgp::Index index_;
    openpgp::SubmissionKey key_;
    openpgp::Directory directory_;
    Routine indexer_;
};

}  // namespace dka::dkad
