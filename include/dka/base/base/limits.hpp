#pragma once

#include <initializer_list>
#include <string_view>

#include "dka/base/base/log.hpp"

namespace dka {

// Whatever makes dkad turn a client away. limits.cpp has the name and the setting of each.
enum class Limit {
    lookups,
    https_connections,
    https_connections_per_client,
    metrics_connections,
    request_size,
    request_time,
    unsent_answers,
    reading_time,
    smtp_connections,
    smtp_connections_per_client,
    smtp_idle_time,
    smtp_commands,
    recipients,
    mailbox,
    message_size,
    message_memory,
    mails,
    mails_per_client,
    mails_per_address,
    rejections_per_token,
    pending_keys,
    postmaster_size,
    postmaster_messages,
    disk_space,
};

// Counts a refusal, and warns of it unless the log has just had the same. Any thread may call it.
void report_limit(Limit limit, std::string_view client, std::initializer_list<log::Field> details = {});

}  // namespace dka
