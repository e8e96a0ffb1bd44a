#pragma once

#include "dka/reader/requests/certificate.hpp"

namespace dka::openpgp {

// A certificate as the index keeps it for the key server. A change here needs a new `index_revision`.
std::string packed(const requests::Certificate& certificate);
requests::Certificate unpacked(std::string_view bytes);

}  // namespace dka::openpgp
