#pragma once

#include "dka/reader/requests/messages.hpp"

// Everything that parses a stranger's bytes. Only dkad-reader and the tests link it.
namespace dka::jobs {

Result<requests::Mail> answer(const requests::ReadMail& request);
requests::Verification answer(const requests::VerifySignatures& request);
bool answer(const requests::ConfirmSignatures& request);
requests::Update answer(const requests::ReadUpdate& request);
std::vector<requests::KeyFile> answer(const requests::ReadKeyFiles& request);
requests::AssessKeyFiles::Answer answer(const requests::AssessKeyFiles& request);
std::vector<requests::TidyFile> answer(const requests::TidyKeyFiles& request);
Checked<requests::EditedList> answer(const requests::EditKeyList& request);

requests::SplitKeyring::Answer answer(const requests::SplitKeyring& request);
Checked<requests::Certificate> answer(const requests::ReadCertificate& request);
requests::Decrypt::Answer answer(const requests::Decrypt& request);
requests::KeyPair answer(const requests::MakeKey& request);
std::string answer(const requests::Sign& request);
Result<std::string> answer(const requests::Encrypt& request);

// The same from bytes to bytes.
std::string answer_mail_request(std::string_view request);
std::string answer_openpgp_request(std::string_view request);

// Libraries load files when they are first used, which a job cannot do. These use them once beforehand.
void prepare_for_mail();
void prepare_for_openpgp();

}  // namespace dka::jobs
