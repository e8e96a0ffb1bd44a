#pragma once

#include "dka/reader/requests/messages.hpp"
#include "dka/reader/sandbox/limits.hpp"

// A job may have been taken over by its input, so it gets limits, and its answer is outside input.
namespace dka::requests {

sandbox::Limits limits_for(const MailRequest& request);
sandbox::Limits limits_for(const OpenPgpRequest& request);

// The answer in `bytes`, if an honest reader could have given it. Throws Malformed.
template <class Request>
typename Request::Answer checked_answer(const Request& request, std::string_view bytes);

}  // namespace dka::requests
